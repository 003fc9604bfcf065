"""A requirement in the planner's own terms."""

import math
from dataclasses import dataclass

from ..answer import words
from ..editing.units import exposure_unit
from ..plan.claim import Claim
from ..plan.requirement_claims import needs_baseline
from ..runtime.errors import listed, plural
from .numerals import number, so_many
from .question import RequirementQuestion


def _setting(value: str | float) -> str:
    return value if isinstance(value, str) else number(value)


def _ordinal(value: float) -> str:
    suffixes: dict[float, str] = {1: "st", 2: "nd", 3: "rd"}
    return f"{value:g}{'th' if 10 < value < 14 else suffixes.get(value % 10, 'th')}"


@dataclass(frozen=True)
class Wording:
    question: RequirementQuestion
    claim: Claim

    @property
    def quantity(self) -> str:
        family, name = self.claim.family, self.question.response.name
        if self.claim.measure.noun:
            return self.claim.measure.noun
        if (percentile := self.question.requirement.percentile) is not None:
            return f"{_ordinal(percentile)} percentile" + (f" of {name}" if name else "")
        if family.discrete and name and family.mean_noun not in name.casefold():
            return f"{family.mean_noun} of {name}"
        return name if family.discrete and name else f"{family.mean_noun} {name or ''}".strip()

    @property
    def exposure_unit(self) -> str:
        """It is singular, and empty if the plan names none."""
        response, measure = self.question.response, self.question.requirement.measure
        has_one = self.claim.family.size_key == "exposure"
        return exposure_unit(response.units, response.name, measure) if has_one else ""

    @property
    def units(self) -> str:
        """Of the quantity."""
        if self.question.requirement.measure == "mtbf":
            return plural(self.exposure_unit)
        return "" if self.claim.is_share else self.question.response.units or ""

    def level(self, value: float, digits: int = 8) -> str:
        stated = float(self.claim.stated(value))
        if math.isnan(stated):
            return words.NO_NUMBER
        if self.claim.is_share:
            return f"{number(100 * stated, digits)}%"
        return f"{number(stated, digits)} {self.units}".strip()

    def value(self, value: float, digits: int = 8) -> str:
        """A level, or in a comparison a difference or a ratio."""
        if self.claim.is_ratio and not math.isnan(value):
            return f"{number(100 * self.claim.stated(value), digits)}%"
        if self.claim.is_comparison and self.claim.is_share:
            return f"{number(100 * value, digits)} points"
        return self.level(value, digits)

    def near(self, value: float, digits: int = 3) -> str:
        """With enough digits to tell it from the threshold."""
        limit = min(self.claim.limits, key=lambda limit: abs(limit - value))
        gap, size = abs(value - limit), abs(limit)
        extra = int(math.log10(size / gap)) if 0 < gap < size else 0
        return self.value(value, min(digits + extra, 10))

    @property
    def side(self) -> str:
        """Of the confidence bound."""
        return "lower" if self.claim.more_is_better else "upper"

    @property
    def limit(self) -> str:
        side = "least" if self.claim.more_is_better else "most"
        return f"at {side} {self.value(self.claim.threshold)}"

    @property
    def thresholds(self) -> str:
        """Such as "80%", or "9 m or 11 m"."""
        return listed(self._limit_texts, "or")

    @property
    def _limit_texts(self) -> list[str]:
        return [self.value(limit) for limit in sorted(self.claim.limits, key=self.claim.stated)]

    @property
    def levels(self) -> tuple[str, str]:
        """A comparison's old and new: "the old System" if both are words, or else "System B"."""
        ((name, settings),) = self.question.requirement.compare
        old, new = map(_setting, settings)
        if all(text.isalpha() and text[1:].islower() for text in (old, new)):
            return f"the {old} {name}", f"the {new} {name}"
        return f"{name} {old}", f"{name} {new}"

    def arms(self, runs: float, old_runs: float) -> str:
        """How a comparison's runs are shared out."""
        old, new = self.levels
        counting = " that count" if self.condition else ""
        if runs == old_runs:
            return f"{number(runs)}{counting} each for {old} and {new}"
        return f"{number(old_runs)}{counting} for {old} and {number(runs)} for {new}"

    def among(self, runs: float, is_alone: bool) -> str:
        """Which runs a rule for one level is applied to. Alone, it cannot refer back."""
        if not self.condition or self.claim.is_comparison:
            return ""
        return f" in the {number(runs)}{self.condition if is_alone else ' that count'}"

    def comparison(self, is_ratio: bool, is_alone: bool = False) -> str:
        (old, new), noun = self.levels, "ratio" if is_ratio else "difference"
        spelt_out = f"{noun}, {new} {'over' if is_ratio else 'less'} {old}{self.condition},"
        return spelt_out if is_alone else noun

    def subject(self, runs: float = 0, is_alone: bool = False) -> str:
        """What a bound is on."""
        if self.claim.is_comparison:
            return self.comparison(self.claim.is_ratio, is_alone)
        return self.quantity + self.among(runs, is_alone)

    def allowing_for(self, subject: str) -> str:
        """Such as "mean, allowing for Range and Day,"."""
        question, layout = self.question, self.question.layout
        names = [layout.factors[factor].name for factor in question.other_factors]
        names += [*filter(None, [layout.choice.block]), *question.group_names]
        return f"{subject.rstrip(',')}, allowing for {listed(names, most=4)}," if names else subject

    @property
    def stated_shape(self) -> str:
        """For a rule that rests on it."""
        family = self.claim.family
        is_stated = family.spread_key == "shape" and not self.claim.estimates_spread
        return f", taking the shape as {number(family.spread)}" if is_stated else ""

    @property
    def by_the_limit(self) -> str:
        """For a count of times that end."""
        limit, units = self.claim.family.censor_at, self.question.response.units or ""
        text = f" when each is run for {number(limit)} {units}".rstrip()
        return text if math.isfinite(limit) else ""

    @property
    def condition(self) -> str:
        """Such as " where Light is night", or nothing."""
        numeric = {factor.name for factor in self.question.layout.factors if not factor.levels}
        parts = []
        for name, settings in self.question.requirement.where:
            first, *_ = texts = list(map(_setting, settings))
            if name in numeric and len(texts) == 2:
                parts.append(f"{name} is from {' to '.join(texts)}")
            elif name in numeric and first[0] in "<>≤≥":
                parts.append(f"{name} {first[0]} {first[1:].strip()}".replace(" = ", "= "))
            else:
                parts.append(f"{name} is {listed(texts, 'or')}")
        return f" where {listed(parts)}" if parts else ""

    @property
    def statement(self) -> str:
        """What the test is to show, to follow "that"."""
        claim, ends = self.claim, self._limit_texts
        within = self.limit if len(ends) == 1 else f"between {listed(ends)}"
        if not claim.is_comparison:
            return f"the {self.quantity}{self.condition} is {within}"
        old, new = self.levels
        relation = self._relation(within)
        return f"the {self.quantity} for {new}{self.condition} is {relation} that for {old}"

    def _relation(self, within: str) -> str:
        claim, gap = self.claim, self.value(abs(self.claim.threshold))
        if claim.is_ratio:
            return f"{within} of"
        if claim.other_limit is not None:
            is_even = claim.other_limit == -claim.threshold
            return f"within {gap} of" if is_even else f"{within} above"
        if claim.threshold == 0:
            return "above" if claim.at_least else "below"
        way = "above" if claim.threshold > 0 else "below"
        return f"{'at least' if claim.sign * claim.threshold > 0 else 'no more than'} {gap} {way}"

    @property
    def expectation(self) -> str:
        """To follow "if" or "that"."""
        claim = self.claim
        if claim.baseline is None:
            return f"it is truly {self.value(claim.true)}"
        if not needs_baseline(claim.family, claim.is_ratio):
            return f"the true {self.subject()} is {self.value(claim.true)}"
        old, new = self.level(claim.baseline), self.level(claim.level(claim.true), 6)
        return f"both are truly {old}" if old == new else f"they are truly {new} and {old}"

    def event(self, is_failure: bool) -> str:
        """What a count rule counts: the family's events, or the trials without one."""
        measure, family = self.claim.measure, self.claim.family
        if family.can_be_censored:
            return "failure" if is_failure else "overrun"
        if is_failure or not family.is_probability:
            return measure.bad_noun or ("failure" if family.is_probability else "event")
        is_good = measure.noun or self.claim.at_least or self.claim.other_limit is not None
        return measure.good_noun or ("success" if is_good else "event")

    @property
    def counted_event(self) -> str:
        """For a claim of one level and one limit."""
        return self.event(self.claim.at_least)

    @property
    def counts_in_exposure(self) -> bool:
        """Whether a test's length is better told in hours, or the like, than in runs."""
        return bool(self.exposure_unit) and self.claim.measure.run_noun == "run"

    @property
    def run_noun(self) -> str:
        family = self.claim.family
        if family.can_be_censored and self.claim.at_least and self.question.requirement.percentile:
            return "unit"
        if self.counts_in_exposure and family.size == 1:
            return f"test {self.exposure_unit}"
        return "run" if family.is_probability and family.size > 1 else self.claim.measure.run_noun

    def size(self, runs: float) -> str:
        return so_many(round(runs) if runs >= 20 else round(runs, 1), self.run_noun)

    def made(self, runs: float) -> str:
        """Runs of any length, as the trials or exposure that they came to."""
        size = self.claim.family.size
        return self.size(runs) if runs % 1 == 0 or size == 1 else self._in_all(runs)

    def length(self, runs: int) -> str:
        """The size, with the trials or exposure in all."""
        is_same = self.claim.family.size == 1
        return self.size(runs) if is_same else f"{self.size(runs)} ({self._in_all(runs)})"

    def _in_all(self, runs: float) -> str:
        family, shot = self.claim.family, self.claim.measure.run_noun
        if not (family.is_probability or self.exposure_unit):
            return f"an exposure of {number(runs * family.size)}"
        noun = self.exposure_unit or ("trial" if shot == "run" else shot)
        return so_many(runs * family.size, noun)
