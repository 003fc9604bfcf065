"""Edits to the way that a one-response draft states its effect, and to its chosen scenario."""

import itertools
import math
from typing import Any

import numpy as np

from ..plan.effect import EFFECT_FORMS, EFFECT_KEYS, Effect
from ..plan.fields import lone_or_list
from ..plan.response import Response
from ..plan.scenarios import Scenario, scenarios_of
from ..runtime.errors import SnrxError
from ..statistics.families import FAMILIES
from .drafts import (
    OWN_SHELF,
    Draft,
    as_list,
    family_of,
    numbers_in,
    significant,
    value_at,
    with_entry,
    with_value,
    with_values,
    without,
)
from .entries import read_in_units, read_number, read_ratios, read_spreads
from .term_edits import BY_TERM

MOST_CELLS_EDITED = 400
_MOST_CROSSED_SCENARIOS = 9
# The effect in each form that it has had since it was last edited, with the latest last.
_RESTATEMENTS = f"{OWN_SHELF}.restatements"


def form_of(effect: Draft) -> tuple[str, ...]:
    """The keys that state the effect."""
    given = effect.keys() & EFFECT_KEYS
    return next((form for form in EFFECT_FORMS if given <= set(form)), EFFECT_FORMS[0])


def typical_effect(family: str) -> Draft:
    mean, delta, _ = FAMILIES[family].typical
    return {"mean": mean, "delta": delta}


def _level_counts(draft: Draft) -> tuple[int, ...]:
    return tuple(len(factor.get("levels", ())) for factor in draft.get("factors", ()))


def _scenarios(draft: Draft) -> tuple[Scenario, ...]:
    """Those of the effect alone, whatever else is wrong with the draft. None if it is invalid."""
    family = family_of(draft)
    spread = {family.spread_key: family.typical[2]} if family.spread_key else {}
    response = Response.model_validate({"family": family.name, **spread})
    try:
        effect = Effect.model_validate(without(draft.get("effect", {}), "scenario", *BY_TERM))
        return scenarios_of(response, effect, _level_counts(draft))
    except ValueError:
        return ()


def effect_is_possible(draft: Draft) -> bool:
    return any(not scenario.fault for scenario in _scenarios(draft))


def sweeps(draft: Draft) -> dict[str, list[Any]]:
    """The lists whose combinations are the scenarios, by path, with the slowest to change first."""
    spread, form = family_of(draft).spread_key, form_of(draft["effect"])
    paths = [f"response.{spread}"] if spread else []
    paths += [f"effect.{key}" for key in form if key != "cell_means"]
    return {path: list(dict.fromkeys(as_list(value_at(draft, path, "")))) for path in paths}


def chosen_places(draft: Draft, hardest: int | None = None) -> dict[str, int]:
    """Where the chosen scenario, or else the hardest, is in each list. With neither, nowhere."""
    if "effect" not in draft or (number := value_at(draft, "effect.scenario", hardest)) is None:
        return {}
    lists = sweeps(draft)
    shape = [len(values) for values in lists.values()]
    if not 1 <= number <= math.prod(shape):
        return {}
    return dict(zip(lists, map(int, np.unravel_index(int(number) - 1, shape)), strict=True))


def _with_places(draft: Draft, places: dict[str, int]) -> Draft:
    lists = sweeps(draft)
    shape = [len(values) for values in lists.values()]
    if math.prod(shape) == 1:
        return with_value(draft, "effect.scenario", None)
    index = [min(places.get(path, 0), len(values) - 1) for path, values in lists.items()]
    return with_value(draft, "effect.scenario", int(np.ravel_multi_index(index, shape)) + 1)


def keeping_scenario(before: Draft, after: Draft) -> Draft:
    """The chosen scenario keeps its values, or else its place, when the lists change."""
    if not (places := chosen_places(before)):
        return after
    old, new = sweeps(before), sweeps(after)
    for path, place in places.items():
        if old[path][place] in new.get(path, ()):
            places[path] = new[path].index(old[path][place])
    return _with_places(after, places)


def with_sweep(draft: Draft, path: str, text: str) -> Draft:
    """One of the effect's numbers or the response's spread, as typed."""
    if "ratio" in path:
        value = read_ratios(text)
    else:
        value = read_in_units(draft, text) if path.startswith("effect") else read_spreads(text)
    return keeping_scenario(draft, with_value(draft, path, value))


def with_cell_mean(draft: Draft, index: int, text: str) -> Draft:
    mean = read_in_units(draft, text, read_number)
    return with_value(draft, f"effect.cell_means.{index}", "" if mean is None else mean)


def with_term_size(draft: Draft, key: str, term: str, text: str) -> Draft:
    sizes = with_entry(draft["effect"].get(key), term, read_in_units(draft, text, read_number))
    return with_value(draft, f"effect.{key}", sizes)


def _typed_means(draft: Draft) -> list[tuple[float, float]]:
    """Each scenario's two means. Sums need no valid effect, so even an impossible one converts."""
    effect = draft.get("effect", {})
    form = form_of(effect)
    if form not in (("mean", "delta"), ("low", "high")):
        return [scenario.ends for scenario in _scenarios(draft) if not scenario.fault]
    lists = (dict.fromkeys(numbers_in(effect.get(key, 0))) for key in form)
    pairs = itertools.product(*lists) if effect else ()
    return [(a - b / 2, a + b / 2) if "delta" in form else (a, b) for a, b in pairs]


def chosen_means(draft: Draft) -> tuple[float, float]:
    """The chosen scenario's two means, or the first's, or typical ones."""
    places = chosen_places(draft)
    lists = sweeps(draft) if places else {}
    alone = with_values(draft, {path: lists[path][place] for path, place in places.items()})
    mean, delta, _ = family_of(draft).typical
    low, high = (_typed_means(alone) or [(mean - delta / 2, mean + delta / 2)])[0]
    return significant(low), significant(high)


def _stated(key: str, low: float, high: float) -> float:
    if key == "ratio" and low > 0:
        return significant(high / low, 6)
    if key == "odds_ratio" and low > 0 and high < 1:
        return significant(high * (1 - low) / (low * (1 - high)), 6)
    if "ratio" in key:
        raise SnrxError(f"The means {low:g} and {high:g} have no {key.replace('_', ' ')}.")
    return significant(
        {"mean": (low + high) / 2, "delta": high - low, "low": low, "high": high}[key]
    )


def typed_effects(draft: Draft) -> list[Draft]:
    """The effect, and the forms that it was restated from, if it has not been edited since."""
    effects = [each["effect"] for each in value_at(draft, _RESTATEMENTS, ())]
    return effects if effects[-1:] == [draft["effect"]] else [draft["effect"]]


def with_form(draft: Draft, form: tuple[str, ...]) -> Draft:
    """The same means, restated. Going back, with nothing changed, gives what was typed."""
    if form == form_of(draft["effect"]):
        return draft
    typed = {form_of(effect): effect for effect in typed_effects(draft)}
    restated = typed.pop(form, None) or _restated(draft, form)
    shelf = [{"effect": effect} for effect in (*typed.values(), restated)]
    return with_values(draft, {"effect": restated, _RESTATEMENTS: shelf})


def _restated(draft: Draft, form: tuple[str, ...]) -> Any:
    if not (means := _typed_means(draft)):
        raise SnrxError("The effect cannot be restated as it stands. Mend its numbers first.")
    rest, chosen = without(draft["effect"], *EFFECT_KEYS), chosen_means(draft)
    places = chosen_places(draft)
    if form == ("cell_means",):
        effect = without(rest, *BY_TERM, "signal_to_noise") | {form[0]: _cells(draft, *chosen)}
    else:
        lists = {key: list(dict.fromkeys(_stated(key, *pair) for pair in means)) for key in form}
        if not _can_be_crossed({**draft, "effect": lists}, len(means)):
            lists = {key: [_stated(key, *chosen)] for key in form}
        effect = rest | {key: lone_or_list(values) for key, values in lists.items()}
        for key, values in lists.items() if places else ():
            places[f"effect.{key}"] = int(np.abs(np.array(values) - _stated(key, *chosen)).argmin())
    return _with_places({**draft, "effect": effect}, places)["effect"] if places else effect


def _can_be_crossed(draft: Draft, typed_count: int) -> bool:
    """Two lists make every pairing, which may be more than were typed, or nonsense."""
    count = math.prod(map(len, draft["effect"].values()))
    if count <= typed_count:
        return True
    scenarios = _scenarios(draft) if count <= _MOST_CROSSED_SCENARIOS else ()
    return bool(scenarios) and all(not each.fault and each.delta > 0 for each in scenarios)


def _cells(draft: Draft, low: float, high: float) -> list[float]:
    """A start to edit: the first factor carries the whole effect."""
    if 0 in (shape := _level_counts(draft)):
        raise SnrxError("Cell means need every factor to have levels. Switch the others.")
    if math.prod(shape) > MOST_CELLS_EDITED:
        raise SnrxError(f"The grid holds up to {MOST_CELLS_EDITED} cells. Use fewer levels.")
    means = np.repeat(np.linspace(low, high, shape[0]), math.prod(shape[1:]))
    return [significant(mean, 6) for mean in means]
