"""A requirement in a plan, in its answer and in its report."""

import pytest
from folders import EXAMPLES
from hypothesis import example, given
from hypothesis import strategies as st
from plans import examples
from requirement_plans import (
    BINOMIAL,
    LIGHT,
    NEW_LESS_OLD,
    POISSON,
    SYSTEM,
    days,
    demand,
    least,
)

import snrx
from snrx.core.answer.answer import instant_answer, simulated_answer, stages
from snrx.core.answer.charts.views import chart_views
from snrx.core.reports.report import report_document
from snrx.core.statistics.families import FAMILIES

NORMAL = {"family": "normal", "sigma": 2}
HITS_COMPARED = {**NEW_LESS_OLD, "measure": "hit_probability"}


@pytest.mark.parametrize(
    ("arguments", "keys", "field", "said"),
    [
        ((BINOMIAL, 0.8, 0.8), {}, "true", "equals the threshold"),
        ((BINOMIAL, 0.8, [0.7, 0.9]), {}, "true", "both sides"),
        ((BINOMIAL, 80, 90), {}, "threshold", "below 1"),
        ((BINOMIAL, 1, 0.9), {}, "threshold", "perfect"),
        ((POISSON, 0, 200), {"measure": "mtbf"}, "threshold", "mean time between failures"),
        ((BINOMIAL, 0.8, 0.9), {"measure": "mtbf"}, "measure", "poisson"),
        ((BINOMIAL, 0.8, 0.9), {"percentile": 90}, "percentile", "measurement"),
        ((NORMAL, 8, 9), {"percentile": 0.9}, "percentile", "use 90"),
        ((NORMAL, 8, 9), {"sequential": True}, "sequential", "binomial or Poisson"),
        ((NORMAL, 8, 9, {"factors": [LIGHT]}), {"where": {"Lite": "day"}}, "where", '"Light"'),
        (
            (NORMAL, 8, 9, {"factors": [LIGHT]}),
            {"where": {"Light": "dusk"}},
            "where",
            "not a level",
        ),
        ((NORMAL, -1, 0), {"compare": {"System": ["old", "old"]}}, "compare", "itself"),
        ((BINOMIAL, -0.1, 0), NEW_LESS_OLD, "baseline", "old level"),
        ((BINOMIAL, 0.8, 0.9), {"baseline": 0.8}, "baseline", "names the two systems"),
        ((BINOMIAL, 0.8, 0.9), {"scale": "ratio"}, "scale", "names the two systems"),
        ((NORMAL, [1, -1], 0), {}, "threshold", "lower one first"),
        ((NORMAL, [-1, 1], 2), {}, "true", "outside the limits"),
        ((NORMAL, [-1, 0, 1], 0.5), {}, "threshold", "too many"),
        ((POISSON, -0.8, 1), {**NEW_LESS_OLD, "scale": "ratio"}, "threshold", "possible ratio"),
        ((BINOMIAL, 0.8), {}, "true", "or the failures to allow"),
        ((BINOMIAL, 0.8, 0.9), {"allowed": 0}, "allowed", "not both"),
        ((NORMAL, 8), {"allowed": 0}, "allowed", "enter an expected value"),
        ((BINOMIAL, 0.8, 0.9, days(0.5, 4)), {"sequential": True}, "sequential", 'share a "Day"'),
        ((BINOMIAL, 0.1, 0), {**HITS_COMPARED, "baseline": 0.85}, "threshold", "enter -0.1"),
        ((BINOMIAL, 0.8, 0.9), {"better": "lower"}, "threshold", "Lower is better"),
        ((BINOMIAL, -0.1, 0.2), {**NEW_LESS_OLD, "baseline": 0.85}, "true", "1.05"),
        (({"family": "weibull", "shape": 3, "censor_at": 1}, 100, 200), {}, "threshold", "stopped"),
    ],
)
def test_a_faulty_requirement_is_refused_at_its_key(arguments, keys, field, said):
    with pytest.raises(snrx.SnrxError, match=said) as refusal:
        demand(*arguments, **keys)
    assert refusal.value.field == f"requirement.{field}"


def test_risks_that_no_size_can_meet_are_said_to_be():
    plan = demand(BINOMIAL, 0.5, 0.5001)
    with pytest.raises(snrx.SnrxError, match="No test of up to 1,000,000 runs meets both risks"):
        snrx.requirement(plan)
    assert "1,000,000" in instant_answer(plan).headline().text
    swept = snrx.requirement(demand(BINOMIAL, 0.5, [0.5001, 0.6]))
    assert swept.runs.isna().tolist() == [True, False]


def test_a_condition_that_is_never_run_is_named():
    tables = {
        "factors": [LIGHT, SYSTEM],
        "design": {"kind": "factorial", "exclude": [{"Light": "day", "System": "old"}]},
    }
    plan = demand(BINOMIAL, 0.8, 0.9, tables, where={"Light": "day", "System": "old"})
    with pytest.raises(snrx.SnrxError, match="no runs where Light is day and System is old"):
        snrx.requirement(plan)


def test_a_size_must_be_one_that_the_design_comes_in():
    plan = demand(BINOMIAL, 0.8, 0.9, {"factors": [LIGHT, SYSTEM], "design": {"kind": "factorial"}})
    assert least(plan).runs == 44
    with pytest.raises(snrx.SnrxError, match="not a multiple"):
        snrx.requirement(plan, runs=39)


def test_calls_refuse_a_plan_without_a_requirement_and_impossible_values():
    with pytest.raises(snrx.SnrxError, match="no requirement"):
        snrx.requirement(snrx.load_plan(EXAMPLES / "job-1-targeting.toml"))
    with pytest.raises(snrx.SnrxError, match="90 is not a possible probability"):
        snrx.operating_characteristic(demand(BINOMIAL, 0.8, 0.9), at=90)


@pytest.mark.parametrize(
    ("plan", "rule"),
    [
        (
            demand(BINOMIAL, 0.8, 0.9, measure="hit_probability"),
            "39 shots; pass with at most 5 misses.",
        ),
        (
            demand(POISSON, 100, 200, measure="mtbf"),
            "908 test hours; pass with at most 6 failures.",
        ),
        (
            demand({**POISSON, "units": "miles", "exposure": 100}, 100, 900, measure="mtbf"),
            "2 runs (200 miles); pass with no failures.",
        ),
        (demand(POISSON, 2, 3), "8 runs; pass with at least 20 events."),
    ],
)
def test_the_rule_is_in_the_planners_terms(plan, rule):
    assert least(plan).rule == rule


def test_a_count_set_by_the_effects_is_moved_off_a_saw_tooth():
    responses = [
        {"name": "miss", **NORMAL, "effect": {"delta": 1.34}},
        {"name": "hit", **BINOMIAL, "requirement": {"threshold": 0.8, "true": 0.9}},
    ]
    answer = instant_answer(snrx.Plan(alpha=0.2, responses=responses, factors=[LIGHT]))
    effects, required = answer.findings
    assert required.count.runs == 39 < effects.count.runs < 44 == answer.runs
    assert "Miss needs the most runs" in answer.headline().context
    table = next(view for view in answer.table_views(1) if view.key == "requirement").build()[0]
    assert table.rows[0][:3] == ("Recommended", "44", "6")


def test_a_budget_on_a_saw_tooth_is_offered_the_next_size_that_does():
    (notice,) = instant_answer(demand(BINOMIAL, 0.8, 0.9, {"design": {"runs": 41}})).notices()
    assert (notice.tone, notice.fixes[0].changes) == ("warn", {"design.runs": 44})


def test_a_comparison_that_a_design_mixes_up_with_another_factor_has_no_count():
    design = {"kind": "table", "rows": "System,Light\nold,day\nnew,night\n"}
    tables = {"factors": [SYSTEM, LIGHT], "model": {"order": 1}, "design": design}
    for response in (BINOMIAL, NORMAL):
        answer = instant_answer(demand(response, -0.3, 0, tables, baseline=0.8, **NEW_LESS_OLD))
        assert answer.runs is None
        assert "mixes the two levels up" in answer.headline().context


def test_a_first_estimate_comes_before_any_slow_design_is_built():
    factors = [{"name": name, "levels": list("abc")} for name in "ABCDEFGH"]
    plan = demand(BINOMIAL, 0.8, 0.9, {"factors": factors}, where={"A": "a", "B": ["a", "b"]})
    first = next(stages(plan))
    assert first.is_pending
    assert first.tiles()[1].value == "About 176 runs"


def test_simulation_replaces_the_formula_and_is_remembered():
    plan = demand({"family": "gamma", "dispersion": 0.31}, 20, 16)
    first = instant_answer(plan)
    simulated = simulated_answer(first, 1)
    assert [a.leading.count.basis for a in (first, simulated)] == ["large-sample", "simulation"]
    assert simulated.runs == least(plan).runs == instant_answer(plan).runs


def test_several_responses_each_have_their_rows():
    responses = [
        {"name": "hit", **BINOMIAL, "requirement": {"threshold": 0.8, "true": 0.9}},
        {
            "name": "miss",
            "family": "weibull",
            "shape": 2,
            "requirement": {"threshold": 10, "true": 8},
        },
    ]
    table = snrx.requirement(snrx.Plan(alpha=0.2, responses=responses))
    assert dict(zip(table.response, table.runs, strict=True)) == {"hit": 39, "miss": 15}


def test_the_report_of_a_sequential_test_has_a_sheet_to_tick_off():
    answer = instant_answer(snrx.load_plan(EXAMPLES / "job-6-reliability-hours.toml"))
    sheet = next(s for s in report_document(answer).sections if "When to stop" in s.heading)
    assert sheet.starts_page
    assert answer.runs == 57 and sheet.blocks[-1].rows[0] == ("24 to 120", "–", "3", "")
    assert sheet.blocks[-1].rows[-1] == ("1,368", "9", "10", "")


@pytest.mark.parametrize("misses", [6, 7])
def test_a_filled_in_run_sheet_is_judged_by_the_planned_rule(misses):
    tables = {"factors": [LIGHT, SYSTEM], "design": {"kind": "factorial"}}
    plan = demand(BINOMIAL, 0.8, 0.9, tables, where={"Light": "night"})
    sheet = snrx.design(plan, 88, randomise=True)
    is_night = sheet.Light == "night"
    sheet["Response"] = (is_night & (is_night.cumsum() > misses)).astype(int)
    assert snrx.analyse(plan, sheet).passed.iloc[-1] == (misses == 6)


@st.composite
def any_requirement(draw):
    family = draw(st.sampled_from(list(FAMILIES)))
    spread = FAMILIES[family].spread_key
    response = {"family": family} | (
        {spread: draw(st.sampled_from([0.05, 1, 2, 6]))} if spread else {}
    )
    values = st.sampled_from(
        [1e-4, 0.02, 0.3, 0.31, 0.9, 0.999] + [7, 3e4] * (family != "binomial")
    )
    keys = {"threshold": draw(values), "true": draw(st.lists(values, min_size=1, max_size=2))}
    optional = {
        "percentile": st.sampled_from([1, 90, 99.9]),
        "sequential": st.just(True),
        "where": st.just({"Light": "night"}),
        "baseline": values,
        "scale": st.just("ratio"),
        "allowed": st.sampled_from([0, 3]),
        "threshold": st.tuples(values, values).map(sorted),
    }
    keys |= {
        key: draw(optional[key])
        for key in draw(st.sets(st.sampled_from(list(optional)), max_size=2))
    }
    keys |= NEW_LESS_OLD if keys.keys() & {"baseline", "scale"} else {}
    if "allowed" in keys:
        del keys["true"]
    groups = draw(st.sampled_from([{}, {}, days(0.5, 4)]))
    if family in ("lognormal", "weibull") and draw(st.booleans()):
        response["censor_at"] = draw(values)
    return {
        "alpha": draw(st.sampled_from([0.001, 0.2, 0.6])),
        "response": response,
        "requirement": keys,
        "factors": [SYSTEM, LIGHT] if {"where", "compare"} & set(keys) else [],
        "design": {
            "kind": "optimal" if groups else "factorial",
            "runs": draw(st.sampled_from([None, 4, 40])),
        },
        **groups,
        "analysis": {"known_dispersion": draw(st.booleans())},
    }


@pytest.mark.filterwarnings("error::RuntimeWarning")
@examples(70)
@example(
    {
        "response": {"family": "lognormal", "sigma": 0.05, "censor_at": 0.9},
        "requirement": {"threshold": 0.999, "true": 7},
        "analysis": {"known_dispersion": True},
    }
)
@given(any_requirement())
def test_any_requirement_is_refused_or_shown_whole(tables):
    try:
        plan = snrx.Plan(**tables)
        answer = instant_answer(plan)
    except snrx.SnrxError:
        return
    assert snrx.Plan(**plan.to_dict()) == plan
    shown = [answer.headline(), *answer.tiles(), *answer.notices()]
    shown += [view.build() for view in answer.table_views()]
    assert "nan" not in repr(shown)
    charts = {view.key: view.build() for view in chart_views(answer)}
    assert all(c.rows if key == "guesses" else c.panels for key, c in charts.items())
    if answer.runs:
        assert answer.leading.meets(answer.runs)
