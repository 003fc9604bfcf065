"""The recipes, all that is needed to make the report again, and the sheets for the test."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from ..answer.answer import Answer
from ..answer.document import PAGE_WIDTH, Block, Code, DocumentSection, Entry, Paragraph
from ..answer.kinds import kind_of
from ..answer.text_table import TextTable
from ..editing.drafts import shown
from ..plan.files import plan_text
from ..plan.plan import Plan
from ..runtime.errors import listed
from ..study.sheet import run_sheet, sheet_notes
from ..version import VERSION
from .design import described_sizes, kept_runs, with_its_sheet
from .outcome import code_section
from .paging import least_widths, text_width
from .review import blocks_of

MOST_PRINTED_RUNS = 1000
_PLAN = "plan.toml"
_WIDEST_COLUMN, _MOST_RECIPE_ROWS = 1.6, 60
_LINES_IN_ONE_COLUMN, _RUNS_IN_ONE_COLUMN = 45, 36


def appendices(answer: Answer, is_printed: bool) -> Iterator[DocumentSection]:
    stopping = [b for f in answer.findings for b in blocks_of(f, kind_of(f).report.stopping_sheet)]
    sections = [
        DocumentSection("How to analyse the results", list(_recipes(answer, is_printed)), True),
        DocumentSection("How to repeat this report", list(_repetition(answer))),
        DocumentSection("When to stop", stopping, True),
        *_run_sheet(answer, is_printed),
    ]
    # A long plan goes last, so that the sheets are easy to find.
    plan = _plan(answer)
    sections.insert(2 if plan.columns == 1 else len(sections), plan)
    for letter, section in zip("ABCDE", (each for each in sections if each.blocks), strict=False):
        yield replace(section, heading=f"Appendix {letter}. {section.heading}")


def _recipes(answer: Answer, is_printed: bool) -> Iterator[Block]:
    """Responses that are analysed alike share a recipe."""
    steps = "Bring the filled-in run sheet to the dashboard, or run snrx analyse."
    yield Entry.of("In snrx", [steps])
    # The responses, by each entry's label and text.
    names: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    others, most_rows = [], _MOST_RECIPE_ROWS if is_printed else None
    for finding in answer.findings:
        for block in blocks_of(finding, kind_of(finding).report.recipe, most_rows):
            if isinstance(block, Entry):
                for line in block.lines:
                    names[block.label][line.whole].append(finding.question.name)
            else:
                others.append(block)
    for label, texts in names.items():
        leads = {x: f"{listed(each)}:" if len(texts) > 1 else "" for x, each in texts.items()}
        yield Entry(label, [Paragraph(text, lead) for text, lead in leads.items()])
    yield from others
    yield from code_section(answer.plan)


def sheet_name(runs: int) -> str:
    return f"Run sheet {runs}"


def _sheet_size(answer: Answer) -> int | None:
    """Without factors or groups every run is alike, and blank rows are of no use on paper."""
    is_varied = answer.plan.factors or answer.plan.groups
    return next(iter(described_sizes(answer)), None) if is_varied else None


def _run_sheet(answer: Answer, is_printed: bool) -> Iterator[DocumentSection]:
    if (runs := _sheet_size(answer)) is None:
        return
    is_budget = not (answer.runs or kept_runs(answer))
    sentences = ["This is the budget's, since no size is recommended."] if is_budget else []
    sentences += sheet_notes(answer.study, runs)
    if not is_printed or runs > MOST_PRINTED_RUNS:
        place = f'The {runs:,} runs are on the Excel report\'s sheet "{sheet_name(runs)}".'
        yield DocumentSection("Run sheet", [Paragraph(" ".join([place, *sentences]))])
        return
    tables = list(_sheet_tables(run_sheet(answer.study, runs), runs))
    is_narrow = len(tables) == 1 and sum(least_widths(tables[0])[1]) <= text_width(2)
    blocks: list[Block] = [Paragraph(" ".join(sentences)), *tables]
    columns = 2 if is_narrow and runs > _RUNS_IN_ONE_COLUMN else 1
    yield DocumentSection("Run sheet", blocks, True, columns)


def _sheet_tables(sheet: pd.DataFrame, runs: int) -> Iterator[TextTable]:
    """A sheet too wide for the page goes in parts, each with the run's number."""
    cells = sheet.astype(object).where(sheet.notna(), None).itertuples(index=False)
    headers, rows = tuple(sheet), tuple(tuple(map(shown, row)) for row in cells)
    whole = TextTable(f"Run sheet for {runs:,} runs", headers, rows, (), len(headers))
    widths = [min(width, _WIDEST_COLUMN) for width in least_widths(whole)[1]]
    parts = [[0]]
    for column in range(1, len(widths)):
        # The last column is for a result, and never stands alone.
        if sum(widths[c] for c in [*parts[-1], column]) > PAGE_WIDTH and column < len(widths) - 1:
            parts.append([0])
        parts[-1].append(column)
    for number, part in enumerate(parts, 1):
        which = f", part {number} of {len(parts)}" if len(parts) > 1 else ""
        yield replace(whole.with_columns(part), caption=whole.caption + which)


def _repetition(answer: Answer) -> Iterator[Block]:
    """The commands are only those that give this report's numbers."""
    plan, facts = answer.plan, [f"This report was made by snrx {VERSION}."]
    if plan.factors:
        facts.append(f"The design and the run order use seed {plan.design.seed}.")
    if answer.is_simulated:
        seed, replicates = plan.simulation.seed, plan.simulation.replicates
        facts.append(
            f"Simulation uses seed {seed} and {replicates:,} replicates: more where the verdict is "
            "close, and fewer where they can be weighted."
        )
    facts.append(
        f"Save the plan, from its appendix, in a file named {_PLAN}, and run these commands."
    )
    if len(answer.leading.scenario_names) > 1 and (count := answer.leading.count):
        facts.append(f"In their tables, this report's scenario is number {count.scenario}.")
    yield Paragraph(" ".join(facts))
    flag = "" if answer.is_simulated else " --no-simulation"
    commands = [f"snrx recommend {_PLAN}{flag}"]
    commands += [f"snrx design {_PLAN} --runs {n} --randomise" for n in described_sizes(answer)[:1]]
    commands += [f"snrx analyse {_PLAN}"] if plan.design.results else []
    yield Code("Commands", "\n".join([*commands, f"snrx report {_PLAN} -o report.docx{flag}"]))


def _plan(answer: Answer) -> DocumentSection:
    """It holds the run sheet, so that its results can be read whatever later searches find."""
    text = printed_plan(with_its_sheet(answer) if _sheet_size(answer) else answer.plan)
    columns = 2 if text.count("\n") > _LINES_IN_ONE_COLUMN else 1
    return DocumentSection("The plan", [Code(_PLAN, text)], columns=columns)


def printed_plan(plan: Plan) -> str:
    """Tabs and unseen characters do not survive copying, but TOML's escapes for them do."""
    text = plan_text(plan).rstrip("\n")
    unseen = {ord(letter) for letter in set(text) - {"\n"} if not letter.isprintable()}
    return text.translate({code: f"\\U{code:08X}" for code in unseen})
