"""A pilot's fit: the plan's guesses, the factors' effects, and what to know of them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..observed.data import Observed
from ..observed.fitting.likelihood import Interval
from ..observed.fitting.means import Means
from ..plan.uncertainty import RANGE_LEVEL
from ..runtime.errors import listed, quoted
from ..runtime.progress import checkpoint
from ..statistics.families import Family
from .guesses import Guessed, plain_overdispersion
from .reading import Pilot

LEVEL = 0.95


@dataclass(frozen=True)
class PilotFit:
    pilot: Pilot
    observed: Observed
    guessed: Guessed
    # The same with 90% intervals, which become a plan's ranges.
    ranges: Guessed
    # The largest adjusted mean less the smallest, for each factor that can be told from the others.
    effects: Mapping[str, Interval]
    notes: tuple[str, ...]

    @property
    def family(self) -> Family:
        return self.observed.family

    @property
    def mean(self) -> float:
        return self.guessed.mean.estimate

    @property
    def size(self) -> float | None:
        """A run's average trials or exposure, if the table gives each run's."""
        reading = self.pilot.sheet.reading
        is_given = reading.holder("exposure", reading.responses[0].name) is not None
        return self.family.size if is_given or (self.observed.sizes != 1).any() else None


def fit_pilot(pilot: Pilot, order: int = 1) -> PilotFit:
    observed, factors = pilot.observed(order), [factor.name for factor in pilot.factors]
    guessed, ranges = (Guessed.of(observed, level) for level in (LEVEL, RANGE_LEVEL))
    effects = dict(effects_of(guessed.means, factors))
    notes = (
        *pilot.sheet.outcomes.values(),
        *guessed.means.estimates.notes,
        *_scatter_notes(observed, guessed),
        *_design_notes(observed, factors, effects),
    )
    return PilotFit(pilot, observed, guessed, ranges, effects, notes)


def effects_of(means: Means, factors: Sequence[str]) -> Iterator[tuple[str, Interval]]:
    """A level's adjusted mean is the average prediction if every row had been run at it."""
    fit, model = means.estimates, means.observed.info.model
    for factor, name in enumerate(factors):
        adjusted = {}
        for setting in model.settings(factor).tolist():
            checkpoint()
            quantity = means.over_runs({factor: setting})
            adjusted[setting] = quantity(fit.coefficients)[0] if quantity else np.nan
        if all(fit.family.bounds[0] <= mean < 1e30 for mean in adjusted.values()):
            ranked = sorted(adjusted, key=adjusted.__getitem__)
            least, most = (means.over_runs({factor: ranked[end]}) for end in (0, -1))
            assert least is not None and most is not None
            yield name, means.change(least, most)


def _scatter_notes(observed: Observed, guessed: Guessed) -> Iterator[str]:
    family, longest, fit = observed.family, observed.values.max(), guessed.means.estimates
    if stopped := observed.censored.sum():
        yield f"{stopped:,} of the times were cut short, and count as at least that."
    elif family.can_be_censored and (ties := np.sum(observed.values == longest)) > 2:
        yield (
            f"{ties:,} runs share the longest time. If they were stopped there, write each as "
            f">{longest:g}."
        )
    if fit.separated and family.can_be_censored:
        yield "At some settings every run was stopped, so the medians there are unknown."
    elif fit.separated:
        yield (
            "Some settings gave the same result every time (separation), so the effects are rough."
        )
    excess, spread = None if fit.sds else plain_overdispersion(observed), guessed.spread
    if excess and family.is_probability:
        yield (
            f"The results vary {excess:.1f} times as much as independent trials would. "
            "Power that assumes independent trials will be too high."
        )
    elif excess:
        yield (
            f"The counts vary {excess:.1f} times as much as Poisson counts would, so Poisson "
            "power will be too high. Use the negative binomial."
        )
    if spread and spread.estimate == 0:
        yield "The counts vary no more than Poisson counts would, so the Poisson will do."
    elif spread and spread.estimate in spread[1:]:
        yield (
            f"The results do not scatter as a {family.name}'s would. Look for outliers, and for "
            "values rounded to nearly zero."
        )


def _design_notes(
    observed: Observed, factors: Sequence[str], effects: Mapping[str, Interval]
) -> Iterator[str]:
    if observed.error_df < 10:
        yield (
            f"Only {observed.error_df} degrees of freedom are left for error, so these estimates "
            "are rough."
        )
    terms = (observed.info.model.terms[term] for term in observed.info.surplus)
    if aliased := [quoted(":".join(factors[factor] for factor in term)) for term in terms]:
        yield f"These runs cannot fully tell {listed(aliased)} from the other terms."
    if unknown := [quoted(name) for name in factors if name not in effects]:
        yield (
            f"No effect is given for {listed(unknown)}: it would depend on settings that were "
            "never run, or that have no estimate."
        )
