"""A pilot's intervals and corrected spreads, against statsmodels and their true values."""

import numpy as np
import pandas as pd
import pilots
import pytest
import statsmodels.api as sm
from scipy import special, stats

from snrx.core.editing.drafts import with_values
from snrx.core.editing.response_edits import new_draft, with_family
from snrx.core.pilot.edits import with_pilot
from snrx.core.pilot.estimates import effects_of
from snrx.core.pilot.guesses import Guessed
from snrx.core.pilot.summary import estimates_table
from snrx.core.statistics.families import FAMILIES
from snrx.core.tables.reading import read_table


def fitted(family, levels, recorded, sizes=None, days=None):
    """One factor, A, and perhaps days."""
    columns = {"A": [f"a{level}" for level in levels], "Y": recorded}
    answers = {"A": "categorical", "Y": "result"}
    if sizes is not None:
        columns["N"], answers["N"] = sizes, FAMILIES[family].size_key
    if days is not None:
        columns["Day"], answers["Day"] = days, "group"
    return pilots.fitted(read_table(pd.DataFrame(columns).to_csv(index=False)), family, answers)


@pytest.mark.parametrize(("level", "runs"), [(0.9, 12), (0.95, 12), (0.95, 60_000)])
def test_a_normal_pilots_intervals_are_students(level, runs):
    levels = np.arange(runs) % 2
    y = np.random.default_rng(1).normal(200 + 5 * levels, 2)
    fit, ols = fitted("normal", levels, y), sm.OLS(y, np.c_[y**0, levels - 0.5]).fit()
    found = Guessed.of(fit.observed, level)
    ours = np.array([found.mean[1:], dict(effects_of(found.means, "A"))["A"][1:]])
    assert ours == pytest.approx(ols.conf_int(1 - level))
    table = estimates_table(fit)
    assert table.headers[2] == "95% interval" and all(row[2] for row in table.rows)


def test_a_lognormal_pilots_sigma_is_that_of_its_logs():
    levels = np.arange(12) % 4
    logs = np.random.default_rng(2).normal(levels)
    assert fitted("lognormal", levels, np.exp(logs)).guessed.spread.estimate == pytest.approx(
        fitted("normal", levels, logs).guessed.spread.estimate, rel=1e-4
    )


def test_the_mean_of_a_pilot_in_days_is_as_unsure_as_its_days_make_it():
    random, days = np.random.default_rng(3), np.arange(24) // 4
    y = random.normal(0, 3, 6)[days] + random.normal(0, 1, 24)
    by_day = stats.ttest_1samp(pd.Series(y).groupby(days).mean(), 0).confidence_interval()
    assert fitted("normal", np.arange(24) % 2, y, days=days).guessed.mean[1:] == pytest.approx(
        by_day
    )


def test_the_interval_of_a_rate_allows_for_overdispersion():
    random, levels, hours = np.random.default_rng(4), np.arange(16) % 2, 1.0 + np.arange(16) % 3
    counts = random.negative_binomial((5 + 5 * levels) * hours / 2, 1 / 3)
    glm = sm.GLM(counts, np.c_[hours**0, levels], sm.families.Poisson(), exposure=hours).fit()
    for rate in Guessed.of(fitted("poisson", levels, counts, hours).observed, 0.8).mean[1:]:
        lost = 2 * special.kl_div(counts.sum(), rate * hours.sum())
        assert lost / (glm.pearson_chi2 / 14) == pytest.approx(stats.f.ppf(0.8, 1, 14))


def test_the_negative_binomials_dispersion_is_not_lowered_by_many_coefficients():
    levels = np.arange(100) // 2  # maximum likelihood would give about half of it
    counts = np.random.default_rng(5).negative_binomial(1 / 0.3, 1 / (1 + 0.3 * 50), 100)
    fit = fitted("negative_binomial", levels, counts)
    assert fit.guessed.spread.estimate == pytest.approx(0.3, rel=0.25)
    assert fit.guessed.spread.low < 0.3 < fit.guessed.spread.high


@pytest.mark.parametrize(
    ("family", "effect", "is_kept"),
    [
        ("binomial", {"mean": 0.7, "delta": 0.3}, False),
        ("binomial", {"low": 0.55, "high": 0.85}, False),
        ("poisson", {"mean": 2.5, "delta": 0.3}, False),
        ("poisson", {"mean": 190, "delta": 0.3}, True),
        ("normal", {"mean": 10, "delta": 0.3}, True),
    ],
)
def test_a_difference_in_other_units_becomes_one_sigma(family, effect, is_kept):
    fit = fitted("normal", np.arange(12) % 2, np.random.default_rng(6).normal(203, 20, 12))
    draft = with_values(with_family(new_draft(), family), {"effect": effect})
    delta = with_pilot(draft, fit)["effect"]["delta"]
    assert delta == pytest.approx(0.3 if is_kept else fit.guessed.spread.estimate, rel=5e-3)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(21))
def test_a_small_pilot_with_very_unequal_means_gets_ordered_intervals(seed):
    random, family, levels = np.random.default_rng(seed), [*FAMILIES][seed % 7], np.arange(12) % 3
    means, sizes = np.exp(random.normal(0, 3, 3))[levels], None
    if family == "binomial":
        sizes = np.full(12, 5.0)
        recorded = random.binomial(5, means / (1 + means))
    elif FAMILIES[family].discrete:
        sizes = random.uniform(0.5, 9, 12)
        recorded = random.poisson(1000 * means * sizes * random.gamma(2, 0.5, 12))
    else:
        recorded = means * random.lognormal(0, random.choice([0.001, 0.3, 2]), 12)
    fit = fitted(family, levels, recorded, sizes)
    assert fit.guessed.mean.low < fit.mean < fit.guessed.mean.high
    assert fit.effects["A"].low < fit.effects["A"].estimate < fit.effects["A"].high
