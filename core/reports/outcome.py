"""The report's account of the results, for a plan that keeps them."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from ..answer.charts.intervals import Intervals
from ..answer.document import Block, Code, Figure, Paragraph
from ..answer.results.review import review
from ..plan.plan import Plan
from ..runtime.errors import SnrxError

_MOST_LINES_OF_CODE = 600


def results_section(plan: Plan) -> Iterator[Block]:
    try:
        found = review(plan)
    except SnrxError as error:
        yield Paragraph(str(error), "The results could not be analysed.", "warn")
        return
    if found is None:
        return
    yield from map(Paragraph.of, found.notices)
    for response in found.responses:
        if plan.responses:
            yield Paragraph("", response.name)
        yield from map(Paragraph.of, response.notices)
        prefix = f"{response.name}. " if plan.responses else ""
        for exhibit in response.exhibits:
            if isinstance(exhibit, Intervals):
                exhibit = replace(exhibit, title=prefix + exhibit.title)
                description = "Estimates and their intervals, as in the table below."
                yield Figure(exhibit, description, height=exhibit.height)
            else:
                yield replace(exhibit, caption=prefix + exhibit.caption)


def code_section(plan: Plan) -> Iterator[Block]:
    with suppress(SnrxError):  # the results section says why
        if not ((found := review(plan)) and found.r_script):
            return
        if found.r_script.count("\n") > _MOST_LINES_OF_CODE:
            why = "The R code holds every result, so it is too long to print."
            yield Paragraph(f"{why} The dashboard saves it.")
        else:
            yield Paragraph("This code holds the results, and prints the same tests of each term.")
            yield Code("analysis.R", found.r_script.rstrip("\n"))
