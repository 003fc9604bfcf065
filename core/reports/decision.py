"""A report's first page, which can be signed alone."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from ..answer import words
from ..answer.answer import Answer
from ..answer.charts.side_by_side import responses_chart
from ..answer.charts.spec import AnyChart
from ..answer.charts.views import chart_views
from ..answer.document import Block, Decision, Entry, Figure, Paragraph
from ..answer.finding import Finding, Notice
from ..answer.kinds import kind_of
from ..answer.sensitivity import top_line
from ..plan.runs import made_count, scheduled
from ..runtime.errors import SnrxError, listed
from ..study.sheet import outdated_text
from .design import MOST_FACTORS_ON_PAGE_ONE, kept_runs, settings_text
from .paging import TYPES, height, weight
from .review import leading_first, named
from .text import clipped

SIGNATURE = Paragraph(
    f"{'_' * 24}   Signature {'_' * 24}   Date {'_' * 12}", "Approved by", "signature"
)
# In inches.
_LEAST_CHART, _MOST_CHART, _SHORT_ENTRY, _WIDEST_NAME = 2.0, 3.4, 0.75, 2.0
_MOST_HEADLINE_LINES = 7
# More findings than this need the whole page, so the line on the guesses goes overleaf.
_MOST_BESIDE_GUESSES = 4
# Ever shorter forms of an entry: the lines that each paragraph may take, and how many are kept.
_CUTS = ((5, 16), (3, 16), (2, 16), (1, 16), (1, 8), (1, 4), (1, 2))
_CONTINUED = Paragraph("There is more on the next page.")


def first_page(answer: Answer, room: float) -> tuple[list[Block], list[Block]]:
    """What fits in so many inches, and in full whatever had to be cut short."""
    said = answer.headline()
    whole = Paragraph(said.rest, said.text.removesuffix(said.rest).strip(), "answer")
    headline = _clipped(whole, "Answer", _MOST_HEADLINE_LINES)
    entries, figures = [each for each in _entries(answer) if each.lines], list(_figure(answer))
    room -= height(headline) + sum(map(height, figures)) + height(SIGNATURE)
    shown = _fitted(entries, room)
    spare = room - sum(map(height, shown))
    figures = [replace(each, height=min(each.height + spare, _MOST_CHART)) for each in figures]
    rest: list[Block] = [] if headline == whole else [replace(whole, tone="info")]
    for entry, short in zip(entries, shown, strict=True):
        if lines := [line for line in entry.lines if line not in short.lines]:
            rest.append(replace(entry, lines=lines))
    if answer.runs and len(answer.findings) > _MOST_BESIDE_GUESSES:
        rest += [entry for entry in [_guesses(answer)] if entry.lines]
    return [headline, *shown, *figures, SIGNATURE], rest


def _entries(answer: Answer) -> Iterator[Entry]:
    decisions = {f: d for f in leading_first(answer) if (d := kind_of(f).report.decision(f))}
    if answer.runs:
        yield Entry.of("What to run", _what_to_run(answer))
        yield Entry.of("What it costs", _cost(answer, answer.runs))
        yield Entry("What it will show", [_shown(answer, *each) for each in decisions.items()])
        risks = [each.risks for each in decisions.values()]
        names = {each.risks: _name(answer, f) for f, each in decisions.items()}
        shared = [Paragraph(x, names[x] if risks.count(x) == 1 else "") for x in names]
        yield Entry("The risks", shared)
        if len(answer.findings) <= _MOST_BESIDE_GUESSES:
            yield _guesses(answer)
    else:
        yield Entry.of("Why", [answer.headline().context])
    if answer.has_budget and answer.budget != answer.runs:
        tile = answer.tiles()[-1]
        yield Entry("On the budget", [Paragraph(tile.detail, f"{tile.title}: {tile.value}.")])
    notices = [*_notices(answer)]
    for finding, decision in decisions.items():
        name = _name(answer, finding)
        notices += [replace(n, lead=f"{name} {n.lead}".strip()) for n in decision.cautions]
    yield Entry.of("Checks", (n.lead for n in notices if n.tone == "good"))
    cautions = (n for tone in ("bad", "warn", "info") for n in notices if n.tone == tone)
    yield Entry("Cautions", list(map(Paragraph.of, cautions)))


def _shown(answer: Answer, finding: Finding, decision: Decision) -> Paragraph:
    """Without what the headline has just said."""
    text, said = decision.shows, finding.headline()
    if finding is answer.leading:
        text = text.replace(said.text, "").replace(said.rest, "")
    return Paragraph(" ".join(text.split()), _name(answer, finding))


def _name(answer: Answer, finding: Finding) -> str:
    if len(answer.plan.responses) > 1:
        return f"{clipped(finding.question.name, TYPES['Entry'].size, _WIDEST_NAME, 1)}:"
    return f"{words.capitalised(finding.subject)}:" if answer.findings[1:] else ""


def _what_to_run(answer: Answer) -> Iterator[str]:
    plan = answer.plan
    if plan.factors:
        factors = (f"{factor.name} ({settings_text(factor)})" for factor in plan.factors)
        if len(plan.factors) > MOST_FACTORS_ON_PAGE_ONE:
            factors = (factor.name for factor in plan.factors)
        yield f"Vary {listed(factors, most=12)}, as the run sheet sets out."
    yield answer.schedule_text()


def _cost(answer: Answer, runs: int) -> Iterator[str]:
    plan = answer.plan
    if (cost := words.money(plan, runs)) != words.NO_NUMBER:
        prices = [(plan.planning.cost_per_run, "run"), *((g.cost, g.name) for g in plan.groups)]
        for factor in plan.factors:
            levels = (f"{level} run" for level in factor.levels or ())
            prices += zip(factor.costs or (), levels, strict=False)
        each = listed(f"{words.amount(plan, x)} for each {noun}" for x, noun in prices if x)
        yield f"{cost} for all {scheduled(plan, runs):,} runs" + (f", at {each}." if each else ".")
        if made := made_count(plan):
            yield f"That includes the {made:,} already made."


def _guesses(answer: Answer) -> Entry:
    name = _name(answer, answer.leading) if answer.plan.responses[1:] else ""
    line = top_line(answer.of_response())
    return Entry("The guesses", [Paragraph(line, name)] if line else [])


def _notices(answer: Answer) -> Iterator[Notice]:
    """The answer's own, and those that are about the report."""
    outdated, issued = outdated_text(answer.plan), kept_runs(answer)
    for notice in answer.notices():
        if outdated and outdated in notice.detail:
            notice = Notice("warn", "This report has a new run sheet.", outdated)
        yield notice
    if issued and issued != answer.runs:
        lead = f"The run sheet in this report has {issued:,} runs."
        yield Notice("warn", lead, "It is the one that was already issued.")
    unchecked = (f.count for f in answer.findings if f.simulation_seconds and not f.is_simulated)
    if any(count and count.basis != "exact" for count in unchecked):
        advice = "Make the report again with simulation before committing to a size."
        yield Notice("warn", "Not checked by simulation.", advice)


def _figure(answer: Answer) -> Iterator[Figure]:
    """Unless its kind has a plainer one, the chart that the dashboard opens on."""
    leading, own = answer.leading, kind_of(answer.leading).report.chart
    # With nothing to draw, the headline has said why.
    with suppress(SnrxError):
        if len(answer.plan.responses) > 1:
            chart: AnyChart = responses_chart(answer)
        else:
            chart = own(leading) if own else chart_views(answer)[0].build()
            chart = replace(chart, title=named(leading, chart.title))
        yield Figure(chart, f"{chart.title}. {answer.headline().text}", height=_LEAST_CHART)


def _fitted(entries: Sequence[Entry], room: float) -> list[Entry]:
    """The longest is cut shorter until all fit. Paragraphs are shortened before any is dropped."""
    shown, cuts = list(entries), [list(_CUTS) for _ in entries]

    def dispensable(index: int) -> tuple[bool, float]:
        inches, keeps_all = height(shown[index]), cuts[index][0][1] >= len(entries[index].lines)
        return keeps_all and inches > _SHORT_ENTRY, inches

    while sum(map(height, shown)) > room and any(cuts):
        index = max((index for index, left in enumerate(cuts) if left), key=dispensable)
        entry, (lines, count) = entries[index], cuts[index].pop(0)
        kept = [_clipped(line, "Entry", lines) for line in entry.lines[:count]]
        if kept != entry.lines:
            shown[index] = min(shown[index], replace(entry, lines=[*kept, _CONTINUED]), key=height)
    return shown


def _clipped(paragraph: Paragraph, style: str, lines: int) -> Paragraph:
    size, end = weight(paragraph) * TYPES[style].size, len(paragraph.lead)
    if (text := clipped(paragraph.whole, size, TYPES[style].width, lines)) == paragraph.whole:
        return paragraph
    return replace(paragraph, lead=text[:end], text=text[end:].lstrip())
