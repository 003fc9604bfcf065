"""What each term compares, where some combinations of levels are never run."""

from collections.abc import Iterator

import numpy as np

from ...designs.information import Information
from ...plan.nesting import nesting_text
from ...runtime.errors import listed, plural
from ...study.layout import Layout
from ..gaps import missing_cell


def comparisons(layout: Layout, info: Information) -> dict[int, str]:
    """A sentence for each term that can be tested, but not in the usual way."""
    said: dict[int, str] = {}
    for term, text in _sentences(layout, info):
        if info.aliases[term] is None:
            said.setdefault(term, text)
    return dict(sorted(said.items()))


def _sentences(layout: Layout, info: Information) -> Iterator[tuple[int, str]]:
    factors, names, terms = layout.factors, layout.term_names, info.model.terms
    for factor, _ in info.model.nested:
        if (factor,) in terms:
            own, when = factors[factor].name, nesting_text(factors[factor])
            yield terms.index((factor,)), f"{own} is compared only where {when}."
    for term, (kept, simpler, _) in info.shortened.items():
        if info.model.parents_of(terms[term]).keys() & set(terms[term]):
            yield term, f"{names[term]} compares only the runs that have each of its factors."
            continue
        parents = [other for other in simpler if not set(terms[other]) <= set(terms[term])]
        if len(terms[term]) == 1 and parents:
            own, outer = names[term], listed(names[other] for other in parents)
            yield term, f"{own} compares {_siblings(layout, info, term, parents)}, within {outer}."
            for other in parents:
                yield other, f"{names[other]} compares its levels, each averaged over its {own}."
            continue
        left = f"{len(kept)} {plural('degree', len(kept))} of freedom"
        cause = missing_cell(factors, info, term) or "some combinations are never run"
        yield term, f"{names[term]} compares only what is run, with {left}: {cause}."
        for other in simpler:
            rest = [factors[f].name for f in dict.fromkeys(terms[term]) if f not in terms[other]]
            if rest and other not in parents:
                where = f"only where they share a {listed(rest)}"
                yield other, f"{names[other]} compares its levels {where}."


def _siblings(layout: Layout, info: Information, term: int, parents: list[int]) -> str:
    """Such as "IR with RF": the levels that share a parent's level."""
    (factor,), terms = info.model.terms[term], info.model.terms
    outer = [f for other in parents for f in terms[other]]
    cells = np.unique(info.design.points[:, [*outer, factor]], axis=0).astype(int)
    levels = layout.factors[factor].levels or ()
    families: dict[tuple[int, ...], list[str]] = {}
    for *parent, level in cells.tolist():
        families.setdefault(tuple(parent), []).append(levels[level])
    compared = (each for each in families.values() if len(each) > 1)
    return listed(f"{first} with {listed(others)}" for first, *others in compared)
