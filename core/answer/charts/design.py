"""Charts that judge a design."""

import math

import numpy as np

from ...designs.diagnostics import Diagnostics
from ...designs.region import random_points
from ...plan.condition_checks import expected_scenario
from ...plan.conditions import Conditions
from ...plan.plan import Plan
from ...runtime.errors import SnrxError
from ...study.cells import mean_rows
from ...study.layout import Layout
from ...study.precision import Precision
from ...study.question import Question
from .. import words
from ..axis import nice_ceiling
from .spec import Chart, Heatmap, Panel, ReferenceLine, Series

_MOST_ROWS = 60


def correlation_map(layout: Layout, diagnostics: Diagnostics) -> Heatmap:
    """Column by column, or for a large model the strongest correlation between its terms."""
    sizes, model = np.abs(diagnostics.correlations), layout.model
    names = [
        f"{name} {column + 1}" if model.width(term) > 1 else name
        for name, term in zip(layout.term_names, model.terms, strict=True)
        for column in range(model.width(term))
    ]
    note = "Absolute correlation between the model's columns, in orthonormal coding: 0 is unshaded."
    if len(names) > _MOST_ROWS:
        starts = [columns.start - 1 for columns in model.slices]
        sizes = np.fmax.reduceat(np.fmax.reduceat(sizes, starts, axis=0), starts, axis=1)
        # Keep the terms that are most entangled with another.
        worst = np.nan_to_num(sizes - np.eye(len(sizes)), nan=1).max(axis=1)
        kept = np.sort(np.argsort(-worst.round(9), kind="stable")[:_MOST_ROWS])
        note = "The largest absolute correlation between each two terms' columns: 0 is unshaded."
        if len(kept) < len(sizes):
            note += f" The {len(kept)} most correlated terms are shown."
        sizes, names = sizes[np.ix_(kept, kept)], [layout.term_names[term] for term in kept]
    shades = np.minimum(sizes, 1).round(3).tolist()
    texts = [[words.NO_NUMBER if math.isnan(r) else f"{r:.2f}" for r in row] for row in shades]
    return Heatmap("Correlation map", "", "", names, names, shades, texts, note)


def design_space_chart(plan: Plan, question: Question, runs: int) -> Chart:
    """For a plan of one response: the half-width that its intervals stay within, at the target's
    chance, at settings drawn from all over the allowed region."""
    scenario, asked = expected_scenario(plan), plan.conditions or Conditions()
    assert scenario is not None
    precision = Precision(question, scenario, question.information(runs))
    by = [f for f, factor in enumerate(plan.factors) if factor.name in asked.by or not asked.by]
    rows, is_estimable = mean_rows(precision.info, by, random_points(question.model, 4000, seed=1))
    if not (is_estimable.all() and precision.has_error):
        raise SnrxError("These runs cannot give an interval at every setting.")
    fractions, unit = np.linspace(0, 1, 51), 100 if scenario.family.is_probability else 1
    ranked = np.argsort(precision.standard_errors(rows))[np.rint(fractions * 3999).astype(int)]
    widths = unit * np.sort(precision.expected(rows[ranked]).within(plan.target_power))
    line, rules = Series("Half-width", 0, "line", fractions.tolist(), widths.tolist()), []
    if margin := asked.margin:
        label = f"Margin ±{words.difference_text(plan, scenario, margin)}"
        rules.append(ReferenceLine("y", unit * margin, label, "target"))
    label = f"Half-width of {words.a_percent(1 - plan.alpha)} interval"
    return Chart(
        title=words.titled(plan, f"fraction of design space, with {runs:,} runs"),
        x_label="Fraction of the design space",
        y_label=f"{label} (points)" if unit == 100 else words.with_units(label, plan),
        x_range=(0, 1),
        y_range=(0, nice_ceiling(1.1 * max(float(widths[-1]), unit * (margin or 0)))),
        panels=[Panel("", [line], rules)],
    )
