"""Several responses on one design."""

import pandas as pd
import plans
import pytest
from report_readers import counts, made, shares

import snrx
from snrx.core.answer.answer import instant_answer
from snrx.core.answer.charts.spec import ChartOptions
from snrx.core.answer.charts.views import chart_views
from snrx.core.answer.comparison import compare, comparison_table
from snrx.core.plan.files import parse_plan, plan_text
from snrx.core.plan.link import plan_from_link, plan_link

RESPONSES = [
    {"name": "hit", "family": "binomial", "effect": {"low": 0.5, "high": 0.8}},
    {"name": "miss", **plans.GAMMA, "effect": {"mean": 20, "delta": [4, 9]}},
    {"name": "faults", "family": "poisson", "effect": {"low": 2, "high": 4}},
]
SHARED = {"factors": plans.factors(2, 3), "design": {"kind": "factorial", "runs": 60}}
PLAN = snrx.Plan(responses=RESPONSES, **SHARED)


def alone(response):
    own = {key: value for key, value in response.items() if key != "effect"}
    return snrx.Plan(response=own, effect=response["effect"], **SHARED)


@pytest.mark.parametrize(
    "call", [snrx.power, snrx.size, snrx.detectable, lambda plan: snrx.recommend(plan, False)]
)
def test_each_response_has_the_numbers_that_it_would_have_alone(call):
    table = call(PLAN)
    assert table.columns[0] == "response" and table.columns[-1] == "note"
    for response in RESPONSES:
        expected = call(alone(response))
        rows = table[table["response"] == response["name"]].reset_index(drop=True)
        pd.testing.assert_frame_equal(rows[list(expected)], expected, check_dtype=False)


def test_the_headline_names_the_response_that_sets_the_size():
    answer, table = instant_answer(PLAN), snrx.recommend(PLAN, simulate=False)
    hardest = table.loc[table["runs"].idxmax()]
    said = answer.headline()
    assert said.lead == f"{hardest['runs']:,} runs"
    assert f"{hardest['response'].capitalize()} needs the most runs" in said.context
    assert "for that response alone" in answer.summary_table().notes[0]
    assert comparison_table(compare(PLAN)).rows[0][5] == f"{hardest['runs']:,}"


def test_the_chart_the_report_and_the_run_sheet_cover_every_response(blank_figures):
    answer, names = instant_answer(PLAN), [response["name"] for response in RESPONSES]
    assert [key.label for key in chart_views(answer)[0].build().legend] == names
    assert len(chart_views(answer, ChartOptions(response=1))[1].build().panels) == 2
    read = made(PLAN, simulate=False)
    needed = snrx.recommend(PLAN, simulate=False).groupby("response", sort=False)["runs"].max()
    assert counts(read.table("Each response's count")["Runs needed"]) == list(needed)
    assert all(f"Which factors matter: {name}" in read.text for name in names)
    assert set(names) <= set(snrx.design(PLAN, randomise=True))


def test_an_easier_response_is_judged_at_the_size_that_will_be_run(blank_figures):
    read, runs = made(PLAN, simulate=False), instant_answer(PLAN).runs
    said = read.text.partition("faults: ")[2].partition(", with")[2]
    least = snrx.power(alone(RESPONSES[2]), "lr", runs)["power"].min()
    assert shares([said]) == pytest.approx([least], abs=0.02)


def test_an_easier_responses_table_has_its_power_at_the_size_that_will_be_run():
    answer = instant_answer(PLAN)
    (terms,) = next(view for view in answer.table_views(2) if view.key == "terms").build()
    assert answer.of_response(2)[0].count.runs < answer.runs
    assert terms.headers[2:4] == ("Power at 60", f"Power at {answer.runs:,}")


def test_one_response_looks_no_busier():
    answer = instant_answer(alone(RESPONSES[0]))
    assert "response" not in snrx.power(answer.plan) and "sets" not in answer.headline().rest
    assert answer.table_views()[0].key == "terms" and chart_views(answer)[0].key == "runs"


def test_the_plan_survives_a_file_and_a_link():
    assert parse_plan(plan_text(PLAN).encode()) == plan_from_link(plan_link(PLAN)) == PLAN


@pytest.mark.parametrize(
    ("tables", "field", "advice"),
    [
        ({"responses": [RESPONSES[0]] * 2}, "responses.1.name", "Rename one"),
        ({"responses": [{**RESPONSES[0], "name": "A"}]}, "responses.0.name", "Rename one"),
        ({"responses": [{**RESPONSES[0], "name": None}]}, "responses.0.name", "needs a name"),
        ({"responses": [{**RESPONSES[0], "effect": None}]}, "responses.0.effect", "Add an effect"),
        ({"responses": RESPONSES * 3}, "responses", "limit is 8"),
        ({"responses": RESPONSES, "effect": {"delta": 1}}, "effect", "Move it"),
        (
            {"responses": [RESPONSES[2], {**RESPONSES[0], "effect": {"low": 0.5, "high": 2}}]},
            "responses.1.effect.high",
            "below 1",
        ),
        ({"responses": RESPONSES, "analysis": {"test": "firth"}}, "analysis.test", "auto"),
    ],
)
def test_a_fault_names_its_response(tables, field, advice):
    with pytest.raises(snrx.SnrxError, match=advice) as refusal:
        snrx.Plan(**SHARED, **tables)
    assert refusal.value.field == field
