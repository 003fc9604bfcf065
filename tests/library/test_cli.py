"""The commands."""

import csv
import io
import json
import os
import signal
import socket
import subprocess
import sys

import pytest
from folders import DATA, ROOT
from plans import plan
from scipy import stats

import snrx
from snrx.cli import main

LOGISTIC = ROOT / "examples/paper-logistic.toml"


@pytest.fixture
def run(monkeypatch, capsys):
    def run_command(*arguments):
        monkeypatch.setattr(sys, "argv", ["snrx", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run_command


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "call"),
    [
        (["power", "--method", "lr", "--runs", "96,120"], lambda p: snrx.power(p, "lr", [96, 120])),
        (
            ["power", "--runs", "24:72:24", "--runs", "5"],
            lambda p: snrx.power(p, runs=[24, 48, 72, 5]),
        ),
        (["recommend", "--no-simulation"], lambda p: snrx.recommend(p, simulate=False)),
        (["size", "--margin", "0.2"], lambda p: snrx.size(p, margin=0.2)),
        (["detectable", "--runs", "120"], lambda p: snrx.detectable(p, 120)),
        (["design", "--runs", "30"], lambda p: snrx.design(p, 30)),
    ],
)
def test_json_is_the_librarys_rows(run, arguments, call):
    code, out, _ = run(arguments[0], LOGISTIC, *arguments[1:], "--format", "json")
    table = call(snrx.load_plan(LOGISTIC)).astype(object)
    assert code == 0
    assert json.loads(out) == table.where(table.notna(), None).to_dict("records")


def test_results_go_to_standard_output_and_cautions_to_standard_error(run):
    _, out, err = run("power", LOGISTIC, "--method", "snrx", "--format", "csv")
    powers = {row["term"]: float(row["power"]) for row in csv.DictReader(io.StringIO(out))}
    assert powers["B"] == pytest.approx(0.694, abs=5e-4)
    assert "sparse" in err
    assert "0.69422" in run("power", LOGISTIC)[1]


def test_a_requirement_and_its_curve(run):
    path = ROOT / "examples/job-7-hit-probability.toml"
    (row,) = json.loads(run("requirement", path, "--format", "json")[1])
    assert row["rule"] in " ".join(run("requirement", path)[1].split())
    for name in ("operating_characteristic", "operating-characteristic"):
        curve = json.loads(run(name, path, "--at", "0.8,0.9", "--format", "json")[1])
        risks = [row["consumer_risk"], 1 - row["producer_risk"]]
        assert [point["pass_probability"] for point in curve] == pytest.approx(risks)


@pytest.mark.parametrize("name", ["analyse", "analyze"])
def test_a_filled_sheet_is_analysed(run, tmp_path, name):
    subject = plan((2,), requirement={"threshold": 9, "true": 10}, design={"runs": 8})
    snrx.save_plan(subject, tmp_path / "plan.toml")
    sheet = snrx.design(subject, randomise=True).assign(Response=[9, 11, 10, 12, 13, 9, 10, 14])
    sheet.to_csv(tmp_path / "sheet.csv", index=False)
    out = run(name, tmp_path / "plan.toml", tmp_path / "sheet.csv", "--format", "json")[1]
    term, requirement = json.loads(out)
    levels = (results for _, results in sheet.groupby("A").Response)
    assert term["p_value"] == pytest.approx(stats.ttest_ind(*levels).pvalue)
    assert (term["passed"], requirement["passed"]) == (None, True)


def test_the_calculators(run):
    settings = {"p": 0.9, "delta": 0.1, "alpha": 0.2, "power": 0.8, "factors": 4, "fraction": 0}
    arguments = [f"--{name}={value}" for name, value in settings.items()]
    (row,) = json.loads(run("binary", *arguments, "--format", "json")[1])
    assert (row["reps_for_power"], row["total_runs"], row["stopping_rule"]) == (10, 800, 3)
    assert "total_runs" in run("binary", *arguments)[1]
    rows = json.loads(run("contingency", "40 60; 30 70", "--step", "2", "--format", "json")[1])
    assert rows[0]["runs"] == 716


def test_a_run_sheet_and_a_report_are_written(run, tmp_path):
    assert run("design", LOGISTIC, "--randomise", "-o", tmp_path / "runs.csv")[0] == 0
    assert len((tmp_path / "runs.csv").read_text().splitlines()) == 97
    assert run("report", LOGISTIC, "-o", tmp_path / "plan.html", "--no-simulation")[0] == 0
    assert "342 runs" in (tmp_path / "plan.html").read_text(encoding="utf-8")


def test_a_factor_called_note_is_only_a_factor(run, tmp_path):
    (tmp_path / "plan.toml").write_text(LOGISTIC.read_text().replace('"A"', '"note"'))
    _, out, err = run("design", tmp_path / "plan.toml")
    assert (out.split()[:3], err) == (["note", "B", "C"], "")


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["power", "missing.toml"], "missing.toml"),
        (["missing.toml"], "missing.toml"),
        (["pwoer", LOGISTIC], 'Did you mean "power"'),
        (["power", LOGISTIC, "--method", "walt"], 'Did you mean "wald"'),
        (["power", LOGISTIC, "--runs", "1,000"], "thousands"),
        (["power", LOGISTIC, "--runs", "2000000"], "1,000,000"),
        (["power", LOGISTIC, "--runs", "10"], "at least 19"),
        (["power", LOGISTIC, "--format", "yaml"], "json"),
        (["power", LOGISTIC, "--method", "simulation", "--workers", "0"], "workers"),
        (["size", LOGISTIC, "--margin", "-1"], "above 0"),
        (["report", LOGISTIC, "-o", "plan.txt"], "docx"),
        (["binary", "--p", "0.9", "--delta", "0.5"], "delta"),
    ],
)
def test_bad_input_exits_2_with_advice(run, arguments, advice):
    code, out, err = run(*arguments)
    assert (code, out) == (2, "")
    assert advice in err
    assert "Traceback" not in err


def test_a_busy_port_is_explained(run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        code, _, err = run("--no-browser", "--port", taken.getsockname()[1])
    assert code == 2
    assert "--port" in err


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_a_long_command_shows_progress_and_stops_on_ctrl_c(tmp_path):
    (tmp_path / "long.toml").write_text(
        f"{LOGISTIC.read_text()}\n[simulation]\nreplicates = 10000000\n"
    )
    with subprocess.Popen(
        [sys.executable, "-m", "snrx", "power", tmp_path / "long.toml", "--method", "simulation"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A test run that was started in the background hands down an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as command:
        assert "%" in command.stderr.readline()
        command.send_signal(signal.SIGINT)
        out, err = command.communicate(timeout=60)
    assert (command.returncode, out) == (130, "")
    assert "Traceback" not in err


def test_the_library_imports_nothing_heavy():
    code = (
        # SciPy 1.15's special functions bring its linear algebra with them.
        "import scipy.special, sys; before = set(sys.modules)\n"
        "import snrx; snrx.power\n"
        "heavy = {'numba', 'matplotlib', 'shiny', 'statsmodels'}\n"
        "heavy |= {'scipy.stats', 'scipy.optimize', 'scipy.linalg', 'scipy.sparse'}\n"
        "print(*heavy & set(sys.modules) - before)"
    )
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.strip()
        == b""
    )


@pytest.mark.slow
def test_a_small_job_loads_no_part_of_scipy_that_it_does_not_use():
    code = (
        "import snrx, sys; snrx.recommend(snrx.load_plan(sys.argv[1]), simulate=False)\n"
        "print(*{'numba', 'scipy.stats', 'scipy.signal'} & set(sys.modules), end='')"
    )
    command = [sys.executable, "-c", code, ROOT / "examples" / "job-6-reliability-hours.toml"]
    assert subprocess.run(command, capture_output=True, check=True).stdout == b""


def test_help_loads_no_numerical_library():
    code = (
        "import atexit, sys; atexit.register(lambda: print('numpy' in sys.modules, end=''))\n"
        "from snrx.__main__ import main; main()"
    )
    done = subprocess.run([sys.executable, "-c", code, "--help"], capture_output=True, check=True)
    assert b"detectable" in done.stdout
    assert done.stdout.endswith(b"False")


def test_ctrl_c_while_a_library_loads_is_quiet():
    code = """
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
class Interrupting:
    def find_spec(self, name, *_):
        if name == "numpy":
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise ImportError("as an extension module reports it") from None
sys.meta_path.insert(0, Interrupting())
from snrx.__main__ import main; main()
"""
    done = subprocess.run([sys.executable, "-c", code, "power", LOGISTIC], capture_output=True)
    assert (done.returncode, done.stderr) == (130, b"")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a full device")
@pytest.mark.parametrize("arguments", [["--help"], ["binary", "--p=0.9", "--delta=0.1"]])
def test_a_full_standard_output_is_one_line(arguments):
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "snrx", *arguments]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1
    assert done.stderr.splitlines()[-1].startswith("snrx: The output cannot be written: No space")
    assert "Traceback" not in done.stderr


def test_columns_answer_the_questions_of_pilot_and_analyse(run, tmp_path):
    files = [DATA / "faulty-inputs" / "results" / f"status.{end}" for end in ("toml", "csv")]
    for command in ("pilot", "analyse"):
        code, _, error = run(command, *files)
        assert code == 2 and '--column "Status=stopped"' in error
    assert run("pilot", *files, "--column", "Status=ended", "-o", tmp_path / "new.toml")[0] == 0
    assert snrx.load_plan(tmp_path / "new.toml").columns == (("Status", "ended"),)
    out = run("analyse", *files, "--column", "Status=ended", "--format", "json")[1]
    assert "whose event was seen" in json.loads(out)[0]["note"]
    assert "has no role" in run("analyse", *files, "--column", "Status")[2]
