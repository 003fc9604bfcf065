"""A response's results and its model's columns, as R code."""

import json
import re
import textwrap
from collections.abc import Iterable, Iterator
from functools import reduce

import numpy as np

from ...observed.data import Observed
from ...plan.coding import decode, middle_and_half
from ...statistics.model import BLANK
from ...study.layout import Layout

_WIDTH = 88
_TERMS = """\
# Each column of a with each column of b.
cross <- function(a, b) {{
  a[, rep(seq_len(ncol(a)), each = ncol(b)), drop = FALSE] *
    b[, rep(seq_len(ncol(b)), ncol(a)), drop = FALSE]
}}
terms <- list(
{}
)
X <- plain <- unname(cbind(1, do.call(cbind, terms)))
term_of <- c(0, rep(seq_along(terms), sapply(terms, ncol)))"""


def r_text(text: str) -> str:
    """An R string in plain ASCII, whatever the user typed."""
    escaped = json.dumps(text, ensure_ascii=False)
    return re.sub(r"[^ -~]", lambda found: f"\\U{{{ord(found[0]):x}}}", escaped)


def r_vector(numbers: Iterable[float]) -> str:
    return f"c({', '.join(f'{number:.15g}' for number in numbers)})".replace("nan", "NA")


def _column(code: str, about: str = "") -> str:
    """One argument of data.frame(), under its comment."""
    comment = [f"  # {line}" for line in textwrap.wrap(about, _WIDTH - 4)]
    lines = textwrap.wrap(code, _WIDTH, initial_indent="  ", subsequent_indent="    ")
    return "\n".join(comment + lines)


def data_frame(layout: Layout, observed: Observed) -> str:
    design, family, columns = observed.info.design, observed.family, []
    for index, factor in enumerate(layout.factors):
        coded = design.points[observed.points, index]
        values = decode(factor, coded)
        if factor.levels:
            values = np.where(coded == BLANK, np.nan, coded + 1)
        legend = "".join(f", {n} is {r_text(x)}" for n, x in enumerate(factor.levels or (), 1))
        columns.append(_column(f"x{index + 1} = {r_vector(values)}", r_text(factor.name) + legend))
    if design.blocks is not None:
        columns.append(_column(f"block = {r_vector(design.blocks[observed.points] + 1)}"))
    for index, (name, labels) in enumerate(observed.groups.items(), 1):
        columns.append(_column(f"group{index} = factor({r_vector(labels + 1)})", r_text(name)))
    columns.append(_column(f"y = {r_vector(observed.recorded)}"))
    if family.size_key:
        sizes = observed.sizes if np.ptp(observed.sizes) else observed.sizes[:1]
        columns.append(_column(f"size = {r_vector(sizes)}"))
    if family.can_be_censored:
        columns.append(_column(f"ended = {r_vector(1 - observed.censored)}"))
    return "results <- data.frame(\n" + ",\n".join(columns) + "\n)"


def matrix_lines(layout: Layout, observed: Observed) -> Iterator[str]:
    info, blocks = observed.info, observed.info.design.block_columns
    yield "# Levels are coded to sum to zero, and settings from -1 to 1."
    for index, factor in enumerate(layout.factors, 1):
        if factor.levels:
            yield f"x{index} <- contr.sum({len(factor.levels)})[results$x{index}, , drop = FALSE]"
        else:
            middle, half = middle_and_half(factor)
            yield f"x{index} <- cbind((results$x{index} - {middle:.15g}) / {half:.15g})"
        if factor.only_when:
            yield f"x{index}[is.na(x{index})] <- 0  # where it does not apply"
    terms = []
    for name, term in zip(layout.term_names, info.model.terms, strict=True):
        product = reduce("cross({}, {})".format, (f"x{factor + 1}" for factor in term))
        terms.append(f"  {r_text(name)} = {product}")
    if blocks:
        terms.append(f'  "(blocks)" = contr.sum({blocks + 1})[results$block, , drop = FALSE]')
    yield _TERMS.format(",\n".join(terms))
    if info.recoding:
        yield "# With empty cells, a term keeps what the simpler terms within it do not explain."
        for own in (info.model.slices[term] for term in info.shortened):
            for column in range(own.start, own.stop):
                weights = info.recoding.matrix[:, column].round(12)
                used = np.flatnonzero(weights)
                yield f"X[, {column + 1}] <- plain[, {r_vector(used + 1)}, drop = FALSE] %*%"
                yield f"  {r_vector(weights[used])}"
    if len(info.basis) < info.model.columns + blocks:
        yield "# The runs made cannot estimate the other columns."
        yield f"estimable <- {r_vector(info.basis + 1)}"
        yield "X <- X[, estimable]\nterm_of <- term_of[estimable]"
    yield "every <- term_of >= 0"
