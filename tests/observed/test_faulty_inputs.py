"""Sheets that are easy to misread, each with its right result or the question that settles it."""

import io

import openpyxl
import pandas as pd
import pytest
import tomli_w
from folders import DATA
from plans import by_term

import snrx
from snrx.core.observed.sheet import read_sheet
from snrx.core.tables.reading import read_table
from snrx.core.tables.roles import Asked

pytestmark = pytest.mark.filterwarnings("ignore::snrx.SnrxWarning")
RESULTS, TABLES = DATA / "faulty-inputs" / "results", DATA / "faulty-inputs" / "tables"
BINOMIAL, POISSON = {"family": "binomial"}, {"family": "poisson", "exposure": 10}
WEIBULL, NORMAL = {"family": "weibull", "shape": 2}, {"family": "normal", "sigma": 1}


def analysed(name, columns=None):
    tables = snrx.load_plan(RESULTS / f"{name}.toml").to_dict()
    if "effect" in tables and tables["response"]["family"] != "normal":
        tables["analysis"] = {"test": "lr"}
    (file,) = (path for path in RESULTS.glob(f"{name}.*") if path.suffix != ".toml")
    return snrx.analyse(snrx.Plan(**tables), file, columns)


def offered(refusal):
    return [{c.key: c.answer} for q in refusal.value.reading.questions for c in q.choices]


@pytest.mark.parametrize(
    ("name", "answer", "row", "right"),
    [
        ("named-failure", None, 0, {"estimate": 2 / 39, "passed": False}),
        ("sorted", None, 0, {"passed": False}),
        ("percent", None, 0, {"estimate": 26.4, "passed": False}),
        ("hours", None, 0, {"estimate": 50, "bound": 27.2, "passed": False}),
        ("two-responses", None, 0, {"estimate": 83.3, "passed": False}),
        ("status", {"Status": "ended"}, 0, {"p_value": 0.00875}),
        ("trials-as-n", None, 0, {"p_value": 0.915}),
        ("frequency", None, 0, {"p_value": 0.0017}),
        ("named", None, 0, {"p_value": 1}),
        ("censored-factor", None, 0, {"p_value": 0.0703}),
        ("trials-in-design", None, 0, {"p_value": 0.00717}),
        ("zero-exposure", None, 0, {"p_value": 0.0382}),
        ("repeated-rows", {"Run: repeats": "first"}, 0, {"p_value": 0.0038}),
        ("x-for-miss", {"Response: x": "0"}, -1, {"estimate": 0.792}),
    ],
)
def test_each_sheet_gives_its_right_result(name, answer, row, right):
    if answer:
        with pytest.raises(Asked) as refusal:
            analysed(name)
        assert answer in offered(refusal)
        assert str(answer).replace("'", '"') in str(refusal.value)
    found = analysed(name, answer).iloc[row]
    assert {key: found[key] for key in right} == pytest.approx(right, rel=0.015)


def test_the_answer_says_how_each_column_was_used():
    assert "after 7 shots" in analysed("sorted").note[0]
    assert '"Run No." gives the order of the runs' in analysed("sorted").note[0]
    assert '"response" is not used. "Score" holds the results' in analysed("named").note[0]
    assert '"pass" counted as a success' in analysed("named-failure").note[0]
    assert 'Left out line 3 (Exposure is "0"' in analysed("zero-exposure").note[0]


def design(folder, file, response=NORMAL, **tables):
    tables |= {"response": response, "effect": {"low": 1, "high": 2}, "model": {"order": 1}}
    text = tomli_w.dumps(tables | {"design": {"file": str(TABLES / file)}})
    (folder / "plan.toml").write_text(text, encoding="utf-8")
    return snrx.load_plan(folder / "plan.toml")


PLACES = {"row": "ignore", "col": "ignore", "Feed: within": "none"}


@pytest.mark.parametrize(
    ("file", "answers", "factors", "runs"),
    [
        ("event-as-factor.csv", {}, ["Load"], 55),
        ("mixed-gaps.txt", {}, ["bay", "shelf", "glue"], 9),
        ("field-position.csv", PLACES, ["Seed", "Feed"], 18),
        ("unmarked-split-plot.csv", {"W: within": "F"}, ["W", "S"], 36),
    ],
)
def test_each_table_gives_its_design(tmp_path, file, answers, factors, runs):
    if answers:
        with pytest.raises(Asked) as refusal:
            design(tmp_path, file)
        assert all({key: answer} in offered(refusal) for key, answer in answers.items())
    plan = design(tmp_path, file, columns=answers)
    assert ([factor.name for factor in plan.factors], len(snrx.design(plan))) == (factors, runs)
    snrx.save_plan(plan, tmp_path / "saved.toml")
    assert snrx.load_plan(tmp_path / "saved.toml") == plan
    if "W" in factors:
        assert by_term(snrx.power(plan), "error_df")["W"] == 6


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("preamble.txt", "start on line 17. Remove the lines above"),
        ("wide.csv", "one row for each run"),
    ],
)
def test_a_table_of_another_shape_says_what_to_do(tmp_path, file, message):
    with pytest.raises(snrx.SnrxError, match=message):
        design(tmp_path, file)


def test_a_pilots_hours_are_its_exposure_and_the_plan_keeps_its_answers():
    plan = snrx.Plan(response={"family": "poisson"}, requirement={"threshold": 0.05, "true": 0.01})
    data = pd.read_csv(TABLES / "pilot-hours.csv")
    with pytest.warns(snrx.SnrxWarning, match="gives each run's exposure"):
        piloted = snrx.pilot(plan, TABLES / "pilot-hours.csv")
    rate = data.OMFs.sum() / data["Op. time (hr)"].sum()
    assert piloted.requirement.true == pytest.approx((rate,), rel=1e-3)
    answers = {"OMFs": "result", "Use": "exposure"}
    renamed = snrx.pilot(plan, data.rename(columns={"Op. time (hr)": "Use"}), answers)
    assert renamed.to_dict() == piloted.to_dict() | {"columns": answers}


def test_a_pilot_serves_each_response_that_it_holds():
    responses = [
        {"name": "Hit", "family": "binomial", "effect": {"mean": 0.5, "delta": 0.1}},
        {"name": "Time", **NORMAL, "effect": {"mean": 5, "delta": 1}},
        {"name": "Faults", "family": "poisson", "effect": {"mean": 5, "delta": 1}},
    ]
    plan = snrx.Plan(responses=responses, factors=[{"name": "A", "levels": ["x", "y"]}])
    data = pd.DataFrame(
        {"A": [*"xxyy"], "Hit": [3, 4, 5, 6], "Of": [9, 7, 8, 6], "Time": [1.5, 2.5, 4, 8]}
    )
    hit, time, faults = snrx.pilot(plan, data, {"Of": "Hit: trials"}).responses
    assert (hit.effect.mean, time.effect.mean, faults) == ((0.6,), (4.0,), plan.responses[2])


def sheet(response, text, answers=None, **tables):
    if "requirement" not in tables:
        tables["requirement"] = {"threshold": 0.5, "true": 0.9}
    plan = snrx.Plan(response=response, columns=answers or {}, **tables)
    return read_sheet(plan, read_table(text.replace(" / ", "\n")))


AT_MOST = {"requirement": {"threshold": 0.2, "true": 0.05}}
IN_ORDER = {"requirement": {"threshold": 0.5, "true": 0.9, "sequential": True}}
IN_PERCENT = {"requirement": {"threshold": 20, "true": 15}}
LIGHT = {"factors": [{"name": "Light", "levels": ["day", "night"]}]}
# The response, the sheet, its other tables, the answer, and then each run's result and size.
ASKED = [
    (NORMAL, "Run,Y / 1,0.25 / 2,28%", IN_PERCENT, {"Y: 0.25": "25%"}, [(25, 1), (28, 1)]),
    (POISSON, "Duration,Y / 1:30,4 / 0:30,1", {}, {"Duration": "ignore"}, [(4, 10), (1, 10)]),
    (
        POISSON,
        "Run,Exposure,Y / 1,,4 / 2,5,1 / 3,,2",
        {},
        {"Exposure: blank": "10"},
        [(4, 10), (1, 5), (2, 10)],
    ),
    (NORMAL, "Y,Censored / 2.5,0 / 3.5,1", {}, {"Censored": "ignore"}, [(2.5, 1), (3.5, 1)]),
    (NORMAL, "Run,Wind / 1,2.5 / 2,3.5", {}, {"Wind": "result"}, [(2.5, 1), (3.5, 1)]),
    (POISSON, "metres,Y / 20,4 / 5,1 / 8,0", {}, {"metres": "exposure"}, [(4, 20), (1, 5), (0, 8)]),
    (
        POISSON,
        "Hours,Miles,Y / 2,50,4 / 1,30,1",
        {},
        {"Miles": "exposure", "Hours": "ignore"},
        [(4, 50), (1, 30)],
    ),
    (POISSON, "Minutes,Y / 20,4 / 5,1", {}, {"Minutes": "ignore"}, [(4, 10), (1, 10)]),
    (POISSON, "Run,Y / 1,4 / 2,- / 3,1", {}, {"Y: -": "0"}, [(4, 10), (0, 10), (1, 10)]),
    (BINOMIAL, "sown,Y / 9,4 / 7,1", {}, {"sown": "trials"}, [(4, 9), (1, 7)]),
    (
        BINOMIAL,
        "Run,Failures / 1,1 / 2,0 / 3,0",
        {},
        {"Failures: counts": "failures"},
        [(0, 1), (1, 1), (1, 1)],
    ),
    (
        BINOMIAL,
        "Run,Y / 1,pass / 2,fail / 3,pass",
        AT_MOST,
        {"Y: counts": "failures"},
        [(0, 1), (1, 1), (0, 1)],
    ),
    (
        BINOMIAL,
        "Run,Y / 1,sent / 2,lost / 3,sent",
        {},
        {"Y: sent": "1", "Y: lost": "0"},
        [(1, 1), (0, 1), (1, 1)],
    ),
    (BINOMIAL, "Run,Y / 1,H / 2,M / 2,H", {}, {"Run: repeats": "last"}, [(1, 1), (1, 1)]),
    (BINOMIAL, "Run,Y / 1,H / 2,M / 2,H", {}, {"Run: repeats": "all"}, [(1, 1), (0, 1), (1, 1)]),
    (
        BINOMIAL,
        "Run,Y,Check / 1,H,ok / 2,H,invalid / 3,M,ok",
        {},
        {"Check: invalid": "lost"},
        [(1, 1), (0, 1)],
    ),
    (BINOMIAL, "Run,Order,Y / 1,2,H / 2,1,M", IN_ORDER, {"Order": "run"}, [(1, 1), (0, 1)]),
    (BINOMIAL, "StdOrder,Y / 2,H / 1,M", IN_ORDER, {"StdOrder": "run"}, [(1, 1), (0, 1)]),
    (BINOMIAL, "Run,Shots,Y / 1,8,25% / 2,?,50%", {}, {"Shots: ?": "lost"}, [(2, 8)]),
    (BINOMIAL, "Lamp,Y / day,H / night,M", LIGHT, {"Lamp": "Light: factor"}, [(1, 1), (0, 1)]),
    (
        BINOMIAL,
        "Light,Y / day,H / nite,M / day,H",
        LIGHT,
        {"Light: nite": "night"},
        [(1, 1), (0, 1), (1, 1)],
    ),
    (
        NORMAL,
        "Run,Wear,Drift / 1,2.5,7.5 / 2,3.5,8.5",
        {},
        {"Drift": "result"},
        [(7.5, 1), (8.5, 1)],
    ),
    (NORMAL, "Y,Qty / 2.5,2 / 3.5,1", {}, {"Qty": "count"}, [(2.5, 1), (2.5, 1), (3.5, 1)]),
    (
        NORMAL | {"units": "%"},
        "Run,Y / 1,0.25 / 2,0.5",
        IN_PERCENT,
        {"Y: scale": "100"},
        [(25, 1), (50, 1)],
    ),
    (NORMAL, "Run,Y / 1,25% / 2,50%", {}, {"Y: scale": "0.01"}, [(0.25, 1), (0.5, 1)]),
    (NORMAL | {"units": "s"}, "Run,Y / 1,5 sec / 2,2 min", {}, {"Y: 2 min": "lost"}, [(5, 1)]),
]


def runs_of(found):
    (scores,) = found.scores
    return list(zip((scores.values * scores.sizes).round(9), scores.sizes, strict=True))


@pytest.mark.parametrize(("response", "text", "tables", "answers", "runs"), ASKED)
def test_what_could_change_the_answer_is_asked_about(response, text, tables, answers, runs):
    with pytest.raises(Asked) as refusal:
        sheet(response, text, **tables)
    assert all({key: answer} in offered(refusal) for key, answer in answers.items())
    assert runs_of(sheet(response, text, answers, **tables)) == runs


@pytest.mark.parametrize(
    ("response", "text", "runs"),
    [
        (POISSON, "Op. time (hr),Faults / 20 h,4 / 5 h,1", [(4, 20), (1, 5)]),
        (BINOMIAL, "Shots,Y / 8,25% / 3,67%", [(2, 8), (2, 3)]),
        (WEIBULL, "Count,Censored,Y / 1,0,40 / 2,1,90", [(40, 1), (90, 1), (90, 1)]),
        (BINOMIAL, "Y,Count / Hit,2 / Miss,1", [(1, 1), (1, 1), (0, 1)]),
        (BINOMIAL, "Run,Y,Wind,Notes / 1,H,12,gusty / 2,lost,7, / 3,M,9,", [(1, 1), (0, 1)]),
        (BINOMIAL, "Run,Y / 1,H / 2,lost / 2,M", [(1, 1), (0, 1)]),
        (NORMAL, "Run,Y,Wind / 1,2.5,12 / 2,lost,7 / 3,1.5,9", [(2.5, 1), (1.5, 1)]),
    ],
)
def test_what_the_sheet_settles_is_not_asked_about(response, text, runs):
    assert runs_of(sheet(response, text)) == runs


@pytest.mark.parametrize(
    ("name", "cells", "answers"),
    [
        ("Censored (Y/N)", "N Y N Y N", None),
        ("Censored", "_ x _ x _", None),
        ("Failed", "1 0 1 0 1", None),
        ("Event", "Failed Suspended Failed Suspended Failed", None),
        ("cens", "1 0 1 0 1", {"cens": "ended"}),
        ("cens", "0 1 0 1 0", {"cens": "stopped"}),
        ("d", "TRUE FALSE TRUE FALSE TRUE", {"d": "ended"}),
        ("Outcome", "fail pass fail pass fail", {"Outcome": "ended", "Outcome: pass": "stopped"}),
        (
            "Mode",
            "wear suspended wear suspended crack",
            {"Mode": "ended", "Mode: wear": "ended", "Mode: crack": "ended"},
        ),
        ("State", "F S F S F", {"State": "ended", "State: F": "ended", "State: S": "stopped"}),
    ],
)
def test_a_flag_is_read_rightly_or_asked_about(name, cells, answers):
    rows = zip((11, 25, 32, 47, 58), cells.replace("_", "").split(" "), strict=True)
    text = f"Response,{name} / " + " / ".join(f"{time},{cell}" for time, cell in rows)
    if answers:
        with pytest.raises(Asked, match=f'"{name}": "{answers[name]}"'):
            sheet(WEIBULL, text)
    assert sheet(WEIBULL, text, answers).scores[0].censored.tolist() == [0, 1, 0, 1, 0]


@pytest.mark.parametrize("stopped", [0, 1])
def test_the_data_settle_a_flag_whose_runs_all_reached_the_longest_time(stopped):
    rows = [f"{time},{int((time == 90) == stopped)}" for time in (11, 90, 32, 90, 90, 47)]
    found = sheet(WEIBULL, "Y,cens / " + " / ".join(rows))
    assert found.scores[0].censored.tolist() == [0, 1, 0, 1, 1, 0]


def test_a_column_that_two_responses_could_own_is_asked_about():
    requirement = {"threshold": 2, "true": 1}
    responses = [
        {**POISSON, "name": name, "requirement": requirement} for name in ("Jams", "Leaks")
    ]
    plan, table = snrx.Plan(responses=responses), read_table("Jams,Leaks,Hours\n1,2,5\n0,3,8")
    with pytest.raises(Asked, match='"Hours": "Leaks: exposure"'):
        read_sheet(plan, table)
    for answer, sizes in (("Leaks: exposure", [[10, 10], [5, 8]]), ("exposure", [[5, 8]] * 2)):
        found = read_sheet(snrx.Plan(responses=responses, columns={"Hours": answer}), table)
        assert [scores.sizes.tolist() for scores in found.scores] == sizes


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"Huors": "exposure"}, 'no column "Huors". Did you mean "Hours"'),
        ({"Hours": "exposur"}, 'Did you mean "exposure"'),
        ({"Hours": "trials"}, 'cannot be "trials" for a poisson'),
        ({"Hours": "Hit: exposure"}, 'no response "Hit"'),
        ({"Hours": "group"}, 'no factor or group "Hours"'),
        ("Hours", "Expected a table"),
    ],
)
def test_a_role_that_cannot_be_used_is_refused(columns, message):
    with pytest.raises(snrx.SnrxError, match=message):
        analysed("hours", columns)


def test_a_workbooks_percentages_read_as_they_show(tmp_path):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in [("Duty", "Y"), (0.1, 0.07), (0.9, 0.264), (0.1, 0.3)]:
        book.active.append(row)
    for row in book.active["A2:B4"]:
        for cell in row:
            cell.number_format = "0.0%"
    book.save(saved)
    table = read_table(saved.getvalue())
    for low, high in ((10, 90), (0.1, 0.9)):
        duty = [{"name": "Duty", "low": low, "high": high}]
        found = read_sheet(snrx.Plan(response=NORMAL, factors=duty, **IN_PERCENT), table)
        assert found.design.points.ravel().tolist() == [-1, 1, -1]
        assert found.scores[0].values.tolist() == [7, 26.4, 30]


@pytest.mark.parametrize("name", ["ID", "StdOrder", "Shot", "Order", "Run No."])
def test_the_next_sheet_is_numbered_by_the_column_that_its_reader_takes(name):
    rows = f"{name},Light,Response\n3,day,1.5\n1,night,2.5\n4,day,\n2,night,\n"
    plan = snrx.Plan(
        response=NORMAL, effect={"delta": 1}, design={"rows": rows, "results": "Response"}, **LIGHT
    )
    after = snrx.design(plan, 4, randomise=True).fillna({"Response": 3.5})
    kept = snrx.record(plan, after[after.Status == "to do"])
    assert sorted(snrx.design(kept, 4, randomise=True).Response) == [1.5, 2.5, 3.5, 3.5]
