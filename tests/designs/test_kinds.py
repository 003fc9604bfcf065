"""Blocks, whole plots, fractions, kept runs, exclusions and growth."""

import itertools
from collections import Counter

import numpy as np
import oracles
import pandas as pd
import pytest
from plans import BINOMIAL, GAMMA, by_term, changed, plan, random_runs
from scipy import linalg

import snrx


def tally(runs):
    return Counter(runs.itertuples(index=False, name=None))


def split_plot(a=3, b=4, plots_each=2, **design):
    cells = itertools.product(range(a), range(plots_each), range(b))
    rows = [{"Day": f"{i}-{k}", "A": f"a{i + 1}", "B": f"b{j + 1}"} for i, k, j in cells]
    return plan((a, b), design={"rows": rows, "whole_plot": "Day", **design})


def test_randomised_blocks_match_the_textbook():
    rows = [{"A": f"a{i + 1}", "Batch": k} for i in range(4) for k in range(3)]
    blocked = plan((4,), design={"rows": rows, "block": "Batch"})
    for row in snrx.power(blocked, runs=[12, 24]).itertuples():
        blocks = row.runs // 4
        assert row.error_df == 3 * (blocks - 1)
        assert row.noncentrality == pytest.approx(blocks / 2)
    assert snrx.power(changed(blocked, design={"grow": "within"}), runs=24)["error_df"][0] == 18


def test_a_term_confounded_with_blocks_has_no_number():
    cells = itertools.product((1, 2), (1, 2), (0, 1))
    rows = [{"A": f"a{a}", "B": f"b{b}", "Batch": (a + b) % 2} for a, b, _ in cells]
    table = snrx.power(plan((2, 2), design={"rows": rows, "block": "Batch"}))
    assert list(table["power"].isna()) == [False, False, True]
    assert "confounded with the blocks" in table["note"][2]


@pytest.mark.parametrize("ratio", [0, 0.5, 4])
@pytest.mark.parametrize(("grow", "copies"), [("replicate", 1), ("replicate", 3), ("within", 3)])
def test_a_balanced_split_plot_matches_the_textbook_anova(ratio, grow, copies):
    a, b = 3, 4
    r, n = (2 * copies, 1) if grow == "replicate" else (2, copies)
    table = snrx.power(split_plot(variance_ratio=ratio, grow=grow), runs=24 * copies)
    within = a * r * b * n - a * r - a * (b - 1)
    assert list(table["error_df"]) == [a * (r - 1), within, within]
    # Sums of squared effects are 1/2, 1/2 and 1, over each stratum's expected mean square.
    expected = [r * b * n / 2 / (1 + b * n * ratio), r * a * n / 2, r * n]
    assert list(table["noncentrality"]) == pytest.approx(expected)
    assert np.allclose(table["power"], oracles.f_power(expected, table["df"], table["error_df"]))


def test_an_unbalanced_split_plot_matches_generalised_least_squares():
    runs = snrx.design(split_plot(plots_each=3)).drop(index=[0, 5, 6, 20])
    subject = plan((3, 4), design={"rows": runs, "whole_plot": "Day", "variance_ratio": 2})
    plots = runs["Day"].to_numpy()
    whiten = linalg.inv(linalg.sqrtm(np.eye(len(runs)) + 2 * (plots[:, None] == plots)))
    found = by_term(snrx.power(subject), "noncentrality")
    for term in found:
        others, tested = oracles.split_matrix(subject, runs, found, term)
        spread = np.linalg.inv(oracles.term_information(whiten @ others, whiten @ tested))
        widest = max(c @ spread @ c for c in oracles.contrasts(subject, term))
        assert found[term] == pytest.approx(1 / widest)


def test_whole_plot_sd_is_on_the_link_scale():
    def table(**design):
        binary = {"response": {**BINOMIAL, "sigma": None}, "effect": {"mean": 0.8, "delta": 0.2}}
        return snrx.power(changed(split_plot(**design), **binary))

    assert np.allclose(table(whole_plot_sd=0.7)["power"], table(variance_ratio=0.0784)["power"])
    with pytest.raises(snrx.SnrxError, match=r"sd.*limit"):
        table(whole_plot_sd=1e9)


def test_more_runs_in_each_plot_cannot_rescue_a_whole_plot_term():
    table = snrx.size(split_plot(grow="within"))
    assert list(table["runs"].isna()) == [True, False, False]
    assert table["runs_all_terms"].isna().all()
    assert "more days" in table["note"][0]
    unreplicated = split_plot(plots_each=1, grow="within")
    assert "add days" in snrx.power(unreplicated, runs=24)["note"][0]


@pytest.mark.parametrize("method", ["score", "lr-quadratic", "score-quadratic"])
@pytest.mark.parametrize("call", [snrx.power, snrx.size, snrx.detectable])
def test_other_methods_refuse_whole_plots(call, method):
    with pytest.raises(snrx.SnrxError, match="cannot honour"):
        call(split_plot(), method=method)


def test_a_table_grows_without_losing_a_row():
    runs = random_runs((2, 3), 4, 0)
    copied = plan((2, 3), design={"rows": runs})
    assert tally(snrx.design(copied, 20)) == tally(pd.concat([runs, runs]))
    assert tally(snrx.design(copied, 23)) > tally(pd.concat([runs, runs]))
    assert (snrx.size(copied)["runs"] % 10 == 0).all()
    augmented = changed(copied, design={"grow": "augment"})
    assert tally(snrx.design(augmented, 13)) > tally(runs)
    assert set(tally(snrx.design(augmented, 60)).values()) == {10}
    for subject in (copied, augmented):
        assert np.isnan(snrx.power(subject, runs=[9, 10])["power"][:3]).all()


def test_kept_runs_stay_and_lead_the_run_sheet():
    made = random_runs((2, 0), 3, 1)
    subject = plan((2, 0), design={"kind": "optimal", "rows": made, "runs": 16})
    sheet = snrx.design(subject, randomise=True)
    assert tally(sheet[["A", "B"]][:9]) == tally(made)
    assert tally(sheet[["A", "B"]]) == tally(snrx.design(subject))
    with pytest.raises(snrx.SnrxError, match="9 runs are already made"):
        snrx.power(subject, runs=8)


def test_a_run_sheet_keeps_whole_plots_together():
    sheet = snrx.design(split_plot(), 48, randomise=True)
    assert list(pd.factorize(sheet["Day"])[0]) == list(np.repeat(range(12), 4))
    assert (sheet.groupby("Day")["A"].nunique() == 1).all()
    assert not sheet.equals(snrx.design(split_plot(seed=2), 48, randomise=True))


def test_fractions_by_resolution_and_by_runs():
    five = plan((2, 2, 0, 2, 2), design={"kind": "fractional", "resolution": 5})
    assert len(snrx.design(five)) == 16
    table = snrx.power(five, runs=32)
    assert np.allclose(table["noncentrality"], 8)
    assert set(table["error_df"]) == {16}
    four = snrx.power(plan((2,) * 4, design={"kind": "fractional"}), runs=24)
    assert list(four["power"].notna()) == [True] * 4 + [False] * 6
    assert "aliases it with C:D" in by_term(four, "note")["A:B"]
    with pytest.raises(snrx.SnrxError, match="two-level"):
        snrx.power(plan(design={"kind": "fractional"}))


def test_a_factorial_comes_in_whole_replicates():
    with pytest.raises(snrx.SnrxError, match="Use 24 or 48"):
        snrx.power(plan(design={"kind": "factorial"}), runs=30)


def test_a_disallowed_combination_leaves_the_other_terms_as_they_are():
    factors = [
        {"name": "Light", "levels": ["day", "night"]},
        {"name": "Guidance", "levels": ["optical", "radar", "laser"]},
        {"name": "Target", "levels": ["t1", "t2", "t3", "t4"]},
        {"name": "Range", "low": 5, "high": 25},
    ]
    design = {"runs": 48, "exclude": [{"Light": "night", "Guidance": "optical"}]}
    job = plan(
        (), GAMMA, {"mean": 20, "delta": 6}, factors=factors, model={"squares": True}, design=design
    )
    runs, table = snrx.design(job), snrx.power(job)
    assert runs.query("Light == 'night' and Guidance == 'optical'").empty
    for row in table.itertuples():
        if row.term in ("Light", "Guidance", "Light:Guidance"):
            continue
        others, tested = oracles.split_matrix(job, runs, table["term"], row.term)
        spread = np.linalg.inv(oracles.term_information(others, tested))
        widest = max(c @ spread @ c for c in oracles.contrasts(job, row.term))
        assert row.noncentrality == pytest.approx(row.kappa**2 / widest)
        assert row.error_df == 48 - np.linalg.matrix_rank(np.hstack([others, tested]))
    assert table["power"].notna().all() and snrx.power(job, "lr")["power"].notna().all()
    interaction = table.set_index("term").loc["Light:Guidance"]
    assert interaction.df == 1
    assert "Light = night with Guidance = optical is not allowed" in interaction.note
