"""One run count that holds, and the same one everywhere."""

import bisect
import json
import re
import sys
from dataclasses import replace

import plans
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.power import TTestIndPower

import snrx
from snrx.cli import main
from snrx.core.answer import words
from snrx.core.answer.answer import instant_answer, simulated_answer
from snrx.core.answer.comparison import compare, comparison_table, simulate_options
from snrx.core.answer.document import Entry, Paragraph
from snrx.core.answer.script import python_script
from snrx.core.answer.text_table import Short, TextTable
from snrx.core.effects.findings import evidence
from snrx.core.effects.findings.evidence import Ask
from snrx.core.plan.link import plan_from_link, plan_link
from snrx.core.reports.report import report_document
from snrx.core.simulation.engines import open_engine

JOB_1 = plans.example("job-1-targeting", simulation={"replicates": 4000})
DEFAULTS = {"test": "auto", "method": "auto"}
MAIN_EFFECTS = plans.plan(
    (2, 3, 4), plans.BINOMIAL, {"mean": 0.9, "delta": 0.15}, model={"order": 1}
)


def simulated(plan):
    return simulated_answer(instant_answer(plan))


def blocks(answer, kind):
    sections = report_document(answer).sections
    return [block for section in sections for block in section.blocks if isinstance(block, kind)]


def column(table, header):
    return [row[table.headers.index(header)] for row in table.rows]


def test_the_columns_are_the_promised_ones():
    assert list(snrx.recommend(MAIN_EFFECTS, simulate=False)) == [
        *("response", "scenario", "runs", "power", "term", "low", "high", "basis", "test"),
        *("false_alarm_rate", "snrx_runs", "main_effect_runs", "runs_if_others_active"),
        *("assurance", "assured_runs", "note"),
    ]


def test_two_normal_groups_need_what_the_t_test_needs():
    def power(runs):
        shift, cut = (runs / 4) ** 0.5, stats.t.ppf(0.975, runs - 2)
        return stats.nct.sf(cut, runs - 2, shift) + stats.nct.cdf(-cut, runs - 2, shift)

    row = snrx.recommend(plans.plan((2,), design={"kind": "factorial"}), simulate=False).iloc[0]
    assert power(row["runs"]) >= 0.8 > power(row["runs"] - 2)
    assert row["power"] == pytest.approx(power(row["runs"]), abs=1e-6)


@pytest.mark.slow
def test_job_1_gets_firths_test_and_what_active_effects_would_need():
    row = snrx.recommend(JOB_1).iloc[0]
    assert (row["runs"], row["test"], row["basis"]) == (192, "firth", "simulation")
    assert row["false_alarm_rate"] <= 0.24 and row["snrx_runs"] == 144
    assert 224 <= row["runs_if_others_active"] <= 272 and row["main_effect_runs"] <= 192
    assert {"Altitude", "Range", "Speed", "Angle"} <= set(row["term"].split(", ")) or (
        row["term"].count(":") == 6
    )


def test_a_test_that_does_not_hold_is_named_on_the_first_page_with_one_that_does():
    answer = simulated(plans.changed(JOB_1, analysis={"test": "lr"}))
    notice = answer.notices()[0]
    assert notice.tone == "bad" and "likelihood-ratio test does not hold" in notice.lead
    assert notice.fixes[0].changes == {"analysis.test": "firth"}
    cautions = next(each for each in blocks(answer, Entry) if each.label == "Cautions")
    assert "Firth's test holds" in cautions.lines[0].text


def test_a_pinned_option_has_the_headlines_numbers():
    answer = simulated(JOB_1)
    plan = plans.changed(JOB_1, options=[{"name": "Pinned", "plan": JOB_1.to_dict()}])
    power = answer.tiles()[-1].value.removesuffix(" power")
    assert 0.68 < answer.budget_power()[0] < 0.78
    reported = next(t for t in blocks(instant_answer(plan), TextTable) if t.caption == "Options")
    for table in (comparison_table(compare(plan)), reported):
        assert (column(table, "Power"), column(table, "Runs needed")) == ([power], ["192"])


def test_a_hopeful_formula_is_never_shown_unflagged_beside_the_budget():
    tables = blocks(simulated(JOB_1), TextTable)
    terms = next(table for table in tables if "each term's power" in table.caption)
    at_budget = terms.headers.index("Power at 160")
    assert all(isinstance(row[at_budget], Short) for row in terms.rows[:10])


def test_the_detectable_difference_that_is_shown_is_the_one_that_simulation_bears_out():
    plan = plans.plan(
        response={"family": "gamma", "dispersion": 0.1},
        effect={"mean": 10, "delta": 1},
        design={"runs": 48},
        simulation={"replicates": 2000},
    )
    finding = instant_answer(plan).leading

    with open_engine(None, None) as engine:
        least = evidence.read(finding.question, Ask("difference", 0, 48), engine)
    shown = re.search(r"can detect a change of ([\d.]+)", instant_answer(plan).tiles()[-1].detail)[
        1
    ]
    assert shown == words.figure(least.scenario.delta)
    check = plans.changed(plan, effect={"delta": float(shown)}, simulation={"seed": 5})
    assert snrx.power(check, "simulation")["calibrated_power"].min() > 0.76


def test_the_sentence_names_the_means_that_its_number_is_for():
    centred = instant_answer(MAIN_EFFECTS)
    assert "80.2% to 95.2%" in centred.headline().rest
    typed = instant_answer(plans.changed(MAIN_EFFECTS, effect={"exact_means": True}))
    stated = {"mean": None, "delta": None, "low": 0.825, "high": 0.975}
    assert "82.5% to 97.5%" in typed.headline().rest
    assert typed.runs == instant_answer(plans.changed(MAIN_EFFECTS, effect=stated)).runs
    assert typed.runs != centred.runs


@pytest.mark.parametrize(
    "edit",
    [
        {"design": {"runs": 192}},
        {"response": {"name": "kills"}, "title": "Another title"},
        {"analysis": {"overlay": ["lr"]}},
        {"analysis": {"method": "wald"}},
        {"planning": {"cost_per_run": 5, "lost_runs": 0.1}},
        {"factors": plans.factors(2, 2, 2, 2)},
        {"effect": {"high": [0.99, 0.95], "scenario": 2}},
    ],
    ids=str,
)
def test_evidence_outlives_an_edit_that_it_does_not_depend_on(edit):
    runs, answer = simulated(JOB_1).runs, instant_answer(plans.changed(JOB_1, **edit))
    assert answer.leading.is_simulated and answer.runs == runs


@pytest.mark.slow
@pytest.mark.parametrize(
    "edit",
    [
        {"alpha": 0.19},
        {"effect": {"low": 0.84}},
        {"effect": {"background": {"Range": 0.01}}},
        {"response": {"link": "probit"}},
        {"response": {"trials": 2}},
        {"simulation": {"seed": 99}},
        {"analysis": {"sides": 1}},
        {"model": {"order": 1}},
        {"planning": {"required_terms": ["Range"]}},
    ],
    ids=str,
)
def test_evidence_is_not_lent_to_another_question(edit):
    simulated(JOB_1)
    assert not instant_answer(plans.changed(JOB_1, **edit)).leading.is_simulated


def test_few_replicates_are_added_to_until_the_verdict_is_clear():
    answer = simulated(plans.changed(MAIN_EFFECTS, simulation={"replicates": 100}))
    reading = answer.leading.evidence.confirmed(Ask("needed", 0))
    assert reading.replicates > 100 and reading.interval[0] >= 0.78


def test_a_doubtful_power_is_inconclusive_and_never_green():
    finding, ask = instant_answer(MAIN_EFFECTS, remembered=False).leading, Ask("needed", 0)
    doubtful = replace(finding.planned, basis="simulation", power=0.81, interval=(0.72, 0.88))
    known = replace(finding.evidence, simulated={ask: doubtful})
    (notice,) = replace(finding, evidence=known).notices()
    assert notice.tone == "warn" and "inconclusive" in notice.lead


def test_the_chosen_scenario_survives_a_pin_and_a_link():
    plan = plans.plan((2, 2), effect={"mean": 10, "delta": [1, 2], "scenario": 2})
    runs = snrx.recommend(plan, simulate=False)["runs"]
    holder = plans.changed(plan, options=[{"name": "Kept", "plan": plan.to_dict()}])
    opened = plan_from_link(plan_link(holder))
    assert compare(opened)[0].answer.runs == instant_answer(opened).runs == runs[1] < runs[0]


def test_the_library_gives_the_cautions_that_the_command_prints():
    for call in (snrx.size, snrx.power, snrx.detectable):
        assert call(JOB_1, method="snrx")["note"].str.contains("sparse").all()


def test_sizes_and_a_method_come_in_either_order():
    plan = plans.plan((2, 2))
    assert snrx.power(plan, 96).equals(snrx.power(plan, runs=96))
    assert snrx.power(plan, [24, 96], "lr").equals(snrx.power(plan, "lr", [24, 96]))
    assert snrx.detectable(plan, "lr", 96).equals(snrx.detectable(plan, 96, "lr"))
    with pytest.raises(snrx.SnrxError, match="no method"):
        snrx.power(plan, 96, 24)


def test_an_impossible_pair_spoils_only_its_own_rows():
    sweep = {"mean": [0.5, 0.7, 0.9], "delta": [0.1, 0.2, 0.3]}
    plan = plans.plan((2, 2), plans.BINOMIAL, sweep, design={"kind": "factorial", "runs": 96})
    for table in (snrx.power(plan), snrx.size(plan, "lr"), snrx.recommend(plan, simulate=False)):
        spoiled = table[table["power"].isna()]
        assert set(spoiled["scenario"]) == {8, 9}
        assert spoiled["note"].str.contains("impossible").all()
    assert instant_answer(plan).leading.count.scenario == 1
    with pytest.raises(snrx.SnrxError, match="impossible"):
        plans.changed(plan, effect={"mean": 0.9, "delta": [0.2, 0.3]})


@pytest.mark.slow
@settings(plans.examples(8), phases=[Phase.generate])
@given(plans.small_plans(), st.booleans())
def test_every_place_shows_the_same_count(tmp_path_factory, capsys, monkeypatch, plan, simulate):
    evidence.forget()
    plan = plans.changed(plan, simulation={"replicates": 300}, analysis=DEFAULTS)
    plan = plans.changed(plan, options=[{"name": "Pinned", "plan": plan.to_dict()}])
    answer, compared = instant_answer(plan), compare(plan)
    if simulate:
        answer = simulated_answer(answer)
        *_, compared = compared, *simulate_options(compared)
    shown, power = f"{answer.runs:,}", answer.tiles()[-1].value.removesuffix(" power")
    assert answer.headline().lead == answer.tiles()[0].value == f"{shown} runs"
    (terms,) = answer.table_views()[0].build()
    assert f"Power at {shown}" in terms.headers
    tables = [t for t in blocks(answer, TextTable) if t.caption == "Options"]
    for table in (comparison_table(compared), *tables):
        assert column(table, "Runs needed") == [shown]
        assert ("Power" in table.headers) == answer.has_budget
        if answer.has_budget:
            assert column(table, "Power") == [words.NO_NUMBER if power == "No" else power]
    assert blocks(answer, Paragraph)[0].lead == f"{shown} runs."

    evidence.forget()
    snrx.save_plan(plan, path := tmp_path_factory.mktemp("plan") / "plan.toml")
    flag = "--simulation" if simulate else "--no-simulation"
    monkeypatch.setattr(sys, "argv", ["snrx", "recommend", str(path), flag, "--format", "json"])
    capsys.readouterr()
    with pytest.raises(SystemExit):
        main()
    (row,) = json.loads(capsys.readouterr().out)
    count = answer.leading.count
    assert (row["runs"], row["power"], row["test"]) == (count.runs, count.power, count.test)
    exec(python_script(answer), script := {})
    assert script["answers"]["recommended"]["runs"][0] == answer.runs


def test_a_normal_response_in_groups_is_tested_by_reml():
    days = {"name": "Day", "sd": 1, "size": 4, "holds": ["A"]}
    answer = instant_answer(plans.plan((2, 2), groups=[days]))
    terms = {entry.label: entry.lines[0].text for entry in blocks(answer, Entry)}
    assert (
        "the REML F test" in answer.headline().context
        and "days at 4 runs each" in answer.headline().rest
    )
    assert "lmerTest::lmer(y ~ ... + (1 | Day), data = results)" in terms["In R"]


def assert_the_calls_agree(plan):
    """With each other, with the dashboard's boxes, and with the script that a report prints."""
    answer, row = instant_answer(plan, remembered=False), snrx.recommend(plan, False).iloc[0]
    sized, by_snrx = snrx.size(plan), snrx.size(plan, "snrx")
    assert row.runs == answer.runs == sized.runs_all_terms[0] == sized.runs.max()
    assert sized.snrx_runs.equals(by_snrx.runs) and row.snrx_runs == by_snrx.runs_all_terms[0]
    assert snrx.power(plan, runs=row.runs).power.min() == row.power >= plan.target_power
    exec(python_script(answer), script := {})
    printed, box = script["answers"], answer.tiles()[-1]
    assert printed["size"].equals(sized)
    assert box.value == f"{words.power_text(printed['power'].power.min(), plan.target_power)} power"
    assert printed["power"].snrx_power.equals(snrx.power(plan, "snrx").power)
    if "can detect" in box.detail:
        least = printed["detectable"].delta.max()
        assert words.difference_text(plan, answer.leading.scenario, least) in box.detail


@pytest.mark.slow
@settings(plans.examples(12), phases=[Phase.generate])
@given(plans.small_plans(), st.floats(0.5, 1.5))
def test_by_default_every_call_gives_the_same_numbers(plan, share):
    plan = plans.changed(plan, analysis=DEFAULTS, effect={"exact_means": True})
    first = instant_answer(plan)
    sizes = first.study.layout.source.sizes
    budget = sizes[max(bisect.bisect_left(sizes, share * first.runs), 1)]
    assert_the_calls_agree(plans.changed(plan, design={"runs": budget}))


def test_job_1_needs_192_runs_by_any_call():
    assert snrx.size(JOB_1).runs_all_terms[0] == 192
    assert_the_calls_agree(JOB_1)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("effect_size", "each"), [(0.8, 26), (0.5, 64), (0.2, 394)])
def test_a_normal_response_gets_the_textbook_count_for_any_seed(effect_size, each, seed):
    """Cohen's sizes for the two-sample t test."""
    plan = plans.default_plan((2,), effect={"delta": effect_size}, simulation={"seed": seed})
    row = snrx.recommend(plan).iloc[0]
    assert (row.runs, row.basis) == (2 * each, "exact")
    assert row.power == pytest.approx(TTestIndPower().power(effect_size, each, 0.05))
    assert row.false_alarm_rate == pytest.approx(0.05, abs=0.01)


def test_a_balanced_count_is_preferred_only_if_it_is_near():
    def least_and_recommended(delta):
        plan = plans.default_plan((2, 3), effect={"delta": delta})
        return [snrx.size(plan, method).runs_all_terms[0] for method in ("snrx", "auto")]

    assert least_and_recommended(1.1) == [53, 54]
    assert least_and_recommended(1.45) == [33, 33]


def test_a_requirement_does_not_undo_a_count_that_simulation_lowered():
    response = {"family": "lognormal", "sigma": 0.8, "censor_at": 25}
    easy = {"threshold": 3, "true": 10}
    both = plans.default_plan((2, 3), response, {"low": 10, "high": 22}, requirement=easy)
    confirmed = snrx.recommend(both).runs[0]
    assert confirmed == simulated_answer(instant_answer(both)).runs
    assert confirmed < snrx.recommend(both, simulate=False).runs[0]
