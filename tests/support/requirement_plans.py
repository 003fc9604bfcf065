"""Plans with a requirement, and the parts of them that tests reach for."""

import numpy as np

import snrx
from snrx.core.designs.design import Design
from snrx.core.observed.data import Scores
from snrx.core.requirements.conclusion import Verdict
from snrx.core.requirements.demonstration import Demonstration
from snrx.core.requirements.judging import judge
from snrx.core.requirements.question import RequirementQuestion
from snrx.core.study.study import Study

BINOMIAL, POISSON = {"family": "binomial"}, {"family": "poisson"}
SYSTEM = {"name": "System", "levels": ["old", "new"]}
LIGHT = {"name": "Light", "levels": ["day", "night"]}
NEW_LESS_OLD = {"compare": {"System": ["old", "new"]}}


def demand(response, threshold, true=None, plan=None, **keys):
    """A plan at 80% confidence and 80% power. `plan` holds its other tables."""
    tables = {"alpha": 0.2, **(plan or {})}
    if "compare" in keys:
        tables = {"factors": [SYSTEM], **tables}
        tables.setdefault("design", {"kind": "optimal" if "groups" in tables else "factorial"})
    wanted = {"threshold": threshold, **keys} | ({} if true is None else {"true": true})
    return snrx.Plan(response=response, requirement=wanted, **tables)


def least(plan):
    return snrx.requirement(plan).iloc[0]


def question_of(plan):
    return RequirementQuestion.of(plan, Study.of(plan).layout)


def demonstration(plan, simulate=True):
    question = question_of(plan)
    return Demonstration(question, question.hardest, simulate)


def verdict(plan, values, points=None, censored=None, sizes=None, days=None):
    """`values` are on the mean's scale, and `points` are coded."""
    values, ones = np.asarray(values, float), np.ones(len(values), int)
    points = np.zeros((len(values), 0)) if points is None else np.asarray(points, float)
    sheet = Design(points, ones, None, () if days is None else (np.asarray(days),))
    censored = ones == 0 if censored is None else np.asarray(censored)
    sizes = ones * plan.sole_response.families()[0].size if sizes is None else np.asarray(sizes)
    scores = Scores(np.arange(len(values)), values, censored, sizes)
    return Verdict.stating(judge(demonstration(plan, simulate=False), sheet, scores, False))


def days(sd, size):
    return {"groups": [{"name": "Day", "sd": sd, "size": size}]}
