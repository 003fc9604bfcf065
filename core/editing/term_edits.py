"""The terms of a draft's model, and the lists and tables that name them."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from ..plan.factor import Factor
from ..plan.nesting import idle_pair, nesting_of
from ..plan.settings import ModelTerms
from ..plan.terms import model_terms, parse_term, term_name
from ..runtime.errors import SnrxError
from ..statistics.model import Term
from .drafts import Draft, as_list, updated, with_value

# The keys of `[effect]` that name terms.
BY_TERM = ("term_deltas", "background", "falling")


def _unchecked(factors: list[Draft]) -> list[Factor]:
    """Terms need only each factor's name, levels and nesting, so a bad range is no obstacle."""
    return [
        Factor.model_construct(
            name=each["name"],
            levels=each.get("levels"),
            only_when=tuple((k, (*as_list(v),)) for k, v in each.get("only_when", {}).items()),
        )
        for each in factors
    ]


def possible_terms(factors: list[Draft], terms: Iterable[Term]) -> list[Term]:
    """Without those that nesting leaves idle, and powers of a factor that has levels."""
    try:
        nesting = nesting_of(_unchecked(factors))
    except SnrxError:
        nesting = ()
    return [
        term
        for term in terms
        if not idle_pair(term, nesting)
        and not any(term.count(index) > 1 and "levels" in factors[index] for index in term)
    ]


def terms_of(factors: list[Draft], model: Draft) -> list[Term]:
    """The model's terms, or none if they cannot be told."""
    try:
        return list(model_terms(ModelTerms.model_validate(model), _unchecked(factors)))
    except (ValueError, SnrxError):
        return []


def term_names(factors: list[Draft], terms: Iterable[Term]) -> list[str]:
    return [term_name(term, [factor["name"] for factor in factors]) for term in terms]


def model_term_names(draft: Draft) -> list[str]:
    factors = draft.get("factors", [])
    return term_names(factors, terms_of(factors, draft.get("model", {})))


def with_terms_renamed(draft: Draft, rename: Callable[[Term], str | None]) -> Draft:
    """Wherever they are named. A term that gets no name is forgotten."""
    factors = _unchecked(draft.get("factors", []))

    def renamed(named: Any) -> Any:
        names = {}
        for text in named:
            with suppress(SnrxError):
                if new := rename(parse_term(text, factors)):
                    names[new] = text
        return (
            {new: named[old] for new, old in names.items()} if isinstance(named, dict) else [*names]
        )

    for path in ("model.terms", "planning.required_terms", *(f"effect.{key}" for key in BY_TERM)):
        draft = updated(draft, path, renamed)
    return draft


def with_model(draft: Draft, model: Draft) -> Draft:
    factors = draft.get("factors", [])
    if kept := terms_of(factors, model):
        names = dict(zip(kept, term_names(factors, kept), strict=True))
        draft = with_terms_renamed(draft, names.get)
    return with_value(draft, "model", model)


def with_terms(draft: Draft, names: Iterable[str]) -> Draft:
    if not (terms := list(names)):
        raise SnrxError("The model needs at least one term.")
    return with_model(draft, {"terms": terms})


def without_terms(draft: Draft, names: list[str]) -> Draft:
    return with_terms(draft, (name for name in model_term_names(draft) if name not in names))
