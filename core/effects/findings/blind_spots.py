"""What the model cannot see: curves between a factor's ends, and omitted interactions."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...answer.finding import Fix, Notice
from ...designs.information import Information, covariance
from ...plan.nesting import idle_pair
from ...runtime.cache import bounded
from ...runtime.errors import listed
from ...statistics.model import BLANK, CONTINUOUS, Term
from ...study.layout import Layout

# Below this share of an interaction's size, a main effect is hardly moved by it.
_MATERIAL_ALIASING = 0.25
# A design without aliasing is offered if it takes at most this many times the runs.
_FEW_MORE = 1.35
_MOST_OMITTED_ENTRIES = 2e6


def blind_spots(layout: Layout, runs: int) -> Iterator[Notice]:
    info = layout.information(runs)
    names = [
        factor.name
        for index, factor in enumerate(layout.factors)
        if _has_a_middle(layout, index)
        and len(np.setdiff1d(info.design.points[:, index], [BLANK])) == 2
    ]
    if names:
        ends = "is run only at its ends" if len(names) == 1 else "are run only at their ends"
        detail = "The test cannot show a peak or a dip between them."
        yield Notice("info", f"{listed(names, most=4)} {ends}.", detail)
    share, main, omitted = worst_alias(info)
    if share >= _MATERIAL_ALIASING:
        pair, name = ":".join(layout.factors[f].name for f in omitted), layout.term_names[main]
        lead = "An interaction that the model leaves out could pass for a main effect."
        detail = f"If {pair} is real, {min(share, 1):.0%} of it is credited to {name}."
        yield Notice("info", lead, detail, tuple(_clear_design(layout, runs)))


def _has_a_middle(layout: Layout, factor: int) -> bool:
    model = layout.model
    is_numeric = model.levels[factor] == CONTINUOUS
    return is_numeric and (model.is_adjustable(factor) or len(model.settings(factor)) > 2)


@bounded(lambda _: 0, megabytes=4)
def worst_alias(info: Information) -> tuple[float, int, Term]:
    """The alias matrix's largest entry for a main effect and an omitted two-factor interaction.

    With it, that main effect and that interaction.
    """
    model, design = info.model, info.design
    pairs = itertools.combinations(range(len(model.levels)), 2)
    possible = (pair for pair in pairs if not idle_pair(pair, model.nested))
    omitted = replace(model, terms=tuple(pair for pair in possible if pair not in model.terms))
    mains = [t for t, term in enumerate(model.terms) if len(term) == 1 and info.aliases[t] is None]
    is_too_large = omitted.columns * len(design.counts) > _MOST_OMITTED_ENTRIES
    if is_too_large or not (omitted.terms and mains):
        return 0.0, 0, ()
    weighted = info.matrix().T * design.counts
    aliases = np.abs(covariance(info, ()) @ weighted @ omitted.matrix(design.points))
    by_pair = np.maximum.reduceat(aliases, [each.start for each in omitted.slices], axis=1)
    shares = np.array([by_pair[info.columns(main)].max(axis=0) for main in mains]).round(9)
    row, column = np.unravel_index(np.argmax(shares), shares.shape)
    return float(shares[row, column]), mains[row], omitted.terms[column]


def _clear_design(layout: Layout, runs: int) -> Iterator[Fix]:
    """A factorial, or a fraction of resolution IV, keeps main effects clear of every pair."""
    model, choice = layout.model, layout.choice
    if not layout.is_free or choice.criterion not in (None, "D"):
        return
    units: list[tuple[int, dict[str, object]]] = [(model.cells, {"design.kind": "factorial"})]
    if model.cells == 2 ** len(model.levels) and all(len(term) == 1 for term in model.terms):
        fraction = 1 << (2 * len(model.levels) - 1).bit_length()
        units.append((fraction, {"design.kind": "fractional", "design.resolution": 4}))
    centre = choice.centre_points or 0
    sizes = ((centre - (centre - runs) // unit * unit, changes) for unit, changes in units)
    size, changes = min(sizes, key=lambda x: x[0])
    if size <= _FEW_MORE * runs:
        budget = {"design.runs": size} if choice.runs else {}
        yield Fix(f"Use {size:,} runs, which keep them apart", changes | budget)
