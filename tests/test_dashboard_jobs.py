"""The five planning jobs, each from the opening screen to a report."""

import io
import json
import subprocess
import sys

import docx
import numpy as np
import pandas as pd
import pytest
from dashboard import ROOT, share
from playwright.sync_api import expect

import snrx

DESIGN_FILES = ROOT / "tests/data/design-files"


def saved_plan(screen, tmp_path):
    (tmp_path / "plan.toml").write_bytes(screen.download("Save"))
    return snrx.load_plan(tmp_path / "plan.toml")


def word_report(screen):
    document = docx.Document(io.BytesIO(screen.download("Report▾", "Word report")))
    return " ".join(paragraph.text for paragraph in document.paragraphs)


def few_replicates(screen):
    screen.press("Methods and simulation")
    screen.fill({"Replicates": 1000})


def test_job_1_learns_that_the_budget_is_not_enough(screen, tmp_path):
    screen.press("Add factor", "80/80")
    screen.fill({"Factor 2 levels": 2, "Factor 3 levels": 2, "Kind": "Full factorial"})
    screen.fill({"Effect stated as": "Low and high", "High mean": 0.95, "Low mean": 0.85})
    screen.fill({"Budget, runs": 160})
    assert screen.table("Power by term")["A"]["Power at 160"] == "84.3%"
    assert "sparse" in screen.notices
    screen.confirm()
    at_budget = screen.table("SNRx beside simulation")["A"]
    assert share(at_budget["Simulated"]) == pytest.approx(0.82, abs=0.015)
    # docs/validation.md derives these two, with the null midway on the logit scale.
    assert share(at_budget["False alarms"]) == pytest.approx(0.307, abs=0.015)
    assert share(at_budget["Calibrated"]) == pytest.approx(0.737, abs=0.02)
    runs = snrx.size(saved_plan(screen, tmp_path), "simulation").runs_all_terms[0]
    assert runs > 160
    assert screen.headline.startswith(f"{runs} runs")
    assert screen.notices.startswith(f"SNRx is too hopeful. {runs} runs suffice.")
    assert f"{runs} runs suffice" in word_report(screen)


def test_job_2_repairs_its_model_keeps_its_shots_and_compares_costs(screen, tmp_path):
    screen.press("Gamma", "Add factor", "Cat: make D continuous", "80/80")
    factors = {
        "Light": "day, night",
        "Guidance": "optical, radar, laser",
        "Target": "t1, t2, t3, t4",
    }
    for index, (name, levels) in enumerate(factors.items(), 1):
        screen.fill({f"Factor {index} name": name, f"Factor {index} levels": levels})
    screen.fill({"Factor 4 name": "Range", "Factor 4 high": 25, "Factor 4 low": 5})
    screen.press("Design", "Range^2")
    screen.fill({"New rule: Light": "night", "New rule: Guidance": "optical"})
    screen.press("Disallow")
    assert "Light:Guidance cannot be estimated" in screen.notices
    assert "Light = night with Guidance = optical is not allowed" in screen.notices
    assert screen.table("Power by term")["Target"]["Power at 96"].endswith("%")
    screen.press("Drop Light:Guidance")
    assert "cannot be estimated" not in screen.notices

    fired = [
        ("day", g, f"t{t}", 5 + 5 * t) for g in ("optical", "radar", "laser") for t in (1, 2, 3, 4)
    ]
    pasted = "\n".join("\t".join(map(str, row)) for row in [(*factors, "Range"), *fired])
    screen.fill({"Use it as": "Runs already made", "Paste the design": pasted})
    screen.press("Read pasted")
    expect(screen.page.locator(".context")).to_contain_text("keeps the 12 runs already made")
    screen.press("Cost and required terms", "Compare")
    screen.fill({"Dispersion φ": "0.1, 0.3", "Cost per run": "150,000"})
    for shots in (36, 48, 60):
        screen.fill({"Budget, runs": shots, "Option name": f"{shots} shots"})
        screen.press("Pin current plan")
    expect(screen.page.get_by_role("rowheader", name="60 shots")).to_be_visible()
    options, plan = screen.table("Options"), saved_plan(screen, tmp_path)
    assert [row["Cost"] for row in options.values()] == ["$5,400,000", "$7,200,000", "$9,000,000"]
    for shots in (36, 48, 60):
        weakest = snrx.power(plan, runs=shots).power.min()
        assert share(options[f"{shots} shots"]["Power"]) == pytest.approx(weakest, abs=0.0011)
    assert list(screen.table("What differs")) == ["Budget (runs)"]

    screen.press("Design")
    sheet = pd.read_csv(io.BytesIO(screen.download("Download CSV")))
    assert len(sheet) == 60
    assert sorted(sheet.iloc[:12, 1:5].itertuples(index=False, name=None)) == sorted(fired)
    assert sheet.query("Light == 'night' and Guidance == 'optical'").empty
    few_replicates(screen)
    assert "optical" in word_report(screen)


def test_job_3_needs_more_days_not_more_messages(screen):
    days = [
        f"{day},{'On' if day % 2 else 'Off'},{size}" for day in range(1, 9) for size in "SL" * 6
    ]
    screen.press("Design", "80/80")
    screen.fill({"Difference": 0.2, "Paste the design": "\n".join(["Day,Jamming,Size", *days])})
    screen.press("Read pasted")
    screen.fill({"Role of Day": "Whole plot", "Or whole-plot SD": 0.7})
    expect(screen.page.get_by_role("cell", name="6 (whole plot)")).to_be_visible()
    assert screen.headline.startswith("288 runs")
    assert "in 24 whole plots" in screen.text(".context")
    screen.fill({"Grows by": "More runs in the same whole plots"})
    assert "more whole plots" in screen.headline
    screen.fill({"Grows by": "More whole plots"})
    assert "24 whole plots" in word_report(screen)


def test_job_4_takes_its_dispersion_from_pilot_data(screen, tmp_path):
    random = np.random.default_rng(4)
    pilot = pd.DataFrame({"Variant": list("XYZ") * 60, "Hours": random.choice([12, 24, 36], 180)})
    pilot["Failures"] = random.poisson(0.1 * pilot.Hours * random.gamma(2, 0.5, 180))
    pilot.loc[5, ["Hours", "Failures"]] = 0
    pilot.to_csv(tmp_path / "last-year.csv", index=False, sep=";")
    screen.press("Poisson", "Pilot data")
    screen.fill({"Factor 1 name": "Variant", "Factor 1 levels": "X, Y, Z", "Factor 3 levels": 2})
    screen.fill({"Exposure": 24, "Effect stated as": "Mean and ratio", "Ratio": 2})
    screen.upload("Upload pilot data", tmp_path / "last-year.csv")
    expect(screen.page.get_by_text("Left out: line 7")).to_be_visible()
    screen.press("Use the negative binomial")
    expect(screen.page.get_by_role("rowheader", name="Upper limit")).to_be_visible()
    low, estimate, high = (
        int(row["Runs needed"]) for row in screen.table("Runs needed across").values()
    )
    assert low < estimate < high
    screen.press("Use these in the plan")
    plan = saved_plan(screen, tmp_path)
    assert plan.effect.mean[0] == pytest.approx(pilot.Failures.sum() / pilot.Hours.sum(), rel=1e-3)
    assert plan.response.dispersion[0] == pytest.approx(0.5, abs=0.2)
    assert (plan.response.exposure, plan.effect.ratio) == (24, (2,))
    assert screen.headline.startswith(f"{estimate} runs")
    few_replicates(screen)
    assert "negative binomial" in word_report(screen)


def test_job_5_reproduces_their_figure_and_shows_the_worst_case(screen, tmp_path):
    cells = [f"a{a},b{b},c{c}" for a in (1, 2) for b in (1, 2, 3) for c in (1, 2, 3, 4)] * 2
    lines = [f"{number},{cell},." for number, cell in enumerate(cells, 1)]
    (tmp_path / "theirs.csv").write_text("\n".join(["RunOrder,Site,Mode,Threat,Y", *lines]))
    screen.fill({"Family": "Measurement (normal)", "Difference": 1, "Kind": "Brought table…"})
    screen.upload("Upload design", tmp_path / "theirs.csv")
    expect(screen.field("Role of Threat")).to_have_value("categorical")
    assert screen.field("Role of RunOrder").input_value() == "bookkeeping"
    screen.fill({"Pattern": "Alternating (JMP, skpr)"})
    theirs = screen.table("Power by term")
    # skpr's default gives 0.78452 and 0.93430.
    assert [theirs[term]["Power at 48"] for term in ("Threat", "Mode:Threat")] == ["78.5%", "93.4%"]
    screen.press("Use the worst case")
    assert share(screen.table("Power by term")["Mode:Threat"]["Power at 48"]) < 0.25
    expect(screen.page.locator("#judge-body")).to_contain_text("D-efficiency 100.0%")
    few_replicates(screen)
    assert "48-run table" in word_report(screen)


def test_a_detected_type_can_be_switched(screen):
    screen.press("Design")
    screen.upload("Upload design", DESIGN_FILES / "minitab-centre-points.csv")
    expect(screen.field("Role of Speed")).to_have_value("continuous")
    screen.fill({"Model": "Main effects", "Role of Speed": "Categorical factor"})
    assert screen.field("Factor 1 levels").input_value() == "200, 300, 400"
    assert screen.table("Power by term")["Speed"]["df"] == "2"
    screen.fill({"Role of Range": "Categorical factor"})
    assert "cannot be estimated" in screen.notices


def test_screen_report_command_and_script_give_the_same_numbers(screen, tmp_path):
    screen.press("Gamma")
    few_replicates(screen)
    screen.fill({"Factor 1 name": 'it\'s "A"', "Budget, runs": 77})
    screen.confirm()
    simulated = screen.table("SNRx beside simulation")
    screen.press("Terms")
    shown = screen.table("Power by term")
    screen.press("Python")
    script = {}
    exec(screen.page.locator("pre").text_content(), script)
    answers = script["answers"]

    saved_plan(screen, tmp_path)
    for question in ("power", "size", "detectable"):
        command = [sys.executable, "-m", "snrx", question, tmp_path / "plan.toml", "--format=json"]
        printed = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        assert printed == answers[question].to_dict("records")

    at_budget = answers["simulated"].query("runs == 77").reset_index()
    for index, term in enumerate(answers["power"].term):
        assert share(shown[term]["Power at 77"]) == pytest.approx(
            answers["power"].power[index], abs=0.0011
        )
        assert shown[term]["Runs needed"] == str(answers["size"].runs[index])
        assert shown[term]["Runs by simulation"] == str(answers["confirmed"].runs[index])
        assert float(shown[term]["Detects at 77"]) == pytest.approx(
            answers["detectable"].delta[index], rel=0.005
        )
        assert share(simulated[term]["Calibrated"]) == pytest.approx(
            at_budget.calibrated_power[index], abs=0.0011
        )

    document = docx.Document(io.BytesIO(screen.download("Report▾", "Word report")))
    in_word = [
        [cell.text.lstrip("▼ ") for cell in row.cells]
        for table in document.tables
        for row in table.rows
    ]
    web = screen.download("Report▾", "Web page report").decode()
    sheets = pd.read_excel(
        io.BytesIO(screen.download("Report▾", "Excel workbook")), sheet_name=None, engine="openpyxl"
    )
    in_excel = [
        v for sheet in sheets.values() for v in sheet.to_numpy().ravel() if isinstance(v, float)
    ]
    for row, power in zip(shown.values(), answers["power"].power, strict=True):
        assert list(row.values()) in in_word
        assert row["Power at 77"] in web
        assert np.isclose(in_excel, power, rtol=0, atol=1e-12).any()
