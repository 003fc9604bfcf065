"""From pilot data to an assured count, a half-filled sheet and the added runs, in a browser."""

import io

import numpy as np
import pandas as pd
from plans import NORMAL, default_plan

import snrx


def test_a_pilot_leads_to_an_assured_count_and_half_a_sheet_to_more_runs(screen, tmp_path):
    random = np.random.default_rng(2)
    snrx.save_plan(default_plan((2, 2), NORMAL, {"mean": 10, "delta": 1}), tmp_path / "plan.toml")
    screen.upload("Open", tmp_path / "plan.toml")
    assert not screen.field("Range of σ").is_visible() and "wrong guesses" not in screen.notices
    screen.fill({"Chart": "Which guess matters"})
    assert screen.chart["rows"][0][0] == "Standard deviation, 0.8 to 1.25"

    pd.DataFrame({"Response": random.normal(10, 1, 12)}).to_csv(tmp_path / "pilot.csv", index=False)
    screen.press("Data", "Pilot data")
    screen.upload("Upload pilot data", tmp_path / "pilot.csv")
    screen.fill({"Fit it as": "Measurement (normal)"})
    screen.press("Use these in the plan", "Plan")
    plan = screen.saved_plan()
    assert screen.value("Range of σ") == "{:g} to {:g}".format(*plan.uncertainty.sigma)
    row = snrx.recommend(plan, simulate=False).iloc[0]
    assert f"It reaches 80% with {row.assured_runs} runs" in screen.notices

    screen.fill({"Range of σ": "2 to 1"})
    assert "is not below the high end" in screen.problems
    screen.press("Undo")
    screen.fill({"Budget": row.assured_runs})
    screen.press("Design")
    sheet = pd.read_csv(io.BytesIO(screen.download("Download CSV")))
    half = len(sheet) // 2
    sheet.loc[: half - 1, "Response"] = random.normal(10, 2.5, half)
    sheet.to_csv(tmp_path / "half.csv", index=False)
    screen.press("Data", "Results")
    screen.upload("Upload results", tmp_path / "half.csv")
    runs = snrx.resize(screen.saved_plan()).runs[0]
    assert f"Add {runs - len(sheet)} runs to the planned {len(sheet)}" in screen.notices
    tests = screen.page.get_by_text("Each term, by")
    assert "have no result" in screen.notices and not tests.is_visible()
    screen.page.get_by_text("Take an early look").click()
    assert tests.is_visible()

    following = pd.read_excel(io.BytesIO(screen.download("Next run sheet")), engine="openpyxl")
    assert (len(following), following.Response.count()) == (runs, half)
    screen.settle()
    assert f"Keep to the planned {runs}" in screen.notices
    assert screen.value("Budget") == str(runs)


def test_a_groups_range_is_typed_beside_it_once_ranges_are_asked_for(screen, tmp_path):
    plan = default_plan((2,), NORMAL, groups=[{"name": "Day", "size": 4, "sd": 0.5}])
    snrx.save_plan(plan, tmp_path / "plan.toml")
    screen.upload("Open", tmp_path / "plan.toml")
    screen.press("Response and effect", "Add ranges for the guesses")
    screen.fill({"Range of Day SD": "0.3 to 1"})
    assert screen.saved_plan().uncertainty.groups == (("Day", (0.3, 1.0)),)
    assert "wrong guesses" in screen.notices
