"""The table that sets more groups against more runs in each."""

from itertools import compress

from ...answer import words
from ...answer.text_table import TextTable
from ...plan.groups import group_nouns
from ...runtime.errors import SnrxError
from ..sizing.group_mix import Mix, mixes, varied_grouping
from .assessment import Assessment

_MOST_ROWS = 9


def mix_table(assessed: Assessment) -> TextTable:
    """For a design that grows by random groups."""
    plan, question = assessed.plan, assessed.question
    layout, found = question.layout, mixes(plan, question, assessed.focus)
    noun = group_nouns(layout.choice, layout.groups)[varied_grouping(layout) or 0]
    if not found:
        raise SnrxError(f"No size of {noun} reaches the target. Ask for a larger difference.")
    is_costed = found[0].cost is not None
    cheapest = min(found, key=lambda mix: (mix.cost, mix.runs)) if is_costed else None
    rows = []
    for mix in _thinned(found, cheapest):
        marks = ", ".join(compress(("cheapest", "as planned"), (mix is cheapest, mix.is_planned)))
        row = {
            "Runs in each": words.figure(mix.runs_in_each) + (f" ({marks})" if marks else ""),
            "Limit": question.term_names[mix.reading.terms[0]],
            words.capitalised(noun): f"{mix.groups:,}",
            "Runs": f"{mix.runs:,}",
            "Power": words.power_text(mix.reading.power, plan.target_power),
        }
        rows.append(row if mix.cost is None else row | {"Cost": words.amount(plan, mix.cost)})
    notes = ["Each row is the least design that reaches the target, by formula."]
    if plan.groups and all(group.cost is None for group in plan.groups):
        notes.append("Give each group a cost to weigh them against runs.")
    elif is_costed and plan.planning.cost_per_run is None:
        notes.append("No cost per run is given, so runs count as free.")
    return TextTable.of(words.titled(plan, f"more {noun}, or more runs in each"), rows, notes, 2)


def _thinned(found: list[Mix], cheapest: Mix | None) -> list[Mix]:
    """Rows are dropped where the sizes lie closest, but never the marked ones or the ends."""
    shown = list(found)
    while len(shown) > _MOST_ROWS:
        inner = enumerate(shown[1:-1], 1)
        spare = [k for k, mix in inner if mix is not cheapest and not mix.is_planned]
        del shown[min(spare, key=lambda k: shown[k + 1].runs_in_each / shown[k - 1].runs_in_each)]
    return shown
