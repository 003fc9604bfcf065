"""The page fits its screen, and works without a mouse or colour."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from folders import ROOT

FAULTS = (ROOT / "tests/support/layout_faults.js").read_text()
LONG_NAMES = {
    "Factor 1 name": "Countermeasure state",
    "Factor 2 name": "Electro_optical_sensor_line_of_sight_stabilisation",
}


def faults(screen):
    screen.page.mouse.move(0, 0)
    screen.settle()
    return screen.page.evaluate(FAULTS)


def serious_violations(screen):
    """Once no table is faded for being out of date."""
    screen.page.wait_for_function(
        """() => [...document.querySelectorAll(".numbers")].every((table) => {
            for (let at = table; at && table.checkVisibility(); at = at.parentElement)
                if (getComputedStyle(at).opacity < 1) return false;
            return true;
        })"""
    )
    violations = Axe().run(screen.page).response["violations"]
    serious = [each for each in violations if each["impact"] in ("serious", "critical")]
    return [(each["id"], each["nodes"][0]["html"]) for each in serious]


@pytest.mark.parametrize(("size", "theme"), [((1280, 720), "light"), ((1920, 1080), "dark")])
def test_no_number_is_cut_and_no_label_overprinted(visit, server, size, theme):
    screen = visit(server.url, size=size, color_scheme=theme)
    assert screen.page.locator("html").get_attribute("data-bs-theme") == theme
    screen.open_example("Figure 4")
    assert faults(screen) == []
    assert serious_violations(screen) == []
    screen.open_example("Figure 6")
    screen.press("Title, cost and design")
    screen.fill({**LONG_NAMES, "Cost per run": "150,000", "Mean": "2.5, 3.5, 4.25"})
    screen.press("Compare", "Pin current plan")
    screen.fill({"Budget": 203})
    assert "$30,450,000" in screen.text(".numbers")
    for is_presenting in (False, True):
        screen.fill({"Present": is_presenting})
        for presses in (["Plan"], ["Design"], ["Calculators", "Binary response"], ["Compare"]):
            screen.press(*presses)
            assert faults(screen) == [], presses


def test_the_check_sees_a_cut_number_and_an_overprinted_label(screen):
    screen.page.add_style_tag(content=".tables-card { width: 150px } .facet { translate: 0 14px }")
    found = " ".join(faults(screen))
    assert 'cut: TD "342"' in found
    assert '"mean 0.7, difference 0.3" over text "Recommended' in found


def test_the_keyboard_alone_is_enough(screen):
    keyboard = screen.page.keyboard

    def tab_to(name):
        for _ in range(90):
            keyboard.press("Tab")
            focused = "document.activeElement.ariaLabel ?? document.activeElement.textContent"
            if screen.page.evaluate(focused).strip().startswith(name):
                return
        raise AssertionError(f"Tab never reaches {name}")

    def press(key):
        keyboard.press(key)
        screen.settle()

    tab_to("File")
    press("Enter")
    tab_to("Figure 6")
    press("Enter")
    tab_to(screen.chart["title"])
    press("ArrowRight")
    assert screen.text(".tip").startswith("Runs: 19")
    press("Enter")
    assert len(screen.chart["panels"]) == 1
    tab_to("Difference slider")
    tooltip = screen.page.get_by_role("tooltip")
    assert tooltip.count() == 0, "Tab passes over the labels"
    press("F1")
    assert "smallest change" in tooltip.inner_text()
    assert tooltip.bounding_box()["x"] > screen.page.locator(".sidebar").bounding_box()["width"]
    press("ArrowRight")
    assert screen.value("Difference") == "1.1, 1.5"
    press("Control+z")
    assert screen.value("Difference") == "1, 1.5"
