"""The plan's tables, and the checks that each can make alone."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, PlainSerializer, model_validator

from ..runtime import limits
from ..runtime.errors import listed, quoted
from ..statistics.families import FAMILIES
from ..statistics.patterns import PATTERNS
from . import fields
from .fields import (
    Fault,
    Flag,
    Label,
    NonNegative,
    NonNegatives,
    Number,
    NumberByTerm,
    Numbers,
    Positive,
    Positives,
    Section,
    Seed,
    TermNames,
    Text,
    between,
    many,
    one_of,
    whole,
)
from .rows import canonical_rows

TESTS = {
    "lr": "Likelihood ratio",
    "wald": "Wald",
    "score": "Score",
    "firth": "Firth's penalised likelihood ratio",
}
DESIGN_KINDS = ("optimal", "factorial", "fractional", "table")
GROWTH = ("replicate", "augment", "within")
# The sets of keys that state an effect.
EFFECT_FORMS = (
    ("mean", "delta"),
    ("low", "high"),
    ("mean", "ratio"),
    ("mean", "odds_ratio"),
    ("low", "ratio"),
    ("low", "odds_ratio"),
    ("cell_means",),
)
EFFECT_KEYS = ("mean", "low", "high", "delta", "ratio", "odds_ratio", "cell_means")

Runs = Annotated[int, BeforeValidator(whole(1, limits.MAX_RUNS))]


class Response(Section):
    family: Annotated[str, BeforeValidator(one_of(FAMILIES))]
    link: Text | None = None
    sigma: Positives | None = None
    dispersion: Positives | None = None
    trials: Annotated[int, BeforeValidator(whole(1, 10**9))] | None = None
    exposure: Positive | None = None
    name: Text | None = None
    units: Text | None = None

    @model_validator(mode="after")
    def _suits_the_family(self) -> Self:
        family = FAMILIES[self.family]
        if self.link is not None and self.link not in family.links:
            choices = listed(family.links, "or")
            raise Fault(f"{quoted(self.link)} is not a {family.name} link. Use {choices}.", "link")
        for key in ("sigma", "dispersion", "trials", "exposure"):
            if getattr(self, key) is not None and key not in (family.spread_key, family.size_key):
                raise Fault(f"The {family.name} family has no {key}. Remove it.", key)
        if (needed := family.spread_key) and getattr(self, needed) is None:
            raise Fault(f"The {family.name} family needs its {needed}: a number above 0.", needed)
        return self


class Effect(Section):
    mean: Numbers | None = None
    delta: NonNegatives | None = None
    low: Numbers | None = None
    high: Numbers | None = None
    ratio: Positives | None = None
    odds_ratio: Positives | None = None
    cell_means: (
        Annotated[
            tuple[float, ...], BeforeValidator(many(fields.finite, limits.MAX_POINTS, "cells"))
        ]
        | None
    ) = None
    pattern: Annotated[str, BeforeValidator(one_of(PATTERNS))] = "worst"
    term_deltas: NumberByTerm = ()
    background: NumberByTerm = ()
    signal_to_noise: Annotated[str, BeforeValidator(one_of(("arcsine", "normal")))] | None = None

    @property
    def form(self) -> tuple[str, ...]:
        return tuple(key for key in EFFECT_KEYS if getattr(self, key) is not None)

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = self.form
        # A lone delta is judged with the family: a normal response needs no mean.
        if given not in EFFECT_FORMS and given != ("delta",):
            partner = next((f for f in EFFECT_FORMS if given and set(given) < set(f)), None)
            if partner:
                (missing,) = set(partner) - set(given)
                raise Fault(f"{given[0]} needs {missing} beside it. Enter a number.", missing)
            raise Fault(
                f"The effect gives {listed(given) or 'nothing'}. Give just one of: mean and delta; "
                "low and high; mean or low with ratio or odds_ratio; cell_means."
            )
        for key in ("term_deltas", "background"):
            if self.cell_means is not None and getattr(self, key):
                raise Fault(f"cell_means already sizes every term. Remove {key}.", key)
        return self


class Factor(Section):
    name: Label
    levels: (
        Annotated[tuple[str, ...], BeforeValidator(many(fields.label, limits.MAX_LEVELS, "levels"))]
        | None
    ) = None
    low: Number | None = None
    high: Number | None = None

    @model_validator(mode="after")
    def _one_type(self) -> Self:
        name = quoted(self.name)
        if self.levels is not None:
            if self.low is not None or self.high is not None:
                raise Fault(f"{name} has levels and a range. Give levels, or low and high.")
            if len(self.levels) < 2:
                most = limits.MAX_LEVELS
                raise Fault(f"{name} needs a list of 2 to {most} levels.", "levels")
            if repeated := [x for x in self.levels if self.levels.count(x) > 1]:
                raise Fault(f"{name} lists {quoted(repeated[0])} twice. Rename one.", "levels")
        elif self.low is None or self.high is None:
            key = "low" if self.low is None else "high"
            raise Fault(f"{name} needs levels, or both low and high.", key)
        elif not self.high - self.low > 1e-9 * abs(self.high):
            raise Fault(f"{name} has high {self.high:g}. Use a number above {self.low:g}.", "high")
        return self


class ModelTerms(Section):
    order: Annotated[int, BeforeValidator(whole(1, limits.MAX_FACTORS))] | None = None
    squares: Flag | None = None
    terms: TermNames | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.terms is not None and (self.order is not None or self.squares):
            raise Fault("Give either terms, or order and squares, not both.", "terms")
        if self.terms == ():
            raise Fault("The model has no terms. Choose at least one.", "terms")
        return self


def _setting(value: Any) -> str | float:
    return fields.text(value) if isinstance(value, str) else fields.finite(value)


_rule = fields.pairs(fields.label, many(_setting, limits.MAX_LEVELS, "levels"))
Rule = tuple[tuple[str, tuple[str | float, ...]], ...]


def _rules_as_tables(rules: tuple[Rule, ...]) -> list[dict[str, Any]]:
    return [{name: fields.lone_or_list(values) for name, values in rule} for rule in rules]


class DesignChoice(Section):
    kind: Annotated[str, BeforeValidator(one_of(DESIGN_KINDS))] = "optimal"
    runs: Runs | None = None
    exclude: Annotated[
        tuple[Rule, ...],
        BeforeValidator(many(_rule, 200, "disallowed combinations")),
        PlainSerializer(_rules_as_tables),
    ] = ()
    resolution: Annotated[int, BeforeValidator(whole(3, limits.MAX_FACTORS + 1))] | None = None
    seed: Seed = 1
    file: Text | None = None
    grow: Annotated[str, BeforeValidator(one_of(GROWTH))] | None = None
    block: Label | None = None
    whole_plot: Label | None = None
    count: Label | None = None
    variance_ratio: NonNegative | None = None
    whole_plot_sd: NonNegative | None = None
    rows: Annotated[str, BeforeValidator(canonical_rows)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _rows_imply_a_table(cls, data: Any) -> Any:
        has_rows = isinstance(data, dict) and data.get("rows") is not None
        return {"kind": "table", **data} if has_rows else data

    @model_validator(mode="after")
    def _suits_the_kind(self) -> Self:
        if self.file is not None:
            raise Fault(
                f"This plan names the file {quoted(self.file)}, which only a plan read from disk "
                "can do. Start snrx with the plan's path and save it, or put the table in rows.",
                "file",
            )
        if self.kind == "table" and self.rows is None:
            raise Fault("A table design needs its runs. Give file or rows.", "rows")
        kinds_by_key = {
            "resolution": ("fractional",),
            "rows": ("table", "optimal"),
            "count": ("table", "optimal"),
            "grow": ("table",),
            "block": ("table",),
            "whole_plot": ("table",),
        }
        for key, kinds in kinds_by_key.items():
            if getattr(self, key) is not None and self.kind not in kinds:
                needed = listed(map(quoted, kinds), "or")
                raise Fault(f"{key} needs kind = {needed}. Change the kind or remove it.", key)
        if self.kind == "fractional" and self.exclude:
            raise Fault("A regular fraction cannot avoid combinations. Use optimal.", "exclude")
        self._check_groups()
        return self

    def _check_groups(self) -> None:
        for key in ("variance_ratio", "whole_plot_sd"):
            if getattr(self, key) is not None and self.whole_plot is None:
                raise Fault(f"{key} needs a whole_plot column. Name one or remove it.", key)
        if self.variance_ratio is not None and self.whole_plot_sd is not None:
            raise Fault("Give variance_ratio or whole_plot_sd, not both.", "whole_plot_sd")
        grouped = self.block is not None or self.whole_plot is not None
        if self.grow == "augment" and grouped:
            raise Fault('Blocks and whole plots grow by "replicate" or "within".', "grow")
        if self.grow == "within" and not grouped:
            raise Fault('"within" needs blocks or whole plots. Use "replicate".', "grow")


def _formula(value: Any) -> str:
    from ..methods.registry import FORMULAS  # the methods import the plan

    return one_of(FORMULAS)(value)


class Analysis(Section):
    test: Annotated[str, BeforeValidator(one_of(TESTS))] = "lr"
    known_dispersion: Flag = False
    method: Annotated[str, BeforeValidator(_formula)] = "snrx"
    overlay: Annotated[tuple[str, ...], BeforeValidator(many(_formula, 20, "methods"))] = ()


class Simulation(Section):
    replicates: Annotated[int, BeforeValidator(whole(1, limits.MAX_REPLICATES))] = 10_000
    seed: Seed = 1


class Planning(Section):
    cost_per_run: NonNegative | None = None
    currency: Text | None = None
    lost_runs: Annotated[float, BeforeValidator(between(0, 1, closed=True))] | None = None
    required_terms: TermNames = ()
    margin: Positive | None = None
