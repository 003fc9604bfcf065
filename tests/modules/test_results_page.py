"""From a new plan to its run sheet, its results and a report."""

import io

import numpy as np
import pandas as pd
import pytest
from folders import DATA, EXAMPLES

import snrx
from snrx.modules.results.verdict import verdict_tiles

PARTS = DATA / "results-in-parts"


def test_a_new_plan_goes_to_a_run_sheet_its_results_and_a_report(screen, tmp_path):
    screen.start()
    screen.fill({"Budget": 72})
    screen.press("Design")
    sheet = pd.read_csv(io.BytesIO(screen.download("Download CSV")))
    factor = sheet.columns[1]
    chances = np.where(sheet[factor] == sheet[factor].min(), 0.25, 0.85)
    hits = np.random.default_rng(1).random(len(sheet)) < chances
    sheet["Response"] = np.where(hits, "Hit", "Miss")

    screen.press("Data", "Results")
    sheet.replace({"Response": {"Miss": "maybe"}}).to_csv(tmp_path / "typo.csv", index=False)
    screen.upload("Upload results", tmp_path / "typo.csv")
    assert f'Line {np.argmin(hits) + 2}: "Response" holds "maybe"' in screen.text("body")

    sheet.to_csv(tmp_path / "results.csv", index=False)
    screen.upload("Upload results", tmp_path / "results.csv")
    assert f"Detected: {factor}" in screen.notices
    assert screen.headline.startswith(f"Detected: {factor}"), "the verdict leads the page"
    assert screen.page.get_by_role("img", name="Effects, with").is_visible()
    shown = screen.table("Each term")
    assert b"print(tests" in screen.download("R code")

    (tmp_path / "plan.toml").write_bytes(screen.download("File", "Save"))
    found = snrx.analyse(snrx.load_plan(tmp_path / "plan.toml")).set_index("term")
    weakest = found.p_value.idxmax()
    assert float(shown[weakest]["p-value"]) == pytest.approx(found.p_value.max(), rel=0.05)
    report = screen.download("Report", "Web page report").decode()
    assert f"Detected: {factor}" in report and "print(tests" in report


def test_an_issued_sheet_comes_back_in_two_parts_with_a_conflict(screen, tmp_path):
    def bring(label, part):
        part.to_csv(tmp_path / "part.csv", index=False)
        screen.upload(label, tmp_path / "part.csv")

    screen.upload("Open", PARTS / "in-parts.toml")
    screen.press("Design")
    issued = screen.download("Download CSV")
    sheet = pd.read_csv(io.BytesIO(issued))
    assert screen.value("Size") == "issued"
    screen.fill({"Alpha": 0.1})
    assert "The run sheet is out of date." in screen.notices
    workbook = io.BytesIO(screen.download("Download that one again"))
    again = pd.read_excel(workbook, engine="openpyxl")
    pd.testing.assert_frame_equal(again, sheet, check_dtype=False)
    screen.press("Undo")
    assert "out of date" not in screen.notices and screen.download("Download CSV") == issued

    chances = np.where(sheet.Light == "day", 0.9, 0.35)
    hits = np.random.default_rng(1).random(len(sheet)) < chances
    sheet["Response"] = np.where(hits, "Hit", "Miss")
    sheet.loc[11, "Range"], sheet.loc[6, "Response"] = 18, "lost"
    bring("Upload design", sheet[:36])
    assert screen.headline.startswith("Under way") and "run 12 (Range 18, not" in screen.notices

    assert not screen.page.locator(".dropdown-menu.show").count()

    first, second = screen.saved_plan(), sheet[30:].copy()
    second.loc[30, "Response"] = "Miss" if hits[30] else "Hit"
    bring("Upload results", second)
    assert "Run 31 now has Response" in screen.notices and screen.saved_plan() == first
    screen.press("Keep the earlier ones")
    assert screen.headline.startswith("Detected: Light")
    kept = screen.saved_plan()
    pd.testing.assert_frame_equal(
        snrx.analyse(kept).drop(columns="note"), snrx.analyse(first, sheet).drop(columns="note")
    )

    screen.fill({"Alpha": 0.2})
    assert "no longer the planned analysis. α was 0.05, and is now 0.2." in screen.notices
    assert "not the planned analysis" in screen.headline
    screen.fill({"Show the columns": True})
    assert screen.value("Role of Response") == "result"
    screen.press("Design")
    screen.press("Remove table")
    assert f"removed the results of {len(sheet) - 1} runs" in screen.messages
    assert screen.saved_plan().sheet.rows == kept.sheet.rows


def test_a_question_holds_a_sheet_back_and_a_refusal_goes_with_its_plan(screen, tmp_path):
    screen.upload("Open", PARTS / "in-parts.toml")
    screen.press("Data", "Results")
    sheet = pd.read_csv(PARTS / "in-parts-1.csv")
    sheet.assign(Response=None).to_csv(tmp_path / "empty.csv", index=False)
    screen.upload("Upload results", tmp_path / "empty.csv")
    assert "holds no results" in screen.text("body")
    screen.upload("Open", PARTS / "in-parts.toml")
    assert "holds no results" not in screen.text("body")

    sheet.replace({"Response": {"Miss": "x"}}).to_csv(tmp_path / "x.csv", index=False)
    screen.upload("Upload results", tmp_path / "x.csv")
    assert not screen.saved_plan().design.results
    screen.field("Answer about Response").select_option("Response: x=0")
    screen.settle()
    found = snrx.analyse(screen.saved_plan(), table="means")
    expected = snrx.analyse(snrx.load_plan(PARTS / "in-parts.toml"), sheet, table="means")
    pd.testing.assert_frame_equal(found, expected)


def test_the_example_with_a_hit_and_a_censored_time_goes_to_a_report(screen):
    screen.press("File", "Sight upgrade: hit probability and time to detect")
    assert "moves Time to detect from 35 s to 50 s" in screen.headline
    screen.fill({"Editing": "Time to detect", "Chart": "Time limit"})
    assert screen.chart["panels"][0]["rules"][0]["label"].startswith("Stopped at 60 s")
    report = screen.download("Report", "Web page report").decode()
    assert "Time to detect" in report and "Hit" in report


def test_questions_that_are_all_under_way_say_so_once():
    plan = snrx.issue(snrx.load_plan(EXAMPLES / "job-7-hit-probability.toml"))
    sheet = snrx.design(plan, randomise=True)
    sheet.loc[:19, "Response"] = [1, 1, 1, 0] * 5
    assert [tile.value for tile in verdict_tiles(snrx.record(plan, sheet))] == ["Under way"]
