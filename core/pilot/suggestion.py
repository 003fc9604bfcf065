"""The family that pilot data suggest."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..observed.data import Observed
from ..runtime.errors import SnrxError, quoted
from ..statistics.families import FAMILIES
from ..tables import names
from ..tables.roles import ReadColumns
from .guesses import plain_overdispersion
from .reading import read_pilot

# In log likelihood: how much better the logs must fit, before the results count as skewed.
_SKEW_EVIDENCE = 2.0


class Suggestion(NamedTuple):
    family: str
    # A sentence on what the data show, with any doubt.
    reason: str


@np.errstate(all="ignore")
def suggest_family(reading: ReadColumns, planned: str) -> Suggestion:
    """The `planned` family stands unless the data speak against it."""
    response, own = reading.responses[0].name, FAMILIES[planned]
    if (column := reading.holder("result", response)) is None:
        return Suggestion(planned, "")
    results, name = reading.table.column(column), quoted(column)
    values = results.amounts[results.has_result]
    if not len(values):
        return Suggestion(planned, "")
    amounts, is_worded = values[np.isfinite(values)], np.isnan(values).mean() > 0.5

    def choice(usual: str, suits: bool, reason: str) -> Suggestion:
        return Suggestion(planned if suits else usual, reason)

    is_flagged = reading.holder("stopped", response) or reading.holder("ended", response)
    if is_flagged or any(word.startswith(">") for word in results.words[:100]):
        return choice("lognormal", own.can_be_censored, f"Some times in {name} were cut short.")
    if reading.holder("trials", response) or any("/" in word for word in results.words[:9]):
        return choice("binomial", own.is_probability, f"{name} counts successes out of trials.")
    is_whole = not is_worded and bool(np.mean((amounts >= 0) & (amounts % 1 == 0)) > 0.9)
    is_count, exposure = own.size_key == "exposure", reading.holder("exposure", response)
    is_tally = is_whole and bool(exposure or is_count)
    if (is_worded or set(amounts.tolist()) <= {0, 1}) and not is_tally:
        return choice("binomial", own.is_probability, f"{name} has two outcomes.")
    if is_whole and own.is_probability and reading.responses[0].size:
        return Suggestion(planned, f"{name} holds counts.")
    if is_tally or (is_whole and (amounts.min() <= 2 or names.is_named(column, names.TALLY))):
        doubt = "" if exposure else " If they are measurements, choose another family."
        if (counts := _read_as(reading, "poisson")) and plain_overdispersion(counts):
            reason = f"{name} holds counts that vary more than Poisson counts would.{doubt}"
            return choice("negative_binomial", is_count and own.spread_key is not None, reason)
        return choice("poisson", is_count, f"{name} holds counts.{doubt}")
    if amounts.min() > 0 and (positive := _read_as(reading, "gamma")) and _is_skewed(positive):
        usual = "lognormal" if names.is_named(column, names.TIME) else "gamma"
        reason = f"{name} is positive and skewed. The gamma, lognormal or Weibull may suit it."
        return choice(usual, not own.discrete and not own.shifts, reason)
    suits = not own.discrete and amounts.min() > own.bounds[0]
    return choice("normal", suits, f"{name} holds measurements with no clear skew.")


def _read_as(reading: ReadColumns, family: str) -> Observed | None:
    with suppress(SnrxError):
        return read_pilot(replace(reading, questions=()), family, {}).observed(1)
    return None


def _is_skewed(observed: Observed) -> bool:
    """Box and Cox's comparison of the results with their logs."""
    matrix, logs = observed.matrix, np.log(observed.values)
    both = np.column_stack([observed.values / np.exp(logs.mean()), logs])
    plain, logged = np.sum((both - matrix @ np.linalg.lstsq(matrix, both)[0]) ** 2, axis=0) + 1e-20
    return bool(len(logs) / 2 * np.log(plain / logged) > _SKEW_EVIDENCE)
