"""Nested factors, limits, days and operators in the browser."""

import io

import numpy as np
import pandas as pd
from folders import EXAMPLES

import snrx


def test_the_example_with_five_days_and_ten_operators_goes_to_an_analysed_result(screen, tmp_path):
    screen.open_example("Miss distance in five days")
    assert "5 days at 12 runs each and 10 operators at 6 runs each" in screen.headline
    screen.press("Design")
    sheet = pd.read_csv(io.BytesIO(screen.download("Download CSV")))
    assert sheet["Seeker"].isna().equals(sheet["Weapon"] == "gun")
    shift = sheet["Seeker"].map({"IR": -0.5, "RF": 0.5}).fillna(0)
    sheet["Response"] = np.random.default_rng(1).lognormal(1.6 + shift, 0.5).round(2)
    sheet.to_csv(tmp_path / "results.csv", index=False)
    screen.press("Data", "Results")
    screen.upload("Upload results", tmp_path / "results.csv")
    assert "Seeker" in screen.headline.partition(".")[0]
    assert b"x2[is.na(x2)] <- 0" in screen.download("R code")
    report = screen.download("Report", "Web page report").decode()
    assert "Seeker applies only when Weapon is missile." in report


def test_the_example_can_be_entered(screen):
    screen.start()
    screen.fill({"Factor 1 name": "Weapon", "Factor 1 levels": "gun, missile", "Details": True})
    screen.fill({"Factor 2 name": "Seeker", "Factor 2 levels": "IR, RF"})
    screen.fill({"Factor 2 applies": "Only when Weapon is missile"})
    screen.press("Title, cost and design", "Add days or operators")
    screen.fill({"Number available": 5})
    screen.press("Add days or operators")
    second = screen.page.get_by_role("group", name="Group 2")
    for name, text in (("Group", "Operator"), ("Number available", "10")):
        second.get_by_role("textbox", name=name, exact=True).fill(text)
        screen.settle()
    screen.fill({"Crosses the other groups": True})
    saved, example = screen.saved_plan(), snrx.load_plan(EXAMPLES / "job-9-days-and-operators.toml")
    assert saved.factors[:2] == example.factors[:2]
    for group, wanted in zip(saved.groups, example.groups, strict=True):
        assert group.model_copy(update={"sd": wanted.sd}) == wanted


def test_a_constrained_cubic_can_be_entered(screen):
    screen.start()
    screen.fill({"Factor 1 name": "A", "Factor 1 levels": "110 to 180"})
    screen.fill({"Factor 2 name": "B", "Factor 2 levels": "17 to 23", "Model": "Full quadratic"})
    screen.press("Design")
    screen.fill(dict.fromkeys(("A^3", "B^3", "A^2:B", "A:B^2"), True))
    screen.fill({"Limit 1: A ×": 2, "Limit 1: B ×": 70, "Limit 1: Sum at least": 1970})
    assert "leaves no room for runs" in screen.problems
    screen.fill({"Limit 1: Sum at least": 1550})
    sheet = pd.read_csv(io.BytesIO(screen.download("Download CSV")))
    assert (2 * sheet["A"] + 70 * sheet["B"]).min() == 1550 and sheet["A"].nunique() >= 4
