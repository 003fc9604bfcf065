"""Faults that users report in other power and design tools."""

import re
import tracemalloc

import numpy as np
import oracles
import pandas as pd
import pytest
from plans import BINOMIAL, FORMULAS, POISSON, changed, plan, random_runs

import snrx
from snrx.core.effects.question import effect_question
from snrx.core.plan.link import plan_from_link, plan_link
from snrx.core.runtime.progress import Cancelled, Monitor, monitored
from snrx.core.simulation import run
from snrx.core.simulation.problem import Statistics
from snrx.core.tables.detection import read_columns
from snrx.core.tables.reading import read_table
from snrx.core.tables.writing import csv_bytes, xlsx_bytes

EFFECT = {"mean": 0.7, "delta": 0.3}
FEW = {"replicates": 2000}


@pytest.mark.parametrize("method", FORMULAS)
@pytest.mark.parametrize("extra", [0, 1, 17], ids=["balanced", "nearly", "unbalanced"])
def test_row_order_and_level_names_and_order_do_not_matter(extra, method):
    runs = random_runs((2, 3, 4), extra, 0)
    original = plan(response=BINOMIAL, effect=EFFECT, design={"rows": runs})
    described = [
        {"name": f.name, "levels": [f"new {x}" for x in np.roll(f.levels, 1)[::-1]]}
        for f in original.factors
    ]
    shuffled = "new " + runs.sample(frac=1, random_state=1)
    other = changed(original, factors=described, design={"rows": shuffled})
    assert np.allclose(snrx.power(other, method)["power"], snrx.power(original, method)["power"])


@pytest.mark.parametrize("method", [*FORMULAS, "simulation"])
def test_a_saturated_design_has_no_number_and_two_repairs(method):
    with pytest.raises(snrx.SnrxError, match=r"no error degrees.*at least 5 runs, or drop A:B"):
        snrx.power(plan((2, 2)), method, runs=4)


def test_a_full_quadratic_in_twelve_runs():
    subject = plan((0, 0, 0), model={"squares": True}, design={"runs": 12})
    question = effect_question(subject)
    matrix = np.hstack(
        oracles.split_matrix(subject, snrx.design(subject), question.term_names, "A")
    )
    assert np.linalg.matrix_rank(matrix) == 10


def test_eight_five_level_factors_are_not_listed_and_can_be_cancelled():
    class Watcher(Monitor):
        def update(self, label, fraction):
            if "design" in label and fraction > 0:
                self.cancel()

    subject = plan((5,) * 8, model={"order": 1}, design={"runs": 400})
    with monitored(Watcher()), pytest.raises(Cancelled):
        snrx.design(subject, 401)
    snrx.design(subject, 40)  # loads the kernels
    tracemalloc.start()
    try:
        table = snrx.power(subject)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 390_625 * 8 * 8 / 2
    assert np.allclose(table["noncentrality"], 40, rtol=0.03)


def test_one_seed_on_one_and_two_workers():
    subject = plan(response=BINOMIAL, effect=EFFECT, design={"runs": 50}, simulation=FEW)
    one, two = (snrx.power(subject, "simulation", workers=workers) for workers in (1, 2))
    pd.testing.assert_frame_equal(one, two)
    question = effect_question(subject)
    again, first = question.source.build(50), question.information(50).design
    assert np.array_equal(again.points, first.points)
    assert np.array_equal(again.counts, first.counts)


@pytest.mark.parametrize(
    ("factor", "df"),
    [({"levels": [1, 2, 5]}, 2), ({"low": 1, "high": 5}, 1)],
    ids=["levels", "range"],
)
def test_a_column_of_1_2_5_works_as_either_type(factor, df):
    rows = "Dose\n" + "1\n2\n5\n" * 10
    table, role = read_table(rows.encode(), "runs.csv"), "continuous" if df == 1 else "categorical"
    assert read_columns(table).columns[0].doubt
    assert read_columns(table, {"Dose": role}).columns[0].role == role
    subject = plan(factors=[{"name": "Dose", **factor}], design={"rows": rows}, simulation=FEW)
    for method in (*FORMULAS, "simulation"):
        assert snrx.power(subject, method)["df"][0] == df
    assert snrx.size(subject)["power"][0] >= 0.8
    assert snrx.detectable(subject)["power"][0] == pytest.approx(0.8)
    assert set(snrx.design(subject)["Dose"].astype(float)) == {1, 2, 5}


def test_separation_helps_the_likelihood_ratio_and_ruins_wald():
    subject = plan((2,), BINOMIAL, {"low": 0.02, "high": 0.98}, design={"runs": 20}, simulation=FEW)
    for method in ("lr", "simulation"):
        assert snrx.power(subject, method)["power"][0] > 0.99
    wald = snrx.power(changed(subject, analysis={"test": "wald"}), "simulation").iloc[0]
    assert wald["power"] < 0.1
    assert "collapses under separation" in wald["note"]
    assert "Wald test collapses" in snrx.power(subject, "wald")["note"][0]


def test_when_every_fit_fails_there_is_a_reason(monkeypatch):
    def failing(problems, spans, *_):
        for problem, span in zip(problems, spans, strict=True):
            values = np.full((len(problem.tested), len(span)), np.nan, np.float32)
            yield Statistics(values, np.zeros(len(span), bool))

    monkeypatch.setattr(run, "simulate", failing)
    for call in (snrx.power, snrx.size, snrx.detectable):
        with pytest.raises(snrx.SnrxError, match="simulated fits failed"):
            call(plan((2,), simulation=FEW), method="simulation")


@pytest.mark.parametrize("method", ["snrx", "lr", "simulation"])
def test_sizes_below_the_model_are_marked(method):
    table = snrx.power(plan(simulation=FEW), method, [1, 17, 18, 19])
    small = table["runs"] < 19
    assert table["power"].isna().equals(small)
    assert table["note"][small].str.contains("at least 19 runs").all()


@pytest.mark.parametrize("method", [*FORMULAS, "simulation"])
def test_exposure_turns_rates_into_counts(method):
    rates = plan((2,), {**POISSON, "exposure": 10}, {"low": 0.4, "high": 0.6}, simulation=FEW)
    counts = plan((2,), POISSON, {"low": 4, "high": 6}, simulation=FEW)
    first, second = (snrx.power(subject, method, 20)["power"][0] for subject in (rates, counts))
    assert first == pytest.approx(second, abs=0.04 if method == "simulation" else 1e-9)


@pytest.mark.parametrize("method", FORMULAS)
def test_a_difference_of_zero(method):
    subject = plan(response=BINOMIAL, effect={"mean": 0.7, "delta": 0}, design={"runs": 50})
    assert np.allclose(snrx.power(subject, method)["power"], 0.05, rtol=0, atol=1e-9)
    with pytest.raises(snrx.SnrxError, match="difference of zero"):
        snrx.size(subject, method)


def test_impossible_targets_and_means_give_the_allowed_range():
    with pytest.raises(snrx.SnrxError, match=re.escape("above 0.05 and below 1")):
        plan(target_power=0.04)
    with pytest.raises(snrx.SnrxError, match=re.escape("at least 0 and below 0.2")):
        plan(response=BINOMIAL, effect={"mean": 0.9, "delta": 0.3})
    with pytest.raises(snrx.SnrxError, match="no possible difference"):
        snrx.detectable(plan((2,), BINOMIAL, {"mean": 0.5, "delta": 0.1}), 3)


def test_awkward_labels_and_twelve_levels_stay_text(tmp_path):
    levels = ["None", "NA", "Dawn/dusk", "$5 to $10", "=1+1"]
    months = [str(month) for month in range(1, 13)]
    described = [{"name": "Time of day", "levels": levels}, {"name": "Month", "levels": months}]
    subject = plan(factors=described, design={"runs": 120})
    assert np.allclose(snrx.power(subject)["noncentrality"], [12, 5, 2])
    runs = snrx.design(subject)
    assert list(runs["Time of day"].unique()) == levels
    assert list(runs["Month"].unique()) == months
    embedded = changed(subject, design={"kind": "table", "rows": runs})
    snrx.save_plan(embedded, tmp_path / "plan.toml")
    for restored in (snrx.load_plan(tmp_path / "plan.toml"), plan_from_link(plan_link(embedded))):
        pd.testing.assert_frame_equal(snrx.design(restored), runs)
    assert b"\n=" not in csv_bytes(runs)
    for name, data in (("a.csv", csv_bytes(runs)), ("a.xlsx", xlsx_bytes({"Runs": runs}))):
        assert read_table(data, name).rows == tuple(runs.itertuples(index=False, name=None))


@pytest.mark.parametrize(
    "effect",
    [
        {"cell_means": [0.3, 0.5, 0.8, 0.4, 0.8, 0.7]},
        {"mean": 0.6, "delta": 0.2, "background": {"A": 0.3, "B": 0.4, "A:B": 0.2}},
    ],
)
def test_the_null_run_has_only_the_tested_term_at_zero(effect, monkeypatch):
    simulated, simulate = [], run.simulate

    def spy(problems, *rest):
        simulated.extend(problems)
        return simulate(problems, *rest)

    monkeypatch.setattr(run, "simulate", spy)
    rows = pd.concat([random_runs((2, 3), 9, 0)] * 60)
    subject = plan((2, 3), BINOMIAL, effect, design={"rows": rows})
    assert np.allclose(snrx.power(subject, "simulation")["false_alarm_rate"], 0.05, atol=0.01)
    assert len(simulated) == 6
    by_term = sorted(simulated, key=lambda problem: (problem.tested, problem.stream))
    for null, true in zip(by_term[::2], by_term[1::2], strict=True):
        at_null, at_true = (
            np.linalg.solve(p.matrix, np.log(p.means / (1 - p.means))) for p in (null, true)
        )
        tested = list(null.tested[0])
        assert np.abs(at_true[tested]).max() > 0.01
        at_true[tested] = 0
        assert np.allclose(at_null, at_true)
