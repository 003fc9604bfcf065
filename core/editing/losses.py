"""What an edit took out of the plan, or changed, besides what the planner was editing."""

import math
from collections.abc import Collection, Iterator
from typing import Any

from ..plan.effect import EFFECT_KEYS
from ..plan.key_labels import key_label, key_noun
from ..plan.schema import OWN_TABLES
from ..plan.uncertainty import SPREADS
from ..runtime.errors import listed, plural, quoted
from .drafts import Draft, as_list, only, shown, value_at, without
from .effect_edits import form_of, typed_effects
from .group_spread import is_assumed
from .kept_results import results_text
from .response_edits import each_focused

# Each has the path that changed, and words to follow "That also".
Losses = Iterator[tuple[str, str]]
# Lists and tables that must not shrink unannounced.
_COUNTED = (
    "factors",
    "groups",
    "design.exclude",
    "design.limits",
    "planning.required_terms",
    "effect.term_deltas",
    "effect.background",
    "effect.falling",
    "requirement.where",
    "requirement.compare",
    "conditions.by",
)
# Values that must not vanish or change unannounced.
_SINGLE = (
    "design.runs",
    "design.resolution",
    "design.criterion",
    "design.block",
    "design.centre_points",
    "analysis.test",
    "effect.signal_to_noise",
    "requirement.threshold",
    "requirement.true",
    "requirement.percentile",
    "requirement.sequential",
    "requirement.measure",
    *(f"uncertainty.{key}" for key in ("mean", *SPREADS, "true")),
    "conditions.margin",
    "conditions.shortfall",
)


def side_effects(before: Draft, after: Draft, about: Collection[str]) -> str | None:
    """A message for the planner, if one is due. `about` has the paths that they meant to change."""
    found = [*_shared_losses(before, after), *_factor_losses(before, after)]
    old, new = each_focused(before), each_focused(after)
    if len(new) < len(old):  # Which one went is the edit's own business.
        old, new = ([without(each[0], *OWN_TABLES)] for each in (old, new))
    for one, other in zip(old, new, strict=False):
        found += [*_listed_losses(one, other), *_effect_losses(one, other)]
    meant = tuple(each and f"{each}." for each in about)
    unmeant = dict.fromkeys(text for path, text in found if not f"{path}.".startswith(meant))
    return f"That also {listed(unmeant)}. Undo takes it back." if unmeant else None


def _listed_losses(before: Draft, after: Draft) -> Losses:
    for path in _COUNTED:
        had, has = len(value_at(before, path, ())), len(value_at(after, path, ()))
        if has < had:
            some = f"{had - has} of " if has else ""
            yield path, f"removed {some}the {key_noun(path)}"
    for path in _SINGLE:
        old, new = value_at(before, path), value_at(after, path)
        if old in (None, new):
            continue
        if old is True:
            yield path, f"turned off {quoted(key_label(path))}"
        elif new is None:
            yield path, f"removed the {key_noun(path)}"
        else:
            yield path, f"changed the {key_noun(path)} to {shown(new)}"


def _shared_losses(before: Draft, after: Draft) -> Losses:
    def both(path: str) -> list[Any]:
        return [value_at(draft, path, ()) for draft in (before, after)]

    old, new = both("design.rows")
    if old and not new:
        yield "design.rows", "took the brought table out of the plan"
        if results := results_text(before):
            yield "sheet.results", f"removed {results}"
    (old, new), (had, has) = both("model.terms"), map(len, both("factors"))
    if old and old != new and (len(new) < len(old) or has < had):
        yield "model.terms", f"made the model {listed(new, most=6) or 'empty'}"
    old, new = both("design.exclude")
    if len(new) == len(old) and _setting_count(new) < _setting_count(old):
        yield "design.exclude", "narrowed a disallowed combination"
    old, new = ([option["plan"] for option in options] for options in both("options"))
    if gone := sum(plan not in new for plan in old):
        yield "options", f"removed {gone} pinned {plural('option', gone)}"
    old, new = both("groups")
    for index, (group, now) in enumerate(zip(old, new, strict=False)):
        was_stated = "sd" in group and not is_assumed(before, index)
        if was_stated and is_assumed(after, index) and now["name"] == group["name"]:
            text = f"replaced the SD of {group['name']}, which was on another scale"
            yield f"groups.{index}.sd", text
    had, has = (sum(len(group.get("holds", ())) for group in groups) for groups in (old, new))
    if has < had:
        yield "groups", "freed a factor that was hard to change"


def _setting_count(rules: list[Draft]) -> int:
    return sum(len(as_list(settings)) for rule in rules for settings in rule.values())


def _factor_losses(before: Draft, after: Draft) -> Losses:
    """What a factor lost when the levels changed. Taking it off by hand changes none."""
    old, new = ({each["name"]: each for each in d.get("factors", ())} for d in (before, after))
    if all(each.get("levels") == new.get(name, {}).get("levels") for name, each in old.items()):
        return
    for name in (name for name in old if name in new):
        for key in ("only_when", "shares", "costs"):
            if key in old[name] and key not in new[name]:
                gone = f"removed the {key} of {name}"
                yield key, f"put {name} on every run" if key == "only_when" else gone


def _effect_losses(before: Draft, after: Draft) -> Losses:
    old, new = (only(draft.get("effect", {}), *EFFECT_KEYS) for draft in (before, after))
    if not (old and new) or old == new:
        return
    if "cell_means" in old and "cell_means" in new:
        if set(old["cell_means"]) - set(new["cell_means"]):
            yield "effect.cell_means", "refitted the cell means"
        return
    stated = [f"{key_noun(f'effect.{key}')} {shown(value)}" for key, value in new.items()]
    text = "a mean for each cell" if "cell_means" in new else " with ".join(stated)
    for key in old:
        if old[key] != new.get(key):
            yield f"effect.{key}", f"changed the effect to {text}"
    if form_of(old) == form_of(new) or after["effect"] in typed_effects(before):
        return
    was, now = _pair_count(old), _pair_count(new)
    if now == 1 < was:
        yield "effect.scenarios", f"kept one of {was} pairs of means (switch back for them all)"
    elif was < now:
        yield "effect.scenarios", f"made {now} pairs of means from {was}, as lists pair every way"
    elif "cell_means" in old:
        yield "effect.scenarios", "kept only the least and greatest cell means"


def _pair_count(effect: Draft) -> int:
    """The pairs of means, whatever the spread."""
    return math.prod(len(set(as_list(effect[key]))) for key in effect if key != "cell_means")
