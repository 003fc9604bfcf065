"""The examples are what a new user sees first."""

import pytest
from folders import EXAMPLES

import snrx
from snrx.core.answer.answer import instant_answer, simulated_answer
from snrx.modules.state.answers import LONG_SECONDS


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_an_example_has_a_count_and_opens_without_a_caution(path):
    answer = instant_answer(snrx.load_plan(path))
    assert answer.runs
    assert [notice.text for notice in answer.notices() if notice.tone in ("warn", "bad")] == []
    assert answer.simulation_seconds <= LONG_SECONDS, "it is confirmed without being asked"


@pytest.mark.slow
def test_separation_is_shown_as_a_share_since_terms_differ_in_their_replicates():
    answer = simulated_answer(instant_answer(snrx.load_plan(EXAMPLES / "paper-logistic.toml")))
    table = next(view for view in answer.table_views() if view.key == "simulation").build()[0]
    shown = [float(row[table.headers.index("Separated")].rstrip("%")) for row in table.rows]
    details = [outcome.details for outcome in answer.leading.needed.outcomes.values()]
    assert len({each["replicates"] for each in details}) > 1 and any(shown)
    assert shown == pytest.approx([100 * d["separated"] / d["replicates"] for d in details], 0.05)
