"""The page fits its screen, and works without a mouse or colour."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from dashboard import ROOT
from playwright.sync_api import expect

SIZES = {"laptop": (1366, 768), "projector": (1920, 1080), "tablet": (820, 1180)}
FAULTS = (ROOT / "tests/layout_faults.js").read_text()


def assert_sound(screen, with_axe):
    screen.page.mouse.move(0, 0)
    assert screen.page.evaluate(FAULTS) == []
    if with_axe:
        violations = Axe().run(screen.page).response["violations"]
        serious = [each for each in violations if each["impact"] in ("serious", "critical")]
        assert [(each["id"], each["nodes"][0]["html"]) for each in serious] == []


@pytest.mark.parametrize("theme", ["light", "dark"])
@pytest.mark.parametrize("size", SIZES)
def test_nothing_overlaps_or_is_cut_off(visit, server, size, theme):
    screen = visit(server.url, size=SIZES[size], color_scheme=theme)
    assert screen.page.locator("html").get_attribute("data-theme") == theme
    with_axe = size == "laptop"
    assert_sound(screen, with_axe)
    screen.press("All▾", "Vehicle failures, overdispersed", "Methods and simulation")
    screen.fill({"Replicates": 400})
    screen.confirm()
    steps = [
        (("Effects by term", "Cost and required terms"), "Troubled fits"),
        (("Present", "Terms"), "Runs by simulation"),
        (("Present", "Design"), "Run sheet"),
        (("Compare", "Pin current plan"), "Weakest term"),
        (("Pilot data", "Try the example"), "Upper limit"),
        (("Calculators▾", "Binary response"), "Total runs"),
        (("Calculators▾", "Contingency table"), "716 observations"),
    ]
    for presses, sign in steps:
        screen.press(*presses)
        expect(screen.page.get_by_text(sign, exact=True).first).to_be_visible()
        screen.settle()
        assert_sound(screen, with_axe)
    screen.press("Plan")
    screen.fill({"Mean": -1})
    assert_sound(screen, with_axe)


def test_every_example_fits_a_laptop_without_scrolling(screen):
    screen.press("All▾")
    titles = screen.page.locator(".examples .menu-items button").all_text_contents()
    screen.page.keyboard.press("Escape")
    assert len(titles) == 8
    for title in titles:
        screen.press("All▾", title)
        for part in (
            ".headline",
            "#f-design-runs",
            "#f-target-power",
            ".plot .chart",
            ".tables-body table",
        ):
            expect(screen.page.locator(part).first).to_be_in_viewport(ratio=0.99, timeout=2000)


def test_the_keyboard_alone_is_enough(screen):
    keyboard = screen.page.keyboard

    def tab_to(name):
        for _ in range(150):
            keyboard.press("Tab")
            focused = screen.page.evaluate(
                "document.activeElement.ariaLabel ?? document.activeElement.textContent"
            )
            if focused.startswith(name):
                return
        raise AssertionError(f"Tab never reaches {name}")

    tab_to("Gamma")
    keyboard.press("Enter")
    screen.settle()
    tab_to("Help on Dispersion")
    assert "coefficient of variation" in screen.text(".tip")
    tab_to("Difference slider")
    keyboard.press("ArrowRight")
    screen.settle()
    assert screen.field("Difference").input_value() == "6.1"
    tab_to("Power against runs")
    keyboard.press("ArrowRight")
    assert screen.text(".tip").startswith("Runs: 19")


def test_curves_differ_without_colour_even_with_many_terms(screen):
    screen.press("Add factor", "Add factor")
    styles = screen.page.locator(".plot .curve").evaluate_all(
        "curves => curves.map(c => [c.getAttribute('stroke'), c.getAttribute('stroke-dasharray')])"
    )
    coloured = [dashes for colour, dashes in styles if "series" in colour]
    assert (len(styles), len(coloured), len(set(coloured))) == (15, 5, 5)
