"""The dashboard's main path, in a real browser."""

import io
import json
import re

import openpyxl
import pytest
from dashboard import ROOT, share
from playwright.sync_api import expect

import snrx

LOGISTIC = snrx.load_plan(ROOT / "examples/paper-logistic.toml")


def changed(plan, **tables):
    return snrx.Plan(**{**plan.to_dict(), **tables})


def assert_shows(screen, plan):
    """The headline and the table of terms agree with the library."""
    sizes, powers = snrx.size(plan), snrx.power(plan)
    assert screen.headline.startswith(f"{sizes.runs_all_terms[0]:,} runs")
    table = screen.table("Power by term")
    assert list(table) == list(powers.term)
    for term, power, runs in zip(powers.term, powers.power, sizes.runs, strict=True):
        assert share(table[term][f"Power at {powers.runs[0]}"]) == pytest.approx(power, abs=0.0011)
        assert table[term]["Runs needed"] == f"{runs:,}"


def chart(screen):
    return json.loads(screen.page.locator(".plot .chart:visible").get_attribute("data-chart"))


def test_opens_on_the_papers_examples_without_the_network(screen, server):
    assert_shows(screen, LOGISTIC)
    assert "The limit is B:C" in screen.headline
    assert "55% against 85%" in screen.text(".context")
    assert "Caution" in screen.notices
    expect(screen.page.locator(".plot .curve")).to_have_count(6)
    screen.press("κ, ψ")
    assert screen.table("κ and coefficients")["B[b1]"] == {
        "Parameter": "B[b1]",
        "κ": "0.7029",
        "Coefficient ψ": "0.3515",
    }
    screen.press("Terms")
    for example, power in {"Logistic": "69.4%", "Gamma": "93.6%", "Poisson": "94.0%"}.items():
        screen.press(example)
        assert screen.table("Power by term")["B"]["Power at 96"] == power
    assert all(url.startswith((server.url, "data:")) for url in screen.requests)


def test_family_factors_drag_simulation_and_download(screen):
    screen.fill({"Family": "Count (Poisson)", "Mean": 2.5, "Difference": 1.5})
    assert screen.table("Power by term")["A:C"]["Power at 96"] == "80.1%"

    screen.press("Remove C")
    screen.fill({"Factor 1 name": "Light", "Factor 2 levels": "optical, radar, laser, sonar"})
    factors = [
        {"name": "Light", "levels": ["a1", "a2"]},
        {"name": "B", "levels": ["optical", "radar", "laser", "sonar"]},
    ]
    plan = changed(
        LOGISTIC,
        response={"family": "poisson"},
        effect={"mean": 2.5, "delta": 1.5},
        factors=factors,
    )
    assert_shows(screen, plan)

    box, mouse, seen = screen.field("Difference slider").bounding_box(), screen.page.mouse, set()
    mouse.move(box["x"] + 0.3 * box["width"], box["y"] + box["height"] / 2)
    mouse.down()
    for along in (0.25, 0.2, 0.15):
        mouse.move(box["x"] + along * box["width"], box["y"] + box["height"] / 2)
        screen.settle()
        seen.add((screen.headline, screen.page.locator(".plot .curve").first.get_attribute("d")))
    mouse.up()
    assert len(seen) == 3, "the answer follows the slider before it is let go"
    delta = float(screen.field("Difference").input_value())
    plan = changed(plan, effect={"mean": 2.5, "delta": delta})
    assert_shows(screen, plan)

    screen.button("Simulate").click()
    expect(screen.page.locator(".plot .point").first).to_be_visible()
    screen.settle()
    simulated = snrx.power(plan, "simulation").set_index("term")
    shown = screen.table("SNRx beside simulation")["B"]
    assert share(shown["Simulated"]) == pytest.approx(simulated.power["B"], abs=0.0011)
    assert share(shown["Calibrated"]) == pytest.approx(simulated.calibrated_power["B"], abs=0.0011)

    screen.press("Methods and simulation")
    screen.fill({"Replicates": "10,000,000"})
    expect(screen.page.locator(".plot .point")).to_have_count(0)
    screen.button("Simulate").click()
    expect(screen.page.locator(".notices progress")).to_be_visible()
    screen.button("Python").click()
    expect(screen.page.locator("pre")).to_contain_text("'replicates': 10000000")
    screen.press("Cancel")
    expect(screen.button("Confirm by simulation")).to_be_visible()

    assert screen.download("Export▾", "Download PNG").startswith(b"\x89PNG")
    assert screen.download("Export▾", "Download PDF").startswith(b"%PDF")
    assert b"<svg" in screen.download("Export▾", "Download SVG")


def test_an_edit_stops_the_simulation_and_drops_its_results(screen):
    screen.press("Methods and simulation")
    screen.fill({"Replicates": 300_000})
    screen.button("Simulate").click()
    expect(screen.page.locator(".plot .point").first).to_be_visible()
    screen.fill({"Difference": 0.2})
    screen.page.wait_for_timeout(700)
    assert screen.page.locator(".plot .point, progress").count() == 0
    assert_shows(screen, changed(LOGISTIC, effect={"mean": 0.7, "delta": 0.2}))


@pytest.mark.parametrize(
    ("label", "value", "advice"),
    [
        ("Difference", "0.9", "below 0.6"),
        ("Mean", "seventy", "not a number"),
        ("Mean", "70", "above 0 and below 1"),
        ("Power", "0.01", "above 0.05 and below 1"),
        ("Budget, runs", "2000000", "1 to 1,000,000"),
    ],
)
def test_an_impossible_input_is_explained_beside_its_field(screen, label, value, advice):
    screen.fill({"Alpha": "5%", "Factor 1 name": "Light"})
    before = screen.field(label).input_value()
    screen.fill({label: value})
    field = screen.field(label)
    assert advice in screen.text(f"#{field.get_attribute('aria-describedby')}")
    assert field.input_value() == value
    assert screen.headline == "An input needs fixing."
    assert screen.field("Factor 1 name").input_value() == "Light"
    screen.fill({label: before})
    assert screen.headline.startswith("342 runs")


def test_lists_make_facets_and_hovering_reads_values(screen):
    screen.fill({"Mean": "0.5, 0.7", "Difference": "0.2, 0.3"})
    drawn = chart(screen)
    assert [panel["title"] for panel in drawn["panels"]][-1] == "mean 0.7, difference 0.3"
    assert (len(drawn["panels"]), drawn["columns"]) == (4, 2)
    assert "40% against 60%" in screen.text(".context"), "the headline is for the hardest scenario"
    budget = screen.page.locator(".plot svg > g").last.locator(".rule").nth(1).bounding_box()
    screen.page.mouse.move(budget["x"] + budget["width"] / 2, budget["y"] + 20)
    assert re.search(r"Runs: 96 .*B 69\.4%", screen.text(".tip"))


def test_questions_in_every_direction(screen):
    screen.press("Power in budget")
    assert screen.headline.startswith("24.7% power for the weakest term, B:C, with 96 runs")
    screen.press("Detectable difference")
    assert screen.headline.startswith(f"{100 * snrx.detectable(LOGISTIC).delta.max():.3g} points")
    assert chart(screen)["x_label"] == "Difference"
    screen.press("Map")
    drawn = chart(screen)
    ((row, column),) = drawn["outlined"]
    assert drawn["texts"][row][column] == "342"
    screen.button("Figure").click()
    expect(screen.page.locator("img.figure")).to_be_visible()


def test_costs_losses_and_required_terms(screen):
    screen.press("80/80", "Cost and required terms")
    screen.fill({"Cost per run": "$1,500", "Lost runs": "10%"})
    screen.press("A", "B")
    runs = snrx.size(
        changed(LOGISTIC, alpha=0.2, planning={"required_terms": ["A", "B"]})
    ).runs_all_terms[0]
    assert screen.headline.startswith(
        f"{runs} runs give every required term 80% power at 80% confidence"
    )
    scheduled = -(-runs * 10 // 9)
    assert (
        f"Schedule {scheduled} to allow for 10% lost. Cost ${scheduled * 1500:,}."
        in screen.text(".context")
    )


def test_methods_overlay_and_effects_by_term(screen):
    screen.press("Methods and simulation", "Wald", "Score")
    assert [key["label"] for key in chart(screen)["legend"]] == ["SNRx", "Wald", "Score"]
    screen.press("Effects by term")
    screen.fill({"Formula": "Likelihood ratio", "Own difference: B:C": 0.4, "Active: A": 0.25})
    effect = {"mean": 0.7, "delta": 0.3, "term_deltas": {"B:C": 0.4}, "background": {"A": 0.25}}
    assert_shows(screen, changed(LOGISTIC, effect=effect, analysis={"method": "lr"}))


def test_cell_means_follow_edits_to_the_factors(screen):
    screen.press("Remove C")
    screen.fill(
        {"Effect stated as": "A mean for each cell", "Mean at a1, b2": 0.3, "Mean at a2, b3": 0.6}
    )
    screen.fill({"Factor 2 levels": "b3, b1, b2"})
    factors = [{"name": "A", "levels": ["a1", "a2"]}, {"name": "B", "levels": ["b3", "b1", "b2"]}]
    means = [0.55, 0.55, 0.3, 0.6, 0.85, 0.85]
    assert_shows(screen, changed(LOGISTIC, factors=factors, effect={"cell_means": means}))
    screen.press("Means")
    expect(screen.page.get_by_role("table", name="Implied means")).to_be_visible()
    assert screen.text(".tables-body tbody").startswith("a1 b3 55% a1 b1 55% a1 b2 30%")


def test_a_saturated_design_offers_its_repairs(screen):
    screen.press("Remove C")
    screen.fill({"Factor 2 levels": 2, "Kind": "Full factorial", "Budget, runs": 4})
    assert "no error degrees of freedom" in screen.notices
    assert screen.table("Power by term")["A"]["Power at 4"] == "–"
    expect(screen.button("Drop A:B")).to_be_visible()
    screen.press("Use 8 runs")
    assert screen.table("Power by term")["A"]["Power at 8"].endswith("%")
    screen.fill({"Budget, runs": 10})
    assert "Use 8 or 12" in screen.text("#f-design-runs-problem")


def test_a_fraction_shows_its_aliases(screen):
    screen.fill({"Factor 2 levels": 2, "Factor 3 levels": 2})
    screen.press("Add factor", "Design")
    screen.fill({"Model": "Main effects", "Kind": "Regular fraction", "Resolution": "4"})
    expect(screen.page.get_by_text("A:B = C:D")).to_be_visible()
    expect(screen.page.locator("#judge-body")).to_contain_text("8-run fraction of resolution 4")


def test_awkward_labels_stay_text(screen):
    names = ["=1+1", "<b>x</b>", "距離 $5 to $10"]
    screen.fill({f"Factor {index} name": name for index, name in enumerate(names, 1)})
    screen.fill({"Factor 2 levels": 'None, NA, "=A1, B1"'})
    assert list(screen.table("Power by term"))[:3] == names
    assert all(name in screen.text(".plot .legend") for name in names)
    assert screen.page.locator("main b, aside b").count() == 0
    screen.page.get_by_label("Copy: Power by term").first.click()
    assert "\n'=1+1\t1\t92.5%" in screen.page.evaluate("navigator.clipboard.readText()")
    screen.press("Design")
    sheet = openpyxl.load_workbook(io.BytesIO(screen.download("Download Excel"))).active
    assert [cell.value for cell in sheet[1]][1:4] == names
    assert {cell.value for cell in sheet["C"][1:]} == {"None", "NA", "=A1, B1"}
    assert all(cell.data_type != "f" for row in sheet for cell in row)


def test_the_figure_copies_for_a_slide(screen):
    screen.press("Export▾", "Copy for a slide")
    expect(screen.page.get_by_text("Figure copied.")).to_be_visible()
    assert screen.page.evaluate("navigator.clipboard.read().then(items => items[0].types)") == [
        "image/png"
    ]


def test_the_calculators(screen):
    screen.press("Calculators▾", "Binary response")
    expect(screen.page.get_by_text("800 runs")).to_be_visible()
    assert screen.table("2. Signal-to-noise ratio")["1"]["Logit"] == "0.363"
    screen.fill({"Difference Δ": 0.5})
    expect(screen.field("Difference Δ")).to_have_attribute("aria-invalid", "true")
    screen.press("Calculators▾", "Contingency table")
    expect(screen.page.get_by_text("716 observations")).to_be_visible()
    screen.fill({"The true table": "50 50\n30 70"})
    expect(screen.page.get_by_text("190 observations")).to_be_visible()
