"""Edits to a draft's responses: which there are, their families, and what is asked of each.

`focused` shows any one response as a draft of its own, so that no other edit meets `responses`.
"""

from collections.abc import Callable
from typing import Any

from ..plan.effect import EFFECT_KEYS
from ..plan.migration import FORMAT_VERSION
from ..plan.schema import OWN_TABLES, QUESTIONS
from ..plan.settings import DERIVED_TESTS
from ..runtime.errors import SnrxError
from ..runtime.limits import MAX_RESPONSES
from ..statistics.families import FAMILIES
from .drafts import (
    OWN_SHELF,
    OWN_SHELVES,
    Draft,
    family_of,
    numbers_in,
    only,
    significant,
    unused,
    value_at,
    with_value,
    with_values,
    without,
)
from .effect_edits import chosen_means, effect_is_possible, keeping_scenario, typical_effect
from .requirement_edits import suited_to, without_comparison

_EFFECT_EXTRAS = ("term_deltas", "background", "signal_to_noise", "scenario")


def new_draft() -> Draft:
    return {
        "version": FORMAT_VERSION,
        "alpha": 0.05,
        "target_power": 0.8,
        "response": {"family": "binomial"},
        "effect": typical_effect("binomial"),
        "factors": [{"name": "A", "levels": ["a1", "a2"]}, {"name": "B", "levels": ["b1", "b2"]}],
        "model": {"order": 2},
        "design": {"kind": "optimal"},
    }


def response_count(draft: Draft) -> int:
    return len(draft.get("responses", ())) or 1


def focused(draft: Draft, index: int) -> Draft:
    if "responses" not in draft:
        return draft
    entry = draft["responses"][index]
    own = {"response": without(entry, *OWN_TABLES)} | only(entry, *OWN_TABLES)
    shelves = {OWN_SHELF: value_at(draft, f"{OWN_SHELVES}.{index}") or None, OWN_SHELVES: None}
    return with_values(without(draft, "responses") | own, shelves)


def each_focused(draft: Draft) -> list[Draft]:
    return [focused(draft, index) for index in range(response_count(draft))]


def _joined(shared: Draft, singles: list[Draft]) -> Draft:
    """`shared`'s design and settings, with each single's response."""
    entries = [one["response"] | only(one, *OWN_TABLES) for one in singles]
    shelves = [value_at(one, OWN_SHELF, {}) for one in singles]
    rest = without(shared, "response", *OWN_TABLES) | {"responses": entries}
    return with_values(rest, {OWN_SHELF: None, OWN_SHELVES: shelves if any(shelves) else None})


def unfocused(draft: Draft, index: int, edited: Draft) -> Draft:
    """`draft`, given what an edit made of `focused(draft, index)`."""
    if "responses" not in draft:
        return edited
    singles = each_focused(draft)
    singles[index] = edited
    return _joined(edited, singles)


def own_path(path: str, index: int) -> str | None:
    """A path of the whole draft as `focused` has it, or None if it is another response's."""
    if not path.startswith("responses."):
        return path
    _, number, rest = f"{path}.".split(".", 2)
    if number != str(index):
        return None
    return (rest if rest.startswith(OWN_TABLES) else f"response.{rest}").rstrip(".")


def with_response_added(draft: Draft) -> Draft:
    singles = each_focused(draft)
    if len(singles) >= MAX_RESPONSES:
        raise SnrxError(f"The limit is {MAX_RESPONSES} responses.")
    added = {"response": {"family": "normal", "sigma": FAMILIES["normal"].typical[2]}}
    added["effect"] = typical_effect("normal")
    if not draft.get("factors"):
        added = with_questions(added, ("requirement",))
    singles.append(added)
    for index, one in enumerate(singles):
        taken = [value_at(each, "response.name", "") for each in singles]
        singles[index] = with_value(
            one, "response.name", taken[index] or unused(taken, "Response {}")
        )
    draft = _joined(singles[0], singles)
    suits = value_at(draft, "analysis.test", "auto") in common_tests(draft)
    return draft if suits else with_value(draft, "analysis.test", "auto")


def without_response(draft: Draft, index: int) -> Draft:
    kept = [one for place, one in enumerate(each_focused(draft)) if place != index]
    if not kept:
        raise SnrxError("A plan needs at least one response.")
    return kept[0] if len(kept) == 1 else _joined(kept[0], kept)


def common_tests(draft: Draft) -> list[str]:
    """The tests that suit every response, with the automatic choice first."""
    first, *others = (family_of(one).tests for one in each_focused(draft))
    shared = [test for test in first if all(test in tests for tests in others)]
    return [DERIVED_TESTS[0], *shared, *DERIVED_TESTS[1:]]


def with_questions(draft: Draft, asked: tuple[str, ...]) -> Draft:
    """A question that is no longer asked goes on the shelf, and comes back from it."""
    low, high = chosen_means(draft)
    fresh = {
        "effect": typical_effect(family_of(draft).name),
        "requirement": {"threshold": low, "true": high},
        "conditions": only(_typical_conditions(draft), "margin"),
    }
    for key in QUESTIONS:
        shelved = f"{OWN_SHELF}.{key}"
        if key in asked and key not in draft:
            draft = with_values(draft, {key: value_at(draft, shelved, fresh[key]), shelved: None})
        elif key in draft and key not in asked:
            draft = with_values(draft, {shelved: draft[key], key: None})
    if "effect" in asked and not draft.get("factors"):
        draft = with_value(draft, "factors", new_draft()["factors"])
    if "conditions" in asked and "requirement" not in asked:
        draft = with_value(draft, "conditions.shortfall", None)
    if asked == ("conditions",) and "mean" not in draft["conditions"]:
        draft = with_value(draft, "conditions.mean", round((low + high) / 2, 9))
    return draft


def _typical_conditions(draft: Draft) -> Draft:
    mean, delta, _ = family_of(draft).typical
    return {"mean": mean, "margin": significant(delta / 3, 1)}


def without_placeholder_factors(draft: Draft) -> Draft:
    """A new plan's factors, if nothing was made of them and no effect needs them."""
    fresh = new_draft()
    is_untouched = all(draft.get(key) == fresh.get(key) for key in ("factors", "model", "groups"))
    is_used = "effect" in draft or draft["design"].keys() - {"kind", "runs", "seed"}
    is_named = draft.get("requirement", {}).keys() & {"where", "compare"}
    is_named = is_named or value_at(draft, "planning.required_terms") or "conditions" in draft
    return without(draft, "factors") if is_untouched and not (is_used or is_named) else draft


def with_family(draft: Draft, name: str) -> Draft:
    """What the new family can use stays. The rest is shelved until the old one is chosen again."""
    old, family = draft["response"], FAMILIES[name]
    if name == old["family"]:
        return draft
    earlier = value_at(draft, f"{OWN_SHELF}.families.{name}", {})
    response = without(earlier.get("response", {"family": name}), "name", "units")
    if family.spread_key:
        response.setdefault(family.spread_key, family.typical[2])
    limit = "censor_at" if family.can_be_censored else ""
    response |= only(old, "name", "units", family.size_key or "", limit)
    left = only(draft, "response", "analysis", *QUESTIONS)
    shelved = {"response": response, f"{OWN_SHELF}.families.{old['family']}": left}
    changed = keeping_scenario(draft, with_values(draft, shelved))
    for path, suited in _SUITED.items():
        if (current := value_at(changed, path)) is not None:
            # What this function put in the planner's place gives way to what the planner entered.
            stand_in, back = f"{OWN_SHELF}.stand_ins.{path}", value_at(earlier, path)
            is_stand_in = current == value_at(draft, stand_in)
            new = back if is_stand_in and back else suited(changed, current, back)
            is_own = new == current and not is_stand_in
            changed = with_values(changed, {path: new, stand_in: None if is_own else new})
    return changed


def _effect_for(draft: Draft, effect: Draft, earlier: Draft | None) -> Draft:
    family = family_of(draft)
    effect = effect if family.is_probability else without(effect, "signal_to_noise")
    if effect_is_possible({**draft, "effect": effect}):
        return effect
    return earlier or without(effect, *EFFECT_KEYS, *_EFFECT_EXTRAS) | typical_effect(family.name)


def _requirement_for(draft: Draft, requirement: Draft, earlier: Draft | None) -> Draft:
    family = family_of(draft)
    suited, (low, high) = suited_to(requirement, family.name), family.bounds
    levels = numbers_in(suited.get("baseline" if "compare" in suited else "threshold"))
    if all(low < level < high for level in levels):
        return suited
    mean, delta, _ = family.typical
    typical = {"threshold": round(mean - delta / 2, 9), "true": round(mean + delta / 2, 9)}
    return earlier or without(without_comparison(suited), "allowed", "better") | typical


def _conditions_for(draft: Draft, conditions: Draft, earlier: Draft | None) -> Draft:
    """Its numbers are in the old family's units, so they do not carry over."""
    numbers = earlier or only(_typical_conditions(draft), *conditions)
    return only(conditions, "by") | without(numbers, "by")


def _test_for(draft: Draft, test: str, earlier: str | None) -> str:
    return test if test in common_tests(draft) else earlier or "auto"


# Each gives the value under a new family, from the current one and any that it had there before.
_SUITED: dict[str, Callable[[Draft, Any, Any], Any]] = {
    "effect": _effect_for,
    "requirement": _requirement_for,
    "conditions": _conditions_for,
    "analysis.test": _test_for,
}
