"""The test to run on the results: its name, and how to run it in JMP and R."""

from ...runtime.errors import listed
from ...simulation.mixed import support
from ...statistics.families import Family
from ..question import EffectQuestion
from ..r_calls import r_fit

TEST_NAMES = {
    "lr": "the likelihood-ratio test",
    "quasi": "the quasi-likelihood F test",
    "wald": "the Wald test",
    "score": "the score test",
    "firth": "Firth's test",
    "bootstrap": "the bootstrapped likelihood-ratio test",
}
_MEANINGS = {
    "lr": "It compares the model's fit with and without each term.",
    "quasi": "It compares the model's fit with and without each term, against how much the runs "
    "really vary.",
    "wald": "It sets each term's estimate against its standard error.",
    "score": "It asks whether adding each term would improve the fit without it.",
    "firth": "It compares the fit with and without each term, with a penalty that keeps it sound "
    "when a condition has no failures, or no successes.",
    "bootstrap": "It compares the fit with and without each term, and takes its cut-off from "
    "simulating the fit without.",
}
_IN_JMP = ("binomial", "poisson")


def _is_reml(question: EffectQuestion) -> bool:
    return question.layout.is_grouped and support.is_linear(question.scenarios[0].family)


def full_name(question: EffectQuestion, test: str) -> str:
    """With groups the model matters: a likelihood ratio in place of REML's F would be liberal."""
    if _is_reml(question):
        return "the bootstrapped REML F test" if test == "bootstrap" else "the REML F test"
    if test == "lr" and question.scenarios[0].family.shifts and question.estimates_dispersion:
        return "the F test"
    if test == "bootstrap" and question.allows_overdispersion:
        return "the bootstrapped quasi-likelihood test"
    return TEST_NAMES[test] + (" in a mixed model" if question.layout.is_grouped else "")


def meaning_of_test(question: EffectQuestion, test: str) -> str:
    if _is_reml(question):
        return "It sets each term against the variation between or within groups that bears on it."
    return _MEANINGS[test]


def sidedness(question: EffectQuestion) -> str:
    if question.analysis.sides == 2:
        return "two-sided"
    way = "a higher mean at the second level or the high setting"
    if question.falling:
        way += f", but a lower one for {listed(question.term_names[t] for t in question.falling)}"
    way = "the direction of the cell means" if question.effect.cell_means else way
    if all(question.model.width(term) == 1 for term in question.model.terms):
        return f"one-sided, for {way}"
    return f"one-sided where a term has one degree of freedom (for {way}), and else two-sided"


def in_jmp(question: EffectQuestion, family: Family, test: str) -> str:
    if test in ("score", "bootstrap"):
        return "Fit Model does not offer this test."
    if question.layout.is_grouped:
        if support.objection(family) or (family.can_be_censored and not _is_reml(question)):
            return "Fit Model has no such mixed model."
        if support.is_linear(family):
            logged = "" if family.shifts else " on the log of the response"
            model = f"Fit Model{logged}, with each group as a Random Effect"
            return f"{model}; read Fixed Effect Tests."
        return (
            "JMP Pro's Generalized Linear Mixed Model fits it, but by pseudo-likelihood, "
            "so its tests can differ."
        )
    if family.shifts:
        return "Fit Model, Standard Least Squares; read Effect Tests."
    if family.can_be_censored:
        table = "Wald Tests" if test == "wald" else "Effect Likelihood Ratio Tests"
        return f"Fit Model, Parametric Survival, {family.name.capitalize()}; read {table}."
    if test == "wald" or family.name not in _IN_JMP:
        caveat = "" if test == "wald" else " Those are Wald tests, so they can differ."
        return f"JMP Pro's Generalized Regression, Maximum Likelihood; read Effect Tests.{caveat}"
    model = (
        f"Fit Model, Generalized Linear Model, {family.name.capitalize()} with the "
        f"{family.link.name} link"
    )
    if test == "quasi":
        return (
            f"{model}, with Overdispersion Tests and Intervals ticked. Divide each χ² in Effect "
            "Tests by its DF, and read that against F on the Pearson statistic's DF."
        )
    firth = ", with Firth Bias-Adjusted Estimates ticked" if test == "firth" else ""
    return f"{model}{firth}; read Effect Tests."


def in_r(question: EffectQuestion, family: Family, test: str) -> str:
    """Each term is dropped from the whole model, which needs sum-to-zero contrasts."""
    setup = 'With options(contrasts = c("contr.sum", "contr.poly")),'
    if test == "firth":
        if family.link.name != family.canonical_link:
            return "The logistf package has this test for the logit link alone."
        return f"{setup} fit logistf::logistf() and test each term's columns with logistftest()."
    groups = [group.name for group in question.layout.groups]
    if groups and (objection := support.objection(family)):
        return str(objection)
    if groups and family.can_be_censored and not _is_reml(question):
        return "survreg() has no such mixed model. The analysis gives R code that fits it."
    quasi = question.allows_overdispersion
    call = r_fit(family, "...", groups, is_sized=family.size != 1, quasi=quasi)
    fit = f"{setup} fit {call}"
    if test == "bootstrap" and quasi:
        return f"{fit}, then refit to overdispersed data drawn from the fit without each term."
    if test == "bootstrap":
        return f"{fit}, then refit to simulate()d data from the fit without each term."
    if _is_reml(question):
        return f"{fit} and call anova()."
    if test == "wald":
        return f'{fit} and call car::Anova(fit, type = 3, test = "Wald").'
    if not call.startswith("glm("):
        return f"{fit} and compare it by anova() with the fit that lacks each term's columns."
    if test != "score" and question.estimates_dispersion:
        return f'{fit} and call car::Anova(fit, type = 3, test = "F").'
    return f'{fit} and call drop1(fit, ~ ., test = "{"Rao" if test == "score" else "LRT"}").'
