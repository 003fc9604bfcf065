"""What a chart is, and the styles that both of its renderers share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ...runtime.arrays import Floats
from .. import words
from .intervals import Intervals


class Style(NamedTuple):
    """Its own dashes and marker are for print, and for readers who cannot tell colours apart."""

    light: str
    dark: str
    marker: str
    # In units of line width.
    dashes: tuple[float, ...]


# After Okabe and Ito's colour-blind-safe set, adjusted to stand out from each background.
STYLES = (
    Style("#0072b2", "#56b4e9", "circle", ()),
    Style("#d55e00", "#ff8c42", "square", (4, 2)),
    Style("#009e73", "#2fc99b", "triangle", (1, 1.6)),
    Style("#b8608f", "#e79ac4", "diamond", (6, 1.6, 1, 1.6)),
    Style("#b07a00", "#f0e442", "triangle-down", (8, 2.5)),
    Style("#3d95c9", "#a9d8f5", "pentagon", (2.5, 2.5)),
    Style("#222222", "#f2f2f2", "hexagon", (4, 1.5, 1, 1.5, 1, 1.5)),
    Style("#6a4fb3", "#b39dff", "star", (1, 3)),
)
LIGHT_COLOURS, DARK_COLOURS, MARKERS, DASHES = zip(*STYLES, strict=True)
# The style of a series that is only background.
MUTED = -1
# The style of the one curve that is the answer: thick, solid and in the text's colour.
BOLD = -2

Mark = Literal["line", "area", "bars", "points"]


@dataclass(frozen=True)
class Key:
    """One entry of the legend. A style of None explains a mark, in the text's colour."""

    label: str
    style: int | None
    mark: Mark


@dataclass(frozen=True)
class Series:
    """NaN in `y` is a gap. `low` and `high` are each point's interval."""

    name: str
    style: int
    mark: Mark
    x: Sequence[float]
    y: Sequence[float]
    low: Sequence[float] | None = None
    high: Sequence[float] | None = None

    @property
    def key(self) -> Key:
        return Key(self.name, self.style, self.mark)


@dataclass(frozen=True)
class ReferenceLine:
    """A labelled reference line where `axis` equals `value`."""

    axis: Literal["x", "y"]
    value: float
    label: str
    kind: Literal["target", "budget", "needed", "formula", "other"] = "other"


@dataclass(frozen=True)
class Panel:
    title: str
    series: Sequence[Series]
    rules: Sequence[ReferenceLine] = ()
    # In place of the chart's.
    x_range: tuple[float, float] | None = None
    # The scenario that it shows, counted from 1, and whether the headline is about that one.
    scenario: int | None = None
    is_chosen: bool = False
    # Shown in place of curves.
    note: str = ""


@dataclass(frozen=True)
class Chart:
    """Panels that share the y axis, laid out in rows of `columns`."""

    title: str
    x_label: str
    y_label: str
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    panels: Sequence[Panel]
    legend: Sequence[Key] = ()
    columns: int = 1
    y_is_share: bool = False
    x_is_whole: bool = False
    # Below this x there are too few runs for any power. It is shaded, never plotted as zero.
    too_few_below: float | None = None

    def x_range_of(self, panel: Panel) -> tuple[float, float]:
        return panel.x_range or self.x_range


@dataclass(frozen=True)
class Heatmap:
    """`shades` run from 0 to 1, or are NaN. Rows run from the top, and `texts` are the values."""

    title: str
    x_label: str
    y_label: str
    x_names: Sequence[str]
    y_names: Sequence[str]
    shades: Sequence[Sequence[float]]
    texts: Sequence[Sequence[str]]
    # What the shading means.
    note: str
    outlined: Sequence[tuple[int, int]] = ()


AnyChart = Chart | Heatmap | Intervals


@dataclass(frozen=True)
class ChartOptions:
    """What the viewer chose. None of it changes a number."""

    # By name. By default, all of them.
    terms: tuple[str, ...] = ()
    # Where the axis of runs ends.
    x_end: int | None = None
    # The one scenario to enlarge, counted from 1.
    scenario: int | None = None
    # Among several responses, counted from 0. By default, the one that sets the size.
    response: int | None = None


def target_rule(target: float) -> ReferenceLine:
    return ReferenceLine("y", target, f"Target {words.percent(target)}", "target")


def size_rules(
    target: float, budget: int | None, count: int | None, end: int
) -> list[ReferenceLine]:
    """The target, and any budget and recommended count that the axis reaches."""
    rules = [target_rule(target)]
    if budget and budget <= end:
        rules.append(ReferenceLine("x", budget, f"Budget {budget:,}", "budget"))
    if count and count <= end:
        rules.append(ReferenceLine("x", count, f"Recommended {count:,}", "needed"))
    return rules


def runs_chart(title: str, label: str, end: int, panels: list[Panel], legend: list[Key]) -> Chart:
    """Of a chance against the number of runs."""
    axes = "Runs", label, (0, end), (0, 1)
    return Chart(title, *axes, panels, legend, y_is_share=True, x_is_whole=True)


def shades_of(values: Floats) -> list[list[float]]:
    """For a heatmap: 0 at the least and 1 at the most."""
    least, most = np.fmin.reduce(values, None), np.fmax.reduce(values, None)
    return list(((values - least) / (most - least or 1)).tolist())
