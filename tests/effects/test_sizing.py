"""Runs needed and the detectable difference, against exhaustive scans of power."""

import numpy as np
import pytest
from plans import BINOMIAL, GAMMA, POISSON, changed, plan, random_runs
from scipy import stats

import snrx
from snrx.core.answer.size_search import least_size, run_searches
from snrx.core.designs.information import strengths
from snrx.core.designs.source_optimal import Optimal
from snrx.core.effects.methods.registry import FORMULAS
from snrx.core.effects.question import effect_question
from snrx.core.effects.sizing.goals import PowerGoal
from snrx.core.effects.sizing.size import solve_sizes
from snrx.core.runtime.progress import Cancelled, Monitor, monitored
from snrx.core.statistics.patterns import balanced_strength

SQUARES = {"squares": True}
NOT_A2_B1 = [{"A": "a2", "B": "b1"}]
SHAPES = {
    "paper": {"levels": (2, 3, 4)},
    "main effects": {"levels": (4, 5), "model": {"order": 1}},
    "response surface": {"levels": (0, 0, 0), "model": SQUARES},
    "mixed": {"levels": (2, 3, 0), "model": SQUARES},
    "job 2": {"levels": (2, 3, 4, 0), "model": SQUARES, "design": {"exclude": NOT_A2_B1}},
    "no parents": {"levels": (2, 0, 0), "model": {"terms": ["A:B^2", "B^2:C"]}},
    "kept": {"levels": (3, 0), "design": {"kind": "optimal", "rows": random_runs((3, 0), 4, 1)}},
    "augmented": {"levels": (2, 3), "design": {"rows": "A,B\na1,b1\na1,b1", "grow": "augment"}},
    "table": {"levels": (2, 3), "design": {"rows": random_runs((2, 3), 3, 1)}},
    "factorial": {"levels": (2, 3), "model": {"order": 1}, "design": {"kind": "factorial"}},
    "fraction": {"levels": (2,) * 6, "design": {"kind": "fractional"}},
}
SWEEP = {"mean": 0.6, "delta": np.linspace(0.42, 0.74, 9)}


def assert_size_is_the_first_that_a_scan_finds(subject, method):
    found, question = snrx.size(subject, method), effect_question(subject)
    most = max(found["runs"].max(), found["runs_all_terms"].max())
    scan = snrx.power(subject, method, [n for n in question.source.every_size[:2000] if n <= most])
    scan["enough"] = scan["power"] >= subject.target_power
    first = scan[scan["enough"]].groupby(["scenario", "term"])[["runs", "power"]].first()
    answered = found.dropna(subset="runs").set_index(["scenario", "term"]).sort_index()
    assert list(answered.index) == list(first.index)
    assert list(answered["runs"]) == list(first["runs"])
    assert np.allclose(answered["power"], first["power"])
    required = subject.planning.required_terms or answered.index.unique("term")
    together = scan[scan["term"].isin(required)].groupby(["scenario", "runs"])["enough"].all()
    least = together[together].reset_index().groupby("scenario")["runs"].min()
    assert list(found.groupby("scenario")["runs_all_terms"].first()) == list(least)


@pytest.mark.slow
@pytest.mark.parametrize("pattern", ["worst", "alternating"])
@pytest.mark.parametrize("shape", SHAPES)
def test_size_by_snrx(shape, pattern):
    subject = plan(response=BINOMIAL, effect=SWEEP | {"pattern": pattern}, **SHAPES[shape])
    assert_size_is_the_first_that_a_scan_finds(subject, "snrx")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "method"),
    [
        ("mixed", "lr"),
        ("response surface", "wald"),
        ("kept", "score"),
        ("augmented", "lr-quadratic"),
        ("table", "score-quadratic"),
    ],
)
def test_size_by_the_other_formulas(shape, method):
    subject = plan(response=GAMMA, effect={"mean": 20, "delta": [9, 11, 13]}, **SHAPES[shape])
    assert_size_is_the_first_that_a_scan_finds(subject, method)


def test_size_with_required_terms_cell_means_and_sizes_by_term():
    uneven = plan(effect={"delta": 1.5, "term_deltas": {"A": 0.6}})
    required = changed(uneven, planning={"required_terms": ["B", "C"]})
    cells = plan((2, 3), POISSON, {"cell_means": [1, 2, 4, 3, 2, 5]})
    for subject, method in ((uneven, "snrx"), (required, "snrx"), (cells, "snrx"), (cells, "lr")):
        assert_size_is_the_first_that_a_scan_finds(subject, method)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("factors", [5, 7])
def test_size_for_fractions_is_the_least_that_power_accepts(factors, order):
    effect, tables = {"mean": 0.6, "delta": [0.1, 0.22, 0.4]}, {"design": {"kind": "fractional"}}
    subject = plan((2,) * factors, BINOMIAL, effect, model={"order": order}, **tables)
    sizes = effect_question(subject).source.every_size
    for runs in range(sizes[0] + 1, 3 * sizes[0]):
        if runs not in sizes:
            with pytest.raises(snrx.SnrxError):
                snrx.power(subject, runs=runs)
    assert_size_is_the_first_that_a_scan_finds(subject, "snrx")


def test_twenty_factors_need_five_copies_of_the_least_fraction():
    tables = {"model": {"order": 1}, "design": {"kind": "fractional"}}
    table = snrx.size(plan((2,) * 20, BINOMIAL, {"mean": 0.7, "delta": 0.2}, **tables))
    assert set(table["runs_all_terms"]) == {160}
    assert table["power"].to_numpy() == pytest.approx(0.806, abs=5e-4)


def test_a_square_on_a_fraction_is_left_out_of_the_size():
    table = snrx.size(plan((0,) * 6, model=SQUARES, design={"kind": "fractional"}))
    assert list(table["runs"].isna()) == ["^" in term for term in table["term"]]
    assert table["runs_all_terms"].notna().all()


@pytest.mark.parametrize("shape", SHAPES)
def test_solving_only_for_the_hardest_terms_gives_the_same_size(shape):
    effect = {"mean": 0.6, "delta": [0.3, 0.5, 0.7]}
    question = effect_question(plan(response=BINOMIAL, effect=effect, **SHAPES[shape]))
    goal = PowerGoal(question, FORMULAS["snrx"])
    every, hardest = (solve_sizes(goal, range(3), question.terms, each) for each in (True, False))
    for one, other in zip(every, hardest, strict=True):
        assert (one.runs, one.limiting_term) == (other.runs, other.limiting_term)
        assert one.counted == other.counted


def test_a_large_plan_tries_few_designs_under_one_bar_and_comes_within_a_percent(monkeypatch):
    class Recorder(Monitor):
        def update(self, label, fraction):
            reports.append((label, fraction))

    def counted(self, runs):
        searched.append(runs)
        return search(self, runs)

    reports, searched, search = [], [], Optimal.build
    monkeypatch.setattr(Optimal, "build", counted)
    subject = plan((2, 2, 3, 3, 3), BINOMIAL, {"mean": 0.7, "delta": 0.21}, design={"seed": 77})
    with monitored(Recorder()):
        table = snrx.size(subject)
    labels, fractions = zip(*reports, strict=True)
    assert set(labels) == {"Finding the runs needed"} and list(fractions) == sorted(fractions)
    assert len(searched) <= 16
    assert (table["power"] >= 0.8).all() and (table["runs"] <= table["runs_all_terms"]).all()
    runs = int(table["runs_all_terms"][0])
    scan = snrx.power(subject, runs=range(runs - 14, runs + 1)).groupby("runs")["power"].min()
    assert scan[runs] >= 0.8 and runs <= 1.01 * scan.index[scan >= 0.8].min()


def test_a_size_whose_imbalance_makes_the_effect_impossible_does_not_end_the_search():
    response = {**POISSON, "link": "identity", "exposure": 0.2}
    subject = plan((3, 3), response, {"mean": 1, "delta": [1.96, 1.99]})
    assert snrx.size(subject, "lr")["runs"].notna().all()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "terms", [["A", "B", "A:B", "C^2"], ["A:B:C"], ["B:C^2"], ["C^2:D", "C^2:D^2"], ["C", "D^2"]]
)
def test_no_design_beats_the_floor(terms, seed):
    rows = random_runs((2, 3, 0, 0), 30 * seed, seed)
    for design in ({"rows": rows}, {"runs": 12 + seed}):
        question = effect_question(plan((2, 3, 0, 0), model={"terms": terms}, design=design))
        bounds = [
            question.runs * balanced_strength(question.model, t) for t in question.model.terms
        ]
        for pattern in ("worst", "pairwise"):
            found = strengths(question.information(question.runs), pattern)
            assert (np.array(found) <= np.array(bounds) * (1 + 1e-9)).all()


@pytest.mark.parametrize(("groups", "margin"), [(2, 1.0), (3, 1.5), (5, 0.4)])
@pytest.mark.parametrize(
    ("response", "mean", "variance"),
    [({"family": "normal", "sigma": 2}, 5, 4), ({**POISSON, "exposure": 2}, 6, 3)],
)
def test_size_by_margin_follows_oehlert(response, mean, variance, groups, margin):
    def margin_at(n):
        return stats.t.isf(0.025, groups * (n - 1)) * np.sqrt(2 * variance / n)

    each = next(n for n in range(2, 1000) if margin_at(n) <= margin)
    subject = plan((groups,), response, {"mean": mean, "delta": 0}, design={"kind": "factorial"})
    row = snrx.size(subject, margin=margin).iloc[0]
    assert row["runs"] == groups * each
    assert row["margin"] == pytest.approx(margin_at(each))


@pytest.mark.parametrize(("short", "enough"), [(1 - 1e-12, 1.0), (0.0, 1e9), (0.5, 1.0)])
@pytest.mark.parametrize("answer", [2, 77, 654_321, 10**6, None])
def test_a_search_does_not_crawl_where_power_is_flat(answer, short, enough):
    tried = []

    def measure(wanted):
        tried.extend(wanted)
        assert len(tried) < 120
        return [enough if answer and runs >= answer else short for _, runs in wanted]

    search = least_size(range(2, 10**6 + 1), 5000)
    assert run_searches({0: search}, measure, "") == {0: answer}


def test_a_target_beyond_the_limit_is_a_reason():
    table = snrx.size(plan((2, 2), effect={"delta": 1, "term_deltas": {"B": 1e-4}}))
    assert "within the limit of 1,000,000 runs" in table["note"][1]
    assert table["runs_all_terms"].isna().all()


@pytest.mark.parametrize("method", ["snrx", "lr"])
def test_a_term_absent_from_the_cell_means_has_no_size_and_no_detectable_difference(method):
    additive = plan((2, 3), effect={"cell_means": [0.1, 0.7, 1.3, 0.4, 1.0, 1.6]})
    found = snrx.detectable(additive, 31, method)
    assert list(found["delta"].isna()) == [False, False, True]
    assert "no effect to scale" in found["note"][2]
    stretched = np.array(additive.effect.cell_means) * found["delta"][0] / 1.5
    again = snrx.power(changed(additive, effect={"cell_means": stretched}), method, 31)
    assert again["power"][0] == pytest.approx(0.8, abs=1e-6)
    assert "power equals alpha" in snrx.size(additive, method)["note"][2]


def test_cell_means_are_never_stretched_to_impossible_rates():
    response = {**POISSON, "link": "identity"}
    with pytest.raises(snrx.SnrxError, match="no possible difference"):
        snrx.detectable(plan((2,), response, {"cell_means": [0.1, 0.2]}), 6)


def test_a_detectable_difference_lost_in_rounding_is_a_reason():
    subject = plan((2,), {"family": "normal", "sigma": 1e-7}, {"mean": 1e9, "delta": 1})
    with pytest.raises(snrx.SnrxError, match="too small to state"):
        snrx.detectable(subject, 20)


@pytest.mark.parametrize("call", [snrx.power, snrx.size, snrx.detectable])
def test_long_calls_report_progress_and_stop_when_cancelled(call):
    class Impatient(Monitor):
        def update(self, label, fraction):
            assert label
            assert 0 <= fraction <= 1
            self.cancel()

    with monitored(Impatient()), pytest.raises(Cancelled):
        call(plan(), method="lr")
