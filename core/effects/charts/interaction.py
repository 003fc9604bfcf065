"""The picture of what an interaction's effect means."""

from ...answer import words
from ...answer.charts.spec import Heatmap, shades_of
from ...runtime.errors import SnrxError
from ..findings.assessment import Assessment
from ..findings.assumed_effects import assumed_means, setting_texts
from ..findings.evidence import Ask


def pictured_interaction(found: Assessment) -> int | None:
    """The two-factor interaction with the least power, if the count covers any."""
    count, terms = found.needed, found.question.model.terms
    if count is None or found.scenario.cell_means:
        return None
    pairs = [t for t in count.counted if len(set(terms[t])) == len(terms[t]) == 2]
    return min(pairs, key=lambda t: (t not in count.terms, count.powers[t]), default=None)


def interaction_picture(found: Assessment) -> Heatmap:
    if (term := pictured_interaction(found)) is None:
        raise SnrxError("The count covers no interaction of two factors.")
    model, plan = found.question.model, found.plan
    down, across = sorted(model.terms[term], key=lambda factor: len(model.settings(factor)))
    runs = found.best(Ask("needed", found.focus)).runs or found.budget
    case = found.question.case(runs, found.focus, term)
    _, means = assumed_means(found.question, case, [down, across])
    means = means.reshape(len(model.settings(down)), -1)
    return Heatmap(
        title=words.titled(plan, f"the {found.question.term_names[term]} interaction to detect"),
        x_label=plan.factors[across].name,
        y_label=plan.factors[down].name,
        x_names=setting_texts(plan.factors[across], model.settings(across)),
        y_names=setting_texts(plan.factors[down], model.settings(down)),
        shades=shades_of(means),
        texts=[[words.level_text(plan, case.scenario, mean) for mean in row] for row in means],
        note="The effect of one factor reverses with the other. One bad condition by itself is "
        "half as large, and far harder to find.",
    )
