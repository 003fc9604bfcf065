"""Results that arrive in parts."""

import numpy as np
import pandas as pd
import pytest
from folders import DATA
from plans import BINOMIAL, changed, default_plan
from typer.testing import CliRunner

import snrx
from snrx.cli import app
from snrx.core.answer.answer import instant_answer
from snrx.core.answer.results.review import review
from snrx.core.answer.sheet_notices import sheet_notices
from snrx.core.plan.runs import made_count

pytestmark = pytest.mark.filterwarnings("ignore::snrx.SnrxWarning")
FILES = DATA / "results-in-parts"
MISSILE = snrx.load_plan(FILES / "in-parts.toml")
FIRST, SECOND = FILES / "in-parts-1.csv", FILES / "in-parts-2.csv"
PLAN = default_plan(
    (2, 3, 0), BINOMIAL, {"low": 0.4, "high": 0.7}, model={"order": 1}, analysis={"test": "lr"}
)
ISSUED = snrx.issue(PLAN, 24)
NUMBERS = ["term", "test", "statistic", "p_value"]


def filled(plan=ISSUED, runs=None):
    sheet = snrx.design(plan, runs, randomise=True)
    hits = np.random.default_rng(1).random(len(sheet)) < 0.6
    return sheet.assign(Response=np.where(hits, "Hit", "Miss").astype(object))


def needed(plan):
    return instant_answer(plan, remembered=False).runs


def brought(name, file, tmp_path, kind):
    text = (FILES / f"{name}.toml").read_text()
    keys = f'kind = "{kind}"\nfile = "{(FILES / file).as_posix()}"'
    (tmp_path / "plan.toml").write_text(text.replace('kind = "optimal"', keys))
    return snrx.load_plan(tmp_path / "plan.toml")


@pytest.mark.slow
def test_the_second_part_adds_to_the_first_and_the_first_does_not_cut_the_design():
    first = snrx.record(MISSILE, FIRST)
    assert abs(needed(first) - needed(MISSILE)) <= 2
    both, whole = snrx.record(first, SECOND), pd.concat(map(pd.read_csv, (FIRST, SECOND)))
    sheet = snrx.design(both, randomise=True)
    assert sheet.Run.tolist() == list(range(1, 73))
    assert made_count(both) == whole.Response.count()
    expected = snrx.analyse(MISSILE, whole)[NUMBERS]
    for found in (snrx.analyse(both), snrx.analyse(first, SECOND)):
        pd.testing.assert_frame_equal(found[NUMBERS], expected)


def test_the_commands_issue_record_and_analyse_several_files(tmp_path):
    def run(*words):
        result = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
        assert result.exit_code == 0
        return result.stdout

    sheet, files = filled(), [tmp_path / name for name in ("1.csv", "2.csv")]
    sheet[:10].to_csv(files[0], index=False)
    sheet[10:].to_csv(files[1], index=False, sep=";")
    snrx.save_plan(PLAN, path := tmp_path / "plan.toml")
    run("issue", path, "--runs", 24, "-o", path)
    assert snrx.load_plan(path) == ISSUED
    together = run("analyse", path, *files, "--format", "csv")
    run("record", path, files[1], "-o", path)
    assert run("analyse", path, files[0], "--format", "csv") == together
    assert snrx.load_plan(path) == snrx.record(ISSUED, sheet[10:])


def test_a_moved_run_costs_a_run_or_two_however_the_sheet_is_brought(tmp_path):
    kept = snrx.record(MISSILE, FILES / "in-parts-moved.csv")
    assert 0 <= needed(kept) - needed(MISSILE) <= 2
    assert needed(brought("in-parts", "in-parts-moved.csv", tmp_path, "table")) == needed(kept)


@pytest.mark.slow
def test_a_lost_run_is_made_up_by_one_new_run():
    plan = snrx.issue(MISSILE)
    sheet = filled(plan)
    sheet.loc[4, "Response"], sheet.loc[36:, "Response"] = "lost", None
    kept = snrx.record(plan, sheet[:36])
    assert abs(needed(kept) - len(sheet)) <= 1
    later = snrx.design(kept, len(sheet), randomise=True)
    statuses = ["made"] * 4 + ["lost"] + ["made"] * 31 + ["to do"] * (len(sheet) - 36) + ["new"]
    assert later.Status.tolist() == statuses
    pd.testing.assert_frame_equal(later.iloc[:-1, :4], sheet.iloc[:, :4], check_dtype=False)

    reissued = snrx.issue(kept, len(sheet))
    assert snrx.analyse(reissued).note[0] == snrx.analyse(kept).note[0]
    rest = later[36:].assign(Response="Hit")
    rest.loc[len(sheet), "Range"] = 12
    done = snrx.record(reissued, rest)
    assert made_count(done) == len(sheet)
    note = snrx.analyse(done).note[0]
    assert f"run {len(sheet) + 1} (Range 12, not" in note
    assert "1 run was lost: run 5." in note and "early look" not in note


@pytest.mark.parametrize("way", ["table", "optimal", "record"])
def test_a_test_stopped_in_the_middle_of_a_day_goes_on_from_there(way, tmp_path):
    if way == "record":
        plan = snrx.record(snrx.load_plan(FILES / "mid-day.toml"), FILES / "mid-day.csv")
    else:
        plan = brought("mid-day", "mid-day.csv", tmp_path, way)
    sheet, printed = snrx.design(plan, randomise=True), pd.read_csv(FILES / "mid-day.csv")
    assert sheet.Day.tolist() == printed.Day.tolist()
    assert (sheet.Status == "made").tolist() == [True] * 100 + [False] * 100
    assert set(sheet.Jamming[sheet.Day == 3]) == {"off"}
    assert sheet.Operator[:120].tolist() == printed.Operator[:120].tolist()


@pytest.mark.parametrize("seed", range(6))
def test_any_split_into_parts_in_any_order_gives_the_same_analysis(seed):
    rng, sheet = np.random.default_rng(seed), filled()
    plan = (ISSUED, PLAN)[seed % 2]
    parts, which = [], rng.integers(3, size=len(sheet))
    for part in rng.permutation(3):
        is_in = (which == part) | (rng.random(len(sheet)) < 0.2)
        with_blanks = sheet.assign(Response=sheet.Response.where(is_in).str.upper())
        rows = (sheet[is_in], with_blanks)[rng.integers(2)].sample(frac=1, random_state=seed)
        parts.append(rows.rename(columns=(str, str.lower)[rng.integers(2)]))
    pd.testing.assert_frame_equal(
        snrx.analyse(plan, parts)[NUMBERS], snrx.analyse(plan, sheet)[NUMBERS]
    )
    assert "no result" not in snrx.analyse(plan, parts).note[0]


@pytest.mark.parametrize(
    ("column", "cell", "said"),
    [
        ("Response", "Miss", 'Response "Miss", not "Hit"'),
        ("Response", "lost", 'Response "lost", not "Hit"'),
        ("C", 0.5, "C 0.5, not"),
    ],
)
def test_a_conflict_is_refused_until_it_is_settled(column, cell, said):
    sheet = filled()
    first, other = snrx.record(ISSUED, sheet[:12]), sheet.copy()
    other.loc[0, column] = cell
    with pytest.raises(snrx.SnrxError, match=f"Run 1 now has {said}"):
        snrx.analyse(first, other)
    for prefer, expected in (("new", other), ("kept", sheet)):
        found = snrx.analyse(first, other, prefer=prefer)
        pd.testing.assert_frame_equal(found[NUMBERS], snrx.analyse(ISSUED, expected)[NUMBERS])


def test_a_part_without_run_numbers_is_never_guessed_into_place():
    sheet = filled().drop(columns="Run")
    first = snrx.record(ISSUED, sheet[:12])
    assert (made_count(first), len(snrx.design(first, randomise=True))) == (12, 24)
    with pytest.raises(snrx.SnrxError, match="no run numbers"):
        snrx.record(first, sheet[12:])
    assert made_count(snrx.record(first, sheet, prefer="new")) == 24
    assert made_count(snrx.record(first, sheet, prefer="kept")) == 12


def test_each_response_may_come_in_a_part_of_its_own():
    effect = {"low": 0.4, "high": 0.7}
    responses = [
        {"name": "Hit", "family": "binomial", "effect": effect},
        {"name": "Time", "family": "lognormal", "sigma": 1, "censor_at": 20, "effect": effect},
    ]
    plan = snrx.Plan(responses=responses, factors=PLAN.to_dict()["factors"], model={"order": 1})
    plan = snrx.issue(changed(plan, analysis={"test": "lr"}), 24)
    times = [*range(1, 20), *[">20"] * 5]
    sheet = snrx.design(plan, randomise=True).assign(Hit=[0, 1, 1] * 8, Time=times, Crew="red")
    parts = [sheet.drop(columns=["Time", "Crew"]), sheet.drop(columns="Hit")]
    pd.testing.assert_frame_equal(snrx.analyse(plan, parts), snrx.analyse(plan, sheet))
    assert set(snrx.design(snrx.record(plan, parts), randomise=True).Crew) == {"red"}


@pytest.mark.parametrize("kind", ["table", "optimal"])
def test_a_first_part_leaves_the_rest_of_a_brought_table(kind):
    plan = changed(PLAN, design={"rows": snrx.design(PLAN, 24), "kind": kind})
    sheet = filled(plan, 24 if kind == "table" else 30)
    kept = snrx.record(plan, sheet[-6:])
    later = snrx.design(kept, randomise=True)
    pd.testing.assert_frame_equal(later.iloc[:, :4], sheet.iloc[:, :4], check_dtype=False)
    assert made_count(kept) == (6 if kind == "table" else 30)


def test_auto_is_settled_by_the_sheet_alone():
    plan = changed(PLAN, analysis={"test": "auto"})
    sheet = filled(changed(plan, design={"seed": 5}), 240)
    sheet["C"] *= np.linspace(0.5, 1, 240)
    assert set(snrx.analyse(plan, sheet).test) <= {"lr", "firth"}


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"alpha": 0.3}, "α was 0.05, and is now 0.3."),
        ({"analysis": {"test": "wald"}}, "The test was lr, and is now wald."),
        ({"analysis": {"sides": 1}}, "is now lr, one-sided."),
        ({"model": {"order": 2}}, "The model has changed."),
        ({"requirement": {"threshold": 0.3, "true": 0.6}}, "The requirement has changed."),
    ],
)
def test_a_change_once_results_are_kept_is_no_longer_the_planned_analysis(changes, said):
    kept = snrx.record(changed(PLAN, alpha=0.05), filled())
    assert "planned analysis" not in snrx.analyse(changed(kept, target_power=0.9)).note[0]
    later = changed(kept, **changes)
    for plan in (later, snrx.issue(later, 30), snrx.record(later, filled())):
        assert said in snrx.analyse(plan).note[0]
    assert any(said in notice.detail for notice in instant_answer(later).notices())


def test_a_test_under_way_does_not_lead_with_its_early_look():
    first = snrx.record(ISSUED, filled()[:12])
    assert review(first).responses[0].verdicts[0].text.startswith("Under way 12 of the 24")
    so_far = " ".join(notice.text for notice in review(first).responses[0].so_far)
    assert review(first).is_under_way and "early look" in so_far and "etected" not in so_far
    for runs in (23, 24):
        over = review(snrx.record(first, filled()[:runs]))
        assert "etected" in over.responses[0].verdicts[0].lead
        assert not (over.is_under_way or over.responses[0].so_far)


@pytest.mark.parametrize("path", sorted((DATA / "version-1").glob("*-with-results.toml")))
def test_the_releases_plans_take_their_own_sheet_again_and_notice_a_change(path):
    plan = snrx.load_plan(path)
    again = snrx.record(plan, snrx.design(plan, randomise=True))
    pd.testing.assert_frame_equal(snrx.analyse(again)[NUMBERS], snrx.analyse(plan)[NUMBERS])
    assert "no longer the planned" in snrx.analyse(changed(plan, alpha=0.11)).note[0]


@pytest.mark.parametrize("numbers", [range(24), [f"R{n:02}" for n in range(1, 25)]])
def test_parts_merge_however_their_runs_are_numbered(numbers):
    sheet = filled().assign(Run=numbers)
    parts = [sheet[:12].rename(columns={"Run": "Run No."}), sheet[12:]]
    pd.testing.assert_frame_equal(
        snrx.analyse(PLAN, parts)[NUMBERS], snrx.analyse(PLAN, sheet)[NUMBERS]
    )


def test_a_column_that_one_part_lacks_is_asked_about():
    plan = changed(PLAN, response={"trials": 5})
    sheet = filled().assign(Response=[1, 4, 2, 3] * 6)
    parts = [sheet[:12], sheet[12:].assign(Trials=8)]
    with pytest.raises(snrx.SnrxError, match='"Trials" is blank'):
        snrx.analyse(plan, parts)
    parts[0] = parts[0].assign(Trials=5)
    pd.testing.assert_frame_equal(snrx.analyse(plan, parts), snrx.analyse(plan, pd.concat(parts)))


def test_a_day_with_a_lost_or_a_moved_run_costs_no_further_day():
    plan, sheet = snrx.load_plan(FILES / "mid-day.toml"), pd.read_csv(FILES / "mid-day.csv")
    sheet.loc[3, "Response"], sheet.loc[5, "Jamming"] = "lost", "off"
    kept = snrx.record(changed(plan, design={"runs": 200}), sheet)
    assert kept.groups == plan.groups
    assert snrx.design(kept, randomise=True).Run.tolist() == sheet.Run.tolist()
    assert snrx.design(kept, 240, randomise=True).Day.tolist()[200:] == [6] * 40
    assert any("repeat the lost run 4" in each.detail for each in sheet_notices(kept))


def test_a_sheet_that_ends_in_the_middle_of_a_day_goes_on_from_there():
    plan, printed = snrx.load_plan(FILES / "mid-day.toml"), pd.read_csv(FILES / "mid-day.csv")
    sheet = snrx.design(snrx.record(plan, printed[:90]), 200, randomise=True)
    assert sheet.Day.tolist() == printed.Day.tolist()
    assert set(sheet.Jamming[sheet.Day == 3]) == {"off"}


def test_new_runs_are_numbered_on_from_labels_such_as_r08(tmp_path):
    rows = "".join(f"R{run:02},a{run % 2},{run % 5}.5\n" for run in range(1, 9))
    (tmp_path / "made.csv").write_text(f"Run,A,Response\n{rows}")
    (tmp_path / "plan.toml").write_text(
        'response = {family = "normal", sigma = 1}\neffect = {mean = 3, delta = 1}\n'
        'factors = [{name = "A", levels = ["a0", "a1"]}]\n'
        'design = {kind = "table", file = "made.csv"}'
    )
    sheet = snrx.design(snrx.load_plan(tmp_path / "plan.toml"), 10, randomise=True)
    assert sheet.Run.tolist()[-3:] == ["R08", 9, 10]
