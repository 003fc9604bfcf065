"""A new kind of question, added from outside by the recipe in docs/architecture.md.

It asks: will the test see at least one success, with the target chance?
"""

import math
import sys
from dataclasses import dataclass

import pandas as pd
import pytest
from plans import BINOMIAL, default_plan

import snrx
from snrx.core.answer import kinds
from snrx.core.answer.answer import instant_answer
from snrx.core.answer.charts.spec import Chart, Panel, Series
from snrx.core.answer.charts.views import chart_views
from snrx.core.answer.document import Decision, Paragraph, Reporter
from snrx.core.answer.finding import Count, Finding, Headline, Notice, Tile, View
from snrx.core.answer.results.conclusion import Conclusion
from snrx.core.answer.size_search import least_size, search
from snrx.core.answer.what_if import WhatIf
from snrx.core.study.question import PlannedAnalysis, Question

RARE = 0.004


def sighting(plan, layout):
    is_asked = plan.response.name == "Sighting"
    return Question(layout, plan.response, PlannedAnalysis.of(plan)) if is_asked else None


def chance(runs):
    return 1 - (1 - RARE) ** runs


@dataclass(frozen=True)
class SightingFinding(Finding):
    count: Count = None
    subject = "sighting"

    @classmethod
    def stages(cls, plan, question, remembered):
        yield cls(plan, question, *cls.counts(plan, question, None))

    @classmethod
    def counts(cls, plan, question, engine):
        searcher = least_size(question.source.sizes, 10)
        runs = search(searcher, lambda size: chance(size) / plan.target_power)
        return [Count(1, runs, chance(runs), "sighting", basis="exact")]

    def meets(self, runs):
        return chance(runs) >= self.plan.target_power

    def budget_power(self):
        return chance(self.question.runs), "sighting"

    def curve(self, end):
        return [0, end], [0, chance(end)]

    def headline(self):
        return Headline(f"{self.count.runs} runs", "will probably see one.")

    def tiles(self):
        return [Tile("The budget", f"{self.budget_power()[0]:.0%}", "")]

    def notices(self):
        return []

    def table_views(self):
        return []


@dataclass
class SightingConclusion(Conclusion):
    seen: int

    @classmethod
    def of(cls, question, made, engine):
        return cls(int(made.observed.values.sum()))

    def notices(self):
        yield Notice("info", f"{self.seen} were seen.")

    def rows(self):
        yield {"term": "sighting", "estimate": self.seen, "note": ""}


class SightingWhatIf(WhatIf):
    def chance(self, runs, ranges):
        return chance(runs)

    def adequacy(self, runs, guesses):
        return chance(runs) / self.finding.plan.target_power


def charts(finding, options):
    panel = Panel("", [Series("Chance", 0, "line", *finding.curve(500))])
    chart = Chart("The chance of a sighting", "Runs", "Chance", (0, 500), (0, 1), [panel])
    yield View("sighting", "Sighting", lambda: chart)


SIGHTING = kinds.Kind(
    sighting,
    SightingFinding,
    SightingConclusion,
    SightingWhatIf,
    charts,
    Reporter(
        "Sightings",
        lambda finding: Decision("At least one sighting.", "There may be none."),
        lambda finding: [Paragraph("Sightings are taken to be independent.")],
    ),
)


@pytest.fixture
def plan(monkeypatch):
    monkeypatch.setitem(sys.modules, "sightings", sys.modules[__name__])
    monkeypatch.setattr(kinds, "KINDS", [*kinds.KINDS, "sightings:SIGHTING"])
    return default_plan((2,), {**BINOMIAL, "name": "Sighting"}, {"low": 0.2, "high": 0.8})


def test_it_sets_the_size_of_the_answer(plan):
    least = math.ceil(math.log(0.2) / math.log(1 - RARE))
    answer = instant_answer(plan)
    assert answer.runs == snrx.recommend(plan, simulate=False).runs[0] == least
    assert "The sighting needs the most runs" in answer.headline().context
    assert chart_views(answer)[0].build().title == "The chance of a sighting"


def test_it_reaches_the_report(plan, tmp_path):
    snrx.report(plan, tmp_path / "report.html", simulate=False)
    page = (tmp_path / "report.html").read_text("utf-8")
    for text in ("The chance of a sighting", "There may be none", "taken to be independent"):
        assert text in page


def test_it_reaches_the_analysis(plan):
    sheet = pd.DataFrame({"A": ["a1", "a2"] * 4, "Sighting": [0, 1, 0, 1, 1, 0, 0, 0]})
    found = snrx.analyse(plan, sheet).set_index("term")
    assert found.index.tolist() == ["A", "sighting"] and found.estimate["sighting"] == 3
