"""A response's estimates as the tables and charts that the screen and the reports show."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from ...observed.fitting.likelihood import Interval
from ...observed.fitting.means import Means
from ...plan.plan import Plan
from ...runtime.errors import plural
from .. import words
from ..charts.intervals import MARKED, IntervalRow, Intervals
from ..flagging import threshold_lines
from ..text_table import TextTable
from .checks import CONFIDENCE, Assumption
from .departures import setting_text
from .estimates import MOST_CONDITIONS, Condition, EstimatedEffect

Exhibit = TextTable | Intervals
Writer = Callable[[float], str]
_MOST_ROWS_DRAWN = 36
_FLAGS = {True: "Yes", False: "No", None: ""}
_HOW = {
    "profile": "Intervals are by profile likelihood.",
    "penalised": "Estimates and profile intervals use Firth's penalty.",
    "wald": "Means are for a typical group, and intervals are Wald's.",
}


class Exhibits:
    def __init__(self, plan: Plan, means: Means) -> None:
        """`plan` is of one response."""
        self.plan, self.fit, self.family = plan, means.estimates, means.observed.family
        self.noun = plan.sole_response.name or self.family.mean_noun
        self.interval = f"{words.percent(1 - plan.alpha)} interval"
        self.unit = 100 if self.family.is_probability else 1
        size, spread = abs(means.observed.values.mean()), means.observed.values.std()
        # Enough to tell the means apart.
        self.digits = 3
        if size > spread > 0 and not self.family.discrete:
            self.digits += int(math.log10(size / spread) + 0.5)

    def effects(self, effects: list[EstimatedEffect]) -> Iterator[Exhibit]:
        family, ratio = self.family, self.fit.dispersion or math.nan
        drawn = [self._drawn(each.change, each.difference, each.term) for each in effects]
        chart = self._chart("Effects", self._headed(f"Difference in {self.noun}", "points"), drawn)
        yield replace(chart, reference=0.0)
        rows = tuple(
            (change, self._mean(before), self._mean(after), *_cells(gap, self._difference))
            for _, change, before, after, gap in effects
        )
        how = _HOW[self.fit.method]
        if not math.isnan(ratio):
            how += (
                f" They allow for runs that vary {words.figure(ratio, 2)} times as much as "
                f"{family.name.capitalize()} ones."
            )
        notes = (
            f"Each is the fitted {family.mean_noun}, with the other factors averaged over on the "
            f"{family.link.name} scale, or at their middle setting.",
            f"{how} They are two-sided and for one effect at a time, so near the border they can "
            "disagree with a term's test.",
        )
        headers = ("Change", "From", "To", self._headed("Difference", "points"), self.interval)
        yield TextTable("Effects", headers, rows, notes)

    def conditions(self, names: list[str], conditions: list[Condition]) -> Iterator[Exhibit]:
        if len(conditions) > 1 or self.plan.conditions:
            yield self._map(conditions)
        rows = tuple(
            (
                *map(setting_text, each.settings or ["All runs"]),
                f"{each.runs:,}",
                f"{each.stopped:,}",
                self._mean(each.seen),
                *_cells(each.fitted, self._mean),
                _FLAGS[each.is_flagged],
            )
            for each in conditions
        )
        is_judged = len(conditions) > 1 and any(row[-1] for row in rows)
        notes = [
            "Seen is from that condition's runs alone. Fitted draws on every run, by the model."
        ]
        if is_judged:
            notes.append(
                "One falls short if its own runs are clearly on the wrong side of the threshold, "
                "allowing for how many conditions there are. The model may not show it."
            )
        if len(conditions) == MOST_CONDITIONS:
            notes.append(f"These are the {MOST_CONDITIONS} conditions with the most runs.")
        labels, stopped = names or ["Condition"], any(each.stopped for each in conditions)
        headers = (*labels, "Runs", "Stopped" if stopped else "", "Seen", self._headed("Fitted"))
        headers = (*headers, self.interval, "Fell short" if is_judged else "")
        caption = f"Each condition's {self.family.mean_noun}"
        table = TextTable(caption, headers, rows, tuple(notes), label_columns=len(labels))
        yield table.with_columns([column for column, header in enumerate(headers) if header])

    def assumptions(self, assumptions: list[Assumption]) -> TextTable:
        writers: dict[str, Writer] = {"mean": self._mean, "share": _share, "number": words.figure}
        rows = tuple(
            (
                self._headed(name) if kind == "mean" else name,
                "" if math.isnan(seen.low) else _FLAGS[not seen.excludes(assumed)],
                writers[kind](assumed),
                *_cells(seen, writers[kind]),
            )
            for name, assumed, seen, kind in assumptions
        )
        headers = ("", "Agrees", "Assumed", "Seen", f"{words.percent(CONFIDENCE)} interval")
        note = "Where they disagree, the test had another power than was planned."
        return TextTable("What was assumed, and what was seen", headers, rows, (note,), 2)

    def _map(self, conditions: list[Condition]) -> Intervals:
        if len(conditions) > _MOST_ROWS_DRAWN:
            conditions = sorted(conditions, key=lambda each: not each.is_flagged)
        rows, legend = [], ""
        for each in conditions:
            note = f"{each.runs:,} {plural('run', each.runs)}"
            if each.is_flagged:
                seen = "" if math.isnan(each.seen) else f"{self._mean(each.seen)} in "
                note, legend = f"{MARKED} {seen}{note}", f"{MARKED} fell short"
            rows.append(self._drawn(each.label, each.fitted, 1 if each.is_flagged else 0, note))
        label = words.capitalised(self._headed(self.noun, "%"))
        chart = self._chart(f"Each condition's fitted {self.family.mean_noun}", label, rows)
        return replace(chart, lines=threshold_lines(self.plan, self.unit), note=legend)

    def _drawn(self, label: str, interval: Interval, style: int, note: str = "") -> IntervalRow:
        estimate, low, high = (self.unit * value for value in interval)
        return IntervalRow(label, estimate, low, high, style, note)

    def _chart(self, title: str, label: str, rows: list[IntervalRow]) -> Intervals:
        title += f", with {self.interval}s"
        if len(rows) > _MOST_ROWS_DRAWN:
            title += f": the first {_MOST_ROWS_DRAWN} of {len(rows)}"
        return Intervals(title, label, rows[:_MOST_ROWS_DRAWN])

    def _headed(self, noun: str, unit_of_probability: str = "") -> str:
        unit = unit_of_probability if self.family.is_probability else self.plan.sole_response.units
        return f"{noun} ({unit})" if unit else noun

    def _mean(self, value: float) -> str:
        if not math.isfinite(value):
            return words.NO_NUMBER
        return _share(value) if self.family.is_probability else words.figure(value, self.digits)

    def _difference(self, value: float) -> str:
        text = f"{100 * value:.1f}" if self.family.is_probability else words.figure(value)
        text = f"+{text}" if value > 0 else text.replace("-", "−")
        return words.NO_NUMBER if math.isnan(value) else text


def _share(value: float) -> str:
    return f"{100 * value:.1f}%" if value > 0.001 or not value else f"{100 * value:.2g}%"


def _cells(interval: Interval, text: Writer) -> tuple[str, str]:
    """The estimate, and its limits."""
    estimate, low, high = map(text, interval)
    limits = {
        (True, True): f"{low} to {high}",
        (True, False): f"{low} or more",
        (False, True): f"{high} or less",
    }
    are_finite = math.isfinite(interval.low), math.isfinite(interval.high)
    return estimate, limits.get(are_finite, words.NO_NUMBER)
