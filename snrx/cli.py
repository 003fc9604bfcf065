"""The `snrx` command. The library loads only once a command runs, so that help is instant."""

import errno
import gc
import os
import sys
import warnings
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import snrx
from snrx.core.runtime.errors import SnrxError, SnrxWarning, quoted, suggestion
from snrx.core.runtime.files import read_bytes, write_atomically

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    help="Power and sample size for designed experiments. `snrx [PLAN]` starts the dashboard.",
)


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


PlanPath = Annotated[Path, typer.Argument(metavar="PLAN", help="A plan file (TOML).")]
Method = Annotated[
    str | None, typer.Option(help="Such as auto, snrx, lr or simulation. Default: the plan's.")
]
Runs = Annotated[
    list[str] | None,
    typer.Option(help="A size, sizes such as 96,120, or FROM:TO:STEP. Default: the plan's."),
]
TestSizes = Annotated[
    list[str] | None,
    typer.Option(help="A size, sizes such as 20,30, or FROM:TO:STEP. Default: the least test."),
]
Output = Annotated[Format, typer.Option("--format", help="How to print the table.")]
Workers = Annotated[int | None, typer.Option(help="Threads for simulation. Default: every core.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Simulate on this Dask cluster.")
]
Simulation = Annotated[bool, typer.Option(help="Confirm the answer by simulation.")]
Prefer = Annotated[
    str | None, typer.Option(help="new or kept: which stands where results disagree.")
]
NewPlan = Annotated[Path, typer.Option("--output", "-o", help="The plan file to write.")]
Columns = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=ROLE", help='A role or an answer, such as "Hours=exposure".'),
]
Decimal = Annotated[str | None, typer.Option(help="The file's decimal mark: . or ,")]
Alpha = Annotated[float, typer.Option(help="The false-alarm rate.")]
Power = Annotated[float, typer.Option(help="The target power.")]


@app.command()
def dashboard(
    plan: Annotated[Path | None, typer.Argument(metavar="[PLAN]", help="A plan to open.")] = None,
    port: Annotated[int | None, typer.Option(min=0, max=65535, help="Default: from 8000.")] = None,
    host: Annotated[str, typer.Option(help="0.0.0.0 serves the whole network.")] = "127.0.0.1",
    browser: Annotated[bool, typer.Option(help="Open it in the default browser.")] = True,
) -> None:
    """Start the dashboard. This is also what plain `snrx` does."""
    from snrx.modules.hosting.serving import serve

    serve(snrx.load_plan(plan) if plan else None, host, port, browser)


@app.command()
def recommend(
    plan: PlanPath,
    simulation: Simulation = True,
    output: Output = Format.table,
    workers: Workers = None,
) -> None:
    """The runs to plan for, and the test to run on them."""
    loaded = snrx.load_plan(plan)
    _print(lambda: snrx.recommend(loaded, simulation, workers), output)


@app.command()
def power(
    plan: PlanPath,
    method: Method = None,
    runs: Runs = None,
    output: Output = Format.table,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Power for each term."""
    loaded, sizes = snrx.load_plan(plan), _sizes(runs)
    _print(lambda: snrx.power(loaded, method, sizes, workers=workers, scheduler=scheduler), output)


@app.command()
def size(
    plan: PlanPath,
    method: Method = None,
    margin: Annotated[float | None, typer.Option(help="Size for this margin of error.")] = None,
    output: Output = Format.table,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """The least runs that reach the target power."""
    loaded = snrx.load_plan(plan)
    _print(
        lambda: snrx.size(loaded, method, margin=margin, workers=workers, scheduler=scheduler),
        output,
    )


@app.command()
def detectable(
    plan: PlanPath,
    runs: Runs = None,
    method: Method = None,
    output: Output = Format.table,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """The least difference that the design detects."""
    loaded, sizes = snrx.load_plan(plan), _sizes(runs)
    _print(
        lambda: snrx.detectable(loaded, sizes, method, workers=workers, scheduler=scheduler), output
    )


@app.command()
def requirement(plan: PlanPath, runs: TestSizes = None, output: Output = Format.table) -> None:
    """The least test of a requirement, with its rule and risks."""
    loaded, sizes = snrx.load_plan(plan), _sizes(runs)
    _print(lambda: snrx.requirement(loaded, sizes), output)


@app.command()
def conditions(
    plan: PlanPath,
    runs: Annotated[
        int | None, typer.Option(help="The size. By default, the recommended count.")
    ] = None,
    output: Output = Format.table,
) -> None:
    """Each condition's runs, the interval to expect, and the rule that flags it."""
    loaded = snrx.load_plan(plan)
    _print(lambda: snrx.conditions(loaded, runs), output)


@app.command("operating-characteristic", hidden=True)
@app.command("operating_characteristic")
def operating_characteristic(
    plan: PlanPath,
    runs: TestSizes = None,
    at: Annotated[
        list[str] | None, typer.Option(help="True values, such as 0.8,0.9. Default: a curve.")
    ] = None,
    output: Output = Format.table,
) -> None:
    """The chance of passing, at each true value."""
    loaded, sizes, values = snrx.load_plan(plan), _sizes(runs), _values(at)
    _print(lambda: snrx.operating_characteristic(loaded, sizes, values), output)


@app.command()
def design(
    plan: PlanPath,
    runs: Annotated[int | None, typer.Option(help="Default: the plan's.")] = None,
    randomise: Annotated[bool, typer.Option(help="Give a numbered, randomised run sheet.")] = False,
    output: Output = Format.table,
    file: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write an .xlsx or .csv file instead.")
    ] = None,
) -> None:
    """The design, one row per run."""
    if file and file.suffix.lower() not in (".csv", ".xlsx"):
        raise SnrxError(f"--output {quoted(file.name)} must end in .csv or .xlsx.")
    from snrx._terminal import emit, progress_bar
    from snrx.core.study.sheet import sheet_notes, sheet_workbook
    from snrx.core.study.study import Study
    from snrx.core.tables.writing import csv_bytes, xlsx_bytes

    loaded = snrx.load_plan(plan)
    with progress_bar():
        table = snrx.design(loaded, runs, randomise=randomise)
    notes = sheet_notes(Study.of(loaded), len(table)) if randomise else []
    if file is None:
        emit(table, output, is_result=False)
    elif file.suffix.lower() == ".csv":
        write_atomically(file, csv_bytes(table))
    else:
        write_atomically(file, xlsx_bytes(sheet_workbook(table, notes)))
    for note in notes:
        print(f"Note: {note}", file=sys.stderr)


@app.command()
def issue(
    plan: PlanPath,
    file: NewPlan,
    runs: Annotated[int | None, typer.Option(help="Default: the budget, or recommended.")] = None,
) -> None:
    """Write a plan that holds its run sheet."""
    loaded = snrx.load_plan(plan)
    _save(lambda: snrx.issue(loaded, runs), file)


@app.command()
def record(
    plan: PlanPath,
    results: Annotated[list[Path], typer.Argument(help="The run sheet, filled in, or its parts.")],
    file: NewPlan,
    prefer: Prefer = None,
    column: Columns = None,
    decimal: Decimal = None,
) -> None:
    """Write a plan that keeps these results, with any that it has."""
    loaded = snrx.load_plan(plan)
    _save(
        lambda: snrx.record(loaded, results, _columns(column), prefer=prefer, decimal=decimal), file
    )


@app.command()
def resize(
    plan: PlanPath,
    results: Annotated[
        list[Path] | None, typer.Argument(help="The run sheet so far. It joins the plan's own.")
    ] = None,
    column: Columns = None,
    decimal: Decimal = None,
    output: Output = Format.table,
    file: Annotated[
        Path | None, typer.Option("--output", "-o", help="Save a plan that holds the next sheet.")
    ] = None,
) -> None:
    """Part-way through a test: the runs to add."""
    from snrx.core.pilot.resize import with_next_sheet

    loaded, columns = snrx.load_plan(plan), _columns(column)
    table = snrx.resize(loaded, results or None, columns, decimal=decimal)
    _print(lambda: table, output)
    if file:
        recorded = snrx.record(loaded, results, columns, decimal=decimal) if results else loaded
        _save(lambda: with_next_sheet(recorded, int(table["runs"][0])), file)


@app.command("analyze", hidden=True)
@app.command()
def analyse(
    plan: PlanPath,
    results: Annotated[
        list[Path] | None,
        typer.Argument(help="The run sheet, filled in, or its parts. They join the plan's own."),
    ] = None,
    table: Annotated[str, typer.Option(help="tests, effects, means or assumptions.")] = "tests",
    prefer: Prefer = None,
    column: Columns = None,
    decimal: Decimal = None,
    output: Output = Format.table,
    workers: Workers = None,
) -> None:
    """The planned analysis of a test's results."""
    loaded, columns = snrx.load_plan(plan), _columns(column)
    _print(
        lambda: snrx.analyse(
            loaded,
            results or None,
            columns,
            table=table,
            prefer=prefer,
            decimal=decimal,
            workers=workers,
        ),
        output,
    )


@app.command()
def pilot(
    plan: PlanPath,
    data: Annotated[Path, typer.Argument(metavar="DATA", help="Earlier results, a row a run.")],
    column: Columns = None,
    decimal: Decimal = None,
    output: Output = Format.table,
    file: Annotated[Path | None, typer.Option("--output", "-o", help="Save the new plan.")] = None,
) -> None:
    """What earlier results would change in the plan."""
    from snrx.core.library.pilot import changed_keys

    loaded = snrx.load_plan(plan)
    piloted = snrx.pilot(loaded, data, _columns(column), decimal=decimal)
    if file:
        snrx.save_plan(piloted, file)
    _print(lambda: changed_keys(loaded, piloted), output)
    print(f"Wrote {file}" if file else "To save the new plan, add --output.", file=sys.stderr)


@app.command()
def report(
    plan: PlanPath,
    file: Annotated[Path, typer.Option("--output", "-o", help="A .docx, .html or .xlsx file.")],
    simulation: Simulation = True,
    workers: Workers = None,
) -> None:
    """Write the test plan as a document."""
    from snrx._terminal import progress_bar

    loaded = snrx.load_plan(plan)
    with progress_bar():
        snrx.report(loaded, file, simulate=simulation, workers=workers)
    print(f"Wrote {file}", file=sys.stderr)


@app.command()
def binary(
    p: Annotated[float, typer.Option(help="The average probability of success.")],
    delta: Annotated[float, typer.Option(help="The change in it to detect.")],
    alpha: Alpha = 0.05,
    power: Power = 0.8,
    factors: Annotated[int, typer.Option(help="k, the number of two-level factors.")] = 4,
    fraction: Annotated[int, typer.Option(help="f, for a 2^(k-f) design.")] = 0,
    output: Output = Format.table,
) -> None:
    """Ortiz's calculator for a pass-or-fail response."""
    _print(
        lambda: snrx.binary(p, delta, alpha=alpha, power=power, factors=factors, fraction=fraction),
        output,
    )


@app.command()
def contingency(
    table: Annotated[str, typer.Argument(help='Such as "40 60; 30 70", or a text file of that.')],
    null: Annotated[str | None, typer.Option(help="The null's margins, such as AB,C.")] = None,
    alpha: Alpha = 0.05,
    power: Power = 0.8,
    runs: Annotated[list[str] | None, typer.Option(help="Give the power at these sizes.")] = None,
    step: Annotated[int, typer.Option(help="The sample size is a multiple of this.")] = 1,
    output: Output = Format.table,
) -> None:
    """Power and sample size for a contingency table."""
    if os.path.isfile(table):
        table = read_bytes(Path(table)).decode("utf-8-sig", errors="replace")
    _print(
        lambda: snrx.contingency(
            table, null, alpha=alpha, power=power, runs=_sizes(runs), step=step
        ),
        output,
    )


def _print(call: Callable[[], Any], output: Format) -> None:
    from snrx._terminal import emit, progress_bar

    with progress_bar():
        table = call()
    emit(table, output)


def _save(call: Callable[[], Any], file: Path) -> None:
    from snrx._terminal import progress_bar

    with progress_bar():
        plan = call()
    snrx.save_plan(plan, file)
    print(f"Wrote {file}", file=sys.stderr)


def _columns(options: list[str] | None) -> dict[str, str]:
    for option in options or ():
        if "=" not in option:
            raise SnrxError(f'--column {quoted(option)} has no role. Write it as "Hours=exposure".')
    return dict(option.rpartition("=")[::2] for option in options or ())


def _sizes(options: list[str] | None) -> list[int] | None:
    if not options:
        return None
    sizes: list[int] = []
    for part in " ".join(options).replace(",", " ").split():
        numbers = part.split(":")
        if len(numbers) > 3 or not all(
            n.isdecimal() and n[0] != "0" and len(n) < 10 for n in numbers
        ):
            raise SnrxError(
                f"--runs {quoted(part)} is not a size. Use whole numbers above 0 without thousands "
                "separators, such as 96, or 96,120, or 24:240:24."
            )
        first, last, step = [*map(int, numbers), *[int(numbers[0]), 1][len(numbers) - 1 :]]
        sizes += range(first, last + 1, step)[:100_000]
    return sizes


def _values(options: list[str] | None) -> list[float] | None:
    try:
        return list(map(float, " ".join(options or ()).replace(",", " ").split())) or None
    except ValueError:
        given = quoted(" ".join(options or ()))
        raise SnrxError(f"--at {given} is not a list of numbers, such as 0.8,0.9.") from None


def _with_command(arguments: list[str]) -> list[str]:
    """`snrx` and `snrx PLAN` mean the dashboard."""
    commands = [c.name or c.callback.__name__ for c in app.registered_commands if c.callback]
    first = arguments[0] if arguments else "-"
    if first in (*commands, "--help"):
        return arguments
    if (
        first.replace("-", "").replace("_", "").isalpha()
        and first[0] != "-"
        and not os.path.exists(first)
    ):
        raise SnrxError(f"There is no command {quoted(first)}. {suggestion(first, commands)}")
    return ["dashboard", *arguments]


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"Note: {message}", file=sys.stderr)


def _run(arguments: list[str]) -> None:
    try:
        if arguments == ["--version"]:
            print(f"snrx {snrx.__version__}")
            return
        command = _with_command(arguments)
        # A short job's objects are mostly the libraries', and not worth searching for garbage.
        if command[0] != "dashboard":
            gc.set_threshold(500_000)
        with warnings.catch_warnings():
            warnings.simplefilter("always", SnrxWarning)
            warnings.showwarning = _show_warning
            app(command, prog_name="snrx")
    finally:
        if sys.stdout:
            sys.stdout.flush()


def main() -> None:
    try:
        _run(["--help" if word == "-h" else word for word in sys.argv[1:]])
    except SnrxError as error:
        print(f"snrx: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        # Files report their own faults, so these come from standard output.
        if error.errno not in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT, errno.EPIPE):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the exit tries again
        if error.errno != errno.EPIPE:
            advice = "Free some space, or send it elsewhere."
            print(
                f"snrx: The output cannot be written: {error.strerror}. {advice}", file=sys.stderr
            )
        sys.exit(1)
