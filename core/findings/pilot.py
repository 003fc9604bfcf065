"""What pilot data mean for a plan."""

from dataclasses import dataclass
from typing import Any

from ..fitting.pilot import PilotColumns, PilotFit, fit_pilot
from ..plan.plan import Plan
from ..runtime.errors import SnrxError
from ..statistics.families import FAMILIES
from ..tables.table import Table, fold
from . import words
from .answer import instant_answer
from .text_table import TextTable

Tables = dict[str, Any]


@dataclass(frozen=True)
class PilotFindings:
    fit: PilotFit
    estimates: TextTable
    # The runs needed across the spread's interval, if the family has one.
    sensitivity: TextTable | None
    # Whether any fitted effect belongs to a factor of the plan.
    shares_factors: bool


def study_pilot(tables: Tables, table: Table, columns: PilotColumns, order: int) -> PilotFindings:
    response = tables["response"]
    fit = fit_pilot(table, columns, response["family"], response.get("link"), order)
    return PilotFindings(
        fit, _estimates(fit), _sensitivity(tables, fit), bool(_effects(tables, fit))
    )


def with_pilot(tables: Tables, fit: PilotFit, with_effects: bool) -> Tables:
    """The plan's tables with the fitted mean and spread. The effect to detect keeps its size."""
    response, effect = dict(tables["response"]), dict(tables["effect"])
    if (key := FAMILIES[fit.family].spread_key) and fit.spread is not None:
        response[key] = _rounded(fit.spread)
    ends = effect.pop("cell_means", None) or [effect.get("low"), effect.pop("high", None)]
    effect.pop("low", None)
    if not {"delta", "ratio", "odds_ratio"} & set(effect):
        values = [x for end in ends for x in (end if isinstance(end, list) else [end])]
        values = [value for value in values if isinstance(value, float)] or [0.0]
        effect["delta"] = _rounded(max(values) - min(values))
    effect["mean"] = _rounded(fit.mean)
    if with_effects:
        effect["term_deltas"] = {**effect.get("term_deltas", {}), **_effects(tables, fit)}
    return {**tables, "response": response, "effect": effect}


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")


def _effects(tables: Tables, fit: PilotFit) -> dict[str, float]:
    planned = {fold(factor["name"]): factor["name"] for factor in tables["factors"]}
    terms = tables.get("model", {}).get("terms") or planned.values()
    shared = {planned.get(fold(name)): size for name, size in fit.effects.items()}
    return {name: _rounded(size) for name, size in shared.items() if name and name in terms}


def _estimates(fit: PilotFit) -> TextTable:
    family = FAMILIES[fit.family]
    rows = [(family.mean_noun.capitalize(), words.figure(fit.mean, 4), "")]
    if family.spread_key and fit.spread is not None:
        interval = " to ".join(words.figure(end) for end in fit.spread_interval or ())
        rows.append((family.spread_key.capitalize(), words.figure(fit.spread), interval))
    rows += [(f"Effect of {name}", words.figure(size), "") for name, size in fit.effects.items()]
    return TextTable("Estimates", ("Quantity", "Estimate", "95% interval"), tuple(rows), fit.notes)


def _sensitivity(tables: Tables, fit: PilotFit) -> TextTable | None:
    key = FAMILIES[fit.family].spread_key
    if key is None or fit.spread is None or fit.spread_interval is None:
        return None
    piloted = with_pilot(tables, fit, with_effects=False)
    low, high = fit.spread_interval
    rows, notes = [], ["With the pilot's mean, and the plan's effect and design."]
    for label, spread in (("Lower limit", low), ("Estimate", fit.spread), ("Upper limit", high)):
        # An interval may reach down to no extra variation at all.
        response = {**piloted["response"], key: max(_rounded(spread), 1e-9)}
        try:
            runs = instant_answer(Plan.model_validate({**piloted, "response": response})).runs
        except SnrxError as error:
            runs, notes = None, [str(error)]
        rows.append((label, words.figure(spread), words.runs_text(runs)))
    headers = ("Value", key.capitalize(), "Runs needed")
    return TextTable(f"Runs needed across the {key}'s interval", headers, tuple(rows), tuple(notes))
