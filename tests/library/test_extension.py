"""A new family or method is one class, listed in its registry."""

import math

import numpy as np
import pytest
from pilots import fitted
from scipy import special, stats

import snrx
from snrx.core.effects.methods.base import NoncentralMethod
from snrx.core.effects.methods.registry import FORMULAS
from snrx.core.library.analyse import analyse
from snrx.core.plan.settings import FORMULA_NAMES
from snrx.core.statistics.families import FAMILIES, GlmFamily, Unit
from snrx.core.statistics.links import LINKS, Link
from snrx.core.tables.table import Table


class InverseGaussian(GlmFamily):
    name = "inverse_gaussian"
    label = "Time to failure (inverse Gaussian)"
    links = ("log",)
    spread_key = "dispersion"
    typical = (10.0, 2.0, 0.01)

    def variance(self, mean):
        return self.spread * mean**3

    def deviance(self, observed, mean):
        return (observed - mean) ** 2 / (self.spread * observed * mean**2)

    def run_distribution(self, mean):
        return stats.invgauss(mean * self.spread, scale=1 / self.spread)

    @property
    def precision(self):
        return 1 / self.spread

    @staticmethod
    def unit(observed, mean, rest, excess):
        gap = observed - mean
        loss = gap * gap / (2 * observed * mean * mean)
        return Unit(loss, gap, variance=mean * mean * mean, variance_slope=3 * mean * mean)

    def draw_means(self, rng, runs, means):
        return rng.wald(means, np.broadcast_to(runs / self.spread, means.shape))


class Clumps(GlmFamily):
    """Events that come in clumps of `dispersion` at a time."""

    name = label = "clumps"
    links = ("log",)
    spread_key = "dispersion"
    discrete = True
    typical = (10.0, 2.0, 2.0)

    def variance(self, mean):
        return self.spread * mean

    def deviance(self, observed, mean):
        return 2 * special.kl_div(observed, mean) / self.spread

    def run_distribution(self, mean):
        clumps = np.arange(100)
        chances = stats.poisson.pmf(clumps, mean / self.spread)
        return stats.rv_discrete(values=(clumps * round(self.spread), chances))()

    @property
    def precision(self):
        return 1 / self.spread

    unit = staticmethod(FAMILIES["poisson"].unit)

    def draw_means(self, rng, runs, means):
        return self.spread * rng.poisson(runs * means / self.spread) / runs


class Constant(NoncentralMethod):
    name = label = summary = "constant"

    def noncentrality(self, question, case):
        return case.runs / 10


def two_groups(response, **analysis):
    return snrx.Plan(
        response=response,
        effect={"low": 9, "high": 11},
        factors=[{"name": "A", "levels": ["old", "new"]}],
        analysis=analysis,
    )


def test_a_new_family_works_with_formulas_simulation_and_reports(
    monkeypatch, tmp_path, blank_figures
):
    monkeypatch.setitem(FAMILIES, InverseGaussian.name, InverseGaussian)
    plan = two_groups({"family": "inverse_gaussian", "dispersion": 0.01})
    assert snrx.power(plan, runs=80).kappa[0] == pytest.approx(math.log(11 / 9) / math.sqrt(0.1))
    simulated = snrx.power(plan, "simulation", 80).iloc[0]
    assert simulated.power == pytest.approx(snrx.power(plan, "lr", 80).power[0], abs=0.015)
    assert simulated.false_alarm_rate == pytest.approx(0.05, abs=0.008)
    snrx.report(plan, tmp_path / "report.html", simulate=False)
    assert b"inverse Gaussian" in (tmp_path / "report.html").read_bytes()
    table = Table.of(("y",), (("1",), ("2",), ("4",)))
    pilot = fitted(table, "inverse_gaussian")
    assert (pilot.mean, pilot.guessed.spread.estimate) == pytest.approx(
        (7 / 3, np.var([1, 2, 4], ddof=1) * 27 / 343)
    )
    sheet = snrx.design(plan, 6).assign(Response=[8, 9, 10, 11, 13, 15])
    assert analyse(plan, sheet, table="effects").estimate[0] == pytest.approx(4)


def test_a_new_link_works_with_formulas_simulation_and_pilots(monkeypatch):
    def curve(eta):
        mean = math.exp(2 * eta)
        return mean, 1 - mean, 2 * mean, 4 * mean

    parts = lambda mu: np.log(mu) / 2, lambda eta: np.exp(2 * eta), lambda eta: 2 * np.exp(2 * eta)
    monkeypatch.setitem(LINKS, "half-log", Link("half-log", *parts, curve))
    monkeypatch.setattr(FAMILIES["poisson"], "links", ("log", "half-log"))
    plans = [two_groups({"family": "poisson", "link": link}) for link in ("log", "half-log")]
    for method in ("lr", "simulation"):
        usual, new = (snrx.power(plan, method, 60).power[0] for plan in plans)
        assert new == pytest.approx(usual, abs=0.002)
    table = Table.of(("y",), (("1",), ("2",), ("4",)))
    assert fitted(table, "poisson", link="half-log").mean == pytest.approx(7 / 3)


@pytest.mark.parametrize(
    ("kind", "dispersion", "runs", "known"),
    [
        (InverseGaussian, 0.01, 80, True),
        (InverseGaussian, 0.1, 800, False),
        (Clumps, 2, 160, True),
        (Clumps, 2, 160, False),
        (Clumps, 10, 800, False),
    ],
)
def test_a_new_family_simulates_with_any_dispersion(monkeypatch, kind, dispersion, runs, known):
    monkeypatch.setitem(FAMILIES, kind.name, kind)
    plan = two_groups({"family": kind.name, "dispersion": dispersion}, known_dispersion=known)
    simulated = snrx.power(plan, "simulation", runs).iloc[0]
    assert simulated.power == pytest.approx(snrx.power(plan, "lr", runs).power[0], abs=0.015)
    assert simulated.false_alarm_rate == pytest.approx(0.05, abs=0.008)


def test_a_new_method_works_in_the_plan_and_the_searches(monkeypatch, request):
    FORMULA_NAMES.append("constant")
    request.addfinalizer(FORMULA_NAMES.pop)
    monkeypatch.setitem(FORMULAS, "constant", Constant())
    plan = two_groups({"family": "poisson"}, method="constant", known_dispersion=True)
    # A χ² test on 1 df needs a noncentrality of 7.849.
    assert snrx.size(plan).runs[0] == 79
