"""The examples are what a new user sees first."""

import pytest
from folders import EXAMPLES
from plans import default_plan
from report_readers import made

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


def test_a_plan_of_many_terms_is_confirmed_without_being_asked():
    plan = default_plan((2, 2, 2, 3, 3, 3, 4), {"family": "binomial"}, {"low": 0.6, "high": 0.8})
    assert 0 < instant_answer(plan).simulation_seconds <= LONG_SECONDS


@pytest.mark.slow
@pytest.mark.parametrize("format", ["html", "xlsx"])
def test_terms_that_are_left_to_the_formula_are_not_shown_as_simulated(format, blank_figures):
    effect = {"mean": 0.7, "delta": [0.2, 0.25]}
    plan = default_plan(
        (2, 2, 3, 4, 5),
        {"family": "binomial"},
        effect,
        design={"runs": 1920},
        simulation={"replicates": 800},
    )
    answer = simulated_answer(instant_answer(plan))
    tables = next(view for view in answer.table_views() if view.key == "simulation").build()
    assert len(tables) == 3
    for table in tables:
        terms = [row[table.headers.index("Term")] for row in table.rows]
        assert "D:E" in terms and terms.count("A") < terms.count("D:E")
    assert "were not simulated" in made(plan, format).text


@pytest.mark.slow
def test_separation_is_shown_as_a_share_since_terms_differ_in_their_replicates():
    answer = simulated_answer(instant_answer(snrx.load_plan(EXAMPLES / "paper-logistic.toml")))
    table = next(view for view in answer.table_views() if view.key == "simulation").build()[0]
    shown = [float(row[table.headers.index("Separated")].rstrip("%")) for row in table.rows]
    details = [outcome.details for outcome in answer.leading.needed.outcomes.values()]
    assert len({each["replicates"] for each in details}) > 1 and any(shown)
    assert shown == pytest.approx([100 * d["separated"] / d["replicates"] for d in details], 0.05)


@pytest.mark.slow
def test_a_sparse_model_of_many_terms_waits_to_be_asked():
    plan = default_plan((2,) * 18, {"family": "binomial"}, {"low": 0.6, "high": 0.8}, alpha=0.1)
    assert instant_answer(plan).simulation_seconds > LONG_SECONDS
