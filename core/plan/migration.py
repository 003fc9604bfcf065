"""Brings a plan's tables to the newest format, so that nothing else knows an older meaning."""

from copy import deepcopy
from typing import Any

from .fields import is_number

FORMAT_VERSION = 2
Tables = dict[str, Any]


def migrated(tables: Any) -> Any:
    """The tables have not been checked yet. What makes no sense is left for the plan to refuse."""
    if isinstance(tables, dict) and is_number(tables.get("version")) and tables["version"] == 1:
        tables = deepcopy(tables) | {"version": 2}
        _from_version_1(tables)
    return tables


def _values_in(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _tables_in(holder: Tables, key: str) -> list[Tables]:
    return [item for item in _values_in(holder.get(key)) if isinstance(item, dict)]


def _from_version_1(tables: Tables) -> None:
    # Each response, with what holds its questions.
    asked = [(response, tables) for response in _tables_in(tables, "response")]
    asked += [(response, response) for response in _tables_in(tables, "responses")]
    analyses = _tables_in(tables, "analysis")
    is_known = any(analysis.get("known_dispersion") is True for analysis in analyses)
    for response, questions in asked:
        for effect in _tables_in(questions, "effect"):
            if "delta" in effect and effect.get("exact_means") is None:
                effect["exact_means"] = False
        for requirement in _tables_in(questions, "requirement"):
            _requirement_from_version_1(requirement, response, is_known)
    # The bootstrap took counts to be Poisson. The key that says so would also fix a spread.
    has_no_spread = all(response.get("family") in ("binomial", "poisson") for response, _ in asked)
    for analysis in analyses:
        if analysis.get("test") == "bootstrap" and has_no_spread:
            analysis["known_dispersion"] = True
    for option in _tables_in(tables, "options"):
        for pinned in _tables_in(option, "plan"):
            pinned.setdefault("version", 1)


def _requirement_from_version_1(requirement: Tables, response: Tables, is_known: bool) -> None:
    # Only the exponential and the Rayleigh were taken as stated.
    is_named = all(shape in (1, 2) for shape in _values_in(response.get("shape")))
    if response.get("family") == "weibull" and not (is_known or is_named):
        requirement["estimate_shape"] = True
    # The true value's side said which way is good, whatever was measured.
    numbers: Any = [requirement.get("threshold"), *_values_in(requirement.get("true"))[:1]]
    is_stated = len(numbers) == 2 and all(map(is_number, numbers))
    if is_stated and requirement.get("compare") and requirement.get("measure"):
        requirement.setdefault("better", "higher" if numbers[1] > numbers[0] else "lower")
