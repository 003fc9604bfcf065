"""Planning days and a hard-to-change factor in the browser."""

import re

from dashboard import share


def test_job_3_is_planned_from_nothing_and_confirmed_by_simulation(screen):
    screen.start()
    screen.press("Use 80/80")
    screen.fill({"Mean": 0.7, "Difference": 0.2, "Budget": 100, "Details": True})
    screen.fill({"Factor 1 name": "Jamming", "Factor 1 levels": "off, on"})
    screen.fill({"Factor 2 name": "Size", "Factor 2 levels": "short, long"})
    screen.fill({"Factor 1 is hard to change": True})
    assert "from 51% to 84%. That is a guess" in screen.text(".sidebar .hint")
    screen.fill({"Runs in each": 12, "Group SD": 0.7, "Cost of each": "$5k"})
    assert "100 runs do not make whole days of 12" in screen.problems
    screen.press("Use 96 runs")
    assert "19 days at 12 runs each" in screen.headline

    screen.simulate()
    assert re.search(r"\b(216|228) runs", screen.headline)
    assert re.search(r"Checked by [\d,]+ simulated tests", screen.notices)
    # By quadrature, apart from snrx: 0.551 and 0.782, each to about 0.02.
    terms = screen.table("each term's power")
    assert abs(share(terms["Jamming"]["Power at 96"]) - 0.551) < 0.03
    assert abs(share(terms["Size"]["Power at 96"]) - 0.782) < 0.03

    screen.fill({"Check by simulation": False, "Table": "Groups"})
    assert screen.table("More days")["12 (as planned)"]["Cost"] == "$95,000"

    screen.fill({"Table": "Terms"})
    screen.press("Remove group 1")
    assert "Day" not in screen.headline
    screen.press("Undo")
    assert (screen.value("Group"), screen.value("Group SD")) == ("Day", "0.7")
