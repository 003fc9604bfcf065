"""What one design tells about each term: estimability, degrees of freedom and covariance."""

from dataclasses import dataclass

import numpy as np

from ..runtime.arrays import Bools, Floats, Ints
from ..runtime.cache import bounded
from ..runtime.progress import checkpoint
from ..statistics.model import Model, sum_to_zero
from ..statistics.newton import weighted_gram
from ..statistics.patterns import PATTERNS, Candidates, worst_among
from .design import Design, count_groups
from .empty_cells import Recoding, Shortened, recoding
from .estimability import dependencies, independent_columns
from .gls import Gls, generalised, group_means, within_groups
from .source import Source

# Group variance over run variance, for each random grouping.
Ratios = tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Information:
    model: Model
    design: Design
    # Independent columns of `full_matrix`, ascending. Every estimable term's columns are here.
    basis: Ints
    # For each term, None if it is estimable, or else the terms that it is mixed up with.
    aliases: tuple[tuple[int, ...] | None, ...]
    # The terms mixed up with blocks, and the terms whose removal would leave the rest estimable.
    confounded: tuple[int, ...]
    surplus: tuple[int, ...]
    # Below 1, the term cannot be tested. With `[[groups]]` they are for variance ratios of 1.
    error_df: tuple[int, ...]
    # For each term, the coarsest random grouping within whose groups it cannot be estimated.
    held_by: tuple[int | None, ...]
    # Where empty cells leave a term short of columns.
    recoding: Recoding | None = None

    @property
    def shortened(self) -> dict[int, Shortened]:
        return self.recoding.shortened if self.recoding else {}

    def recoded(self, rows: Floats) -> Floats:
        """Rows of the model matrix, or of `full_matrix`, in the coding that `basis` picks from."""
        return _recoded(rows, self.recoding)

    @property
    def between_plots(self) -> tuple[bool, ...]:
        return tuple(grouping is not None for grouping in self.held_by)

    def matrix(self) -> Floats:
        """The model matrix on the distinct points, with full column rank. Do not alter it."""
        return _basis_matrix(self)

    @property
    def nbytes(self) -> int:
        entries = sum(len(others or ()) for others in self.aliases)
        ranges = sum(len(part.ranges) for rule in self.model.excluded for part in rule)
        return self.design.nbytes + 300 * len(self.aliases) + 36 * entries + 300 * ranges + 2000

    def columns(self, term: int) -> slice:
        """An estimable term's columns in `matrix`."""
        start = int(np.searchsorted(self.basis, self.model.slices[term].start))
        return slice(start, start + self.df(term))

    def df(self, term: int) -> int:
        if term in self.shortened:
            return len(self.shortened[term].kept)
        return self.model.slices[term].stop - self.model.slices[term].start

    def candidates(self, term: int, pattern: str, covariance: Floats) -> Candidates:
        """Given the covariance of all the columns. Only `worst` has a form for empty cells."""
        covariance = covariance[self.columns(term), self.columns(term)]
        if term in self.shortened:
            return worst_among(self.shortened[term].contrasts, covariance)
        return PATTERNS[pattern](self.model, self.model.terms[term], covariance)


def _recoded(rows: Floats, recoding: Recoding | None) -> Floats:
    if recoding is None:
        return rows
    columns = len(recoding.matrix)
    recoded = np.concatenate([rows[..., :columns] @ recoding.matrix, rows[..., columns:]], axis=-1)
    return np.where(np.abs(recoded) < 1e-12, 0.0, recoded)


@bounded(lambda matrix: matrix.nbytes, megabytes=96)
def _basis_matrix(info: Information) -> Floats:
    return info.recoded(full_matrix(info.model, info.design))[:, info.basis]


def full_matrix(model: Model, design: Design) -> Floats:
    """The model's columns, then one for each block but the last."""
    matrix = model.matrix(design.points)
    if design.blocks is None or not design.block_columns:
        return matrix
    return np.hstack([matrix, sum_to_zero(design.block_columns + 1)[design.blocks]])


@bounded(lambda info: info.nbytes, megabytes=128)
def information(source: Source, runs: int) -> Information:
    checkpoint()
    design = source.build(runs)
    found = examine(source.model, design)
    may_fill = found.recoding and source.may_gain_rank(runs)
    # While more runs would fill an empty cell, the term is not to be tested without it.
    if may_fill and len(found.basis) < len(fullest_information(source).basis):
        return _examine(source.model, design)
    return found


@bounded(lambda info: info.nbytes, megabytes=16)
def fullest_information(source: Source) -> Information:
    """Of the first design that estimates all that any of them can."""
    runs = next((size for size in source.sizes if not source.may_gain_rank(size)), source.sizes[-1])
    return examine(source.model, source.build(runs))


def examine(model: Model, design: Design) -> Information:
    """With empty cells, each term is tested on what is left of it."""
    plain = _examine(model, design)
    recoded = recoding(model, design.points) if plain.surplus else None
    return _examine(model, design, recoded) if recoded else plain


def _examine(model: Model, design: Design, recoded: Recoding | None = None) -> Information:
    matrix = _recoded(full_matrix(model, design), recoded)
    is_wanted = _wanted_columns(model, matrix.shape[1], recoded)
    matrix[:, ~is_wanted] = 0.0
    # Simple terms claim their columns first, so that the blame falls on the complex ones.
    degrees = np.repeat(list(map(len, model.terms)), list(map(model.width, model.terms)))
    order = np.argsort(np.r_[0, degrees, np.zeros(design.block_columns)], kind="stable")
    gram = (matrix.T @ matrix)[np.ix_(order, order)]
    basis = np.sort(order[independent_columns(gram)])
    aliases: list[tuple[int, ...] | None] = [None] * len(model.terms)
    confounded: tuple[int, ...] = ()
    surplus: tuple[int, ...] = ()
    if len(basis) < len(order):
        tangles = dependencies(gram)[:, np.argsort(order)] & is_wanted
        for term in _terms_in(model, tangles):
            own = tangles[tangles[:, model.slices[term]].any(axis=1)]
            aliases[term] = tuple(other for other in _terms_in(model, own) if other != term)
        confounded = _terms_in(model, tangles[tangles[:, model.columns :].any(axis=1)])
        surplus = _terms_in(model, is_wanted[None] & ~np.isin(range(len(order)), basis))
    strata = _strata(model, design, matrix, basis, is_wanted)
    return Information(model, design, basis, tuple(aliases), confounded, surplus, *strata, recoded)


def _wanted_columns(model: Model, count: int, recoded: Recoding | None) -> Bools:
    """All but those that a shortened term does without. One with none left is inestimable."""
    is_wanted = np.ones(count, dtype=bool)
    for term, (kept, *_) in recoded.shortened.items() if recoded else ():
        is_wanted[model.slices[term]] = not len(kept)
        is_wanted[model.slices[term].start + kept] = True
    return is_wanted


def _terms_in(model: Model, marks: Bools) -> tuple[int, ...]:
    """The terms that have a column marked, in any row."""
    starts = [columns.start for columns in model.slices]
    is_marked = np.logical_or.reduceat(marks[:, : model.columns].any(axis=0), starts)
    return tuple(np.flatnonzero(is_marked).tolist())


def _strata(
    model: Model, design: Design, matrix: Floats, basis: Ints, is_wanted: Bools
) -> tuple[tuple[int, ...], tuple[int | None, ...]]:
    """A term is tested within groups only if it can be estimated wholly within them."""
    groupings, rank = design.groups, len(basis)
    held_by: list[int | None] = [None] * len(model.terms)
    if not groupings:
        return (design.runs - rank,) * len(model.terms), tuple(held_by)
    for k in sorted(range(len(groupings)), key=lambda k: -count_groups(groupings[k])):
        _, means = group_means(groupings[k], design.counts, matrix)
        tangles = dependencies(within_groups(matrix - means[groupings[k]], design.counts))
        for term in _terms_in(model, tangles & is_wanted):
            held_by[term] = k
    ones = [1.0] * len(groupings)
    fit = generalised(matrix[:, basis], design.counts.astype(float), design.runs, groupings, ones)
    spans = (np.searchsorted(basis, [columns.start, columns.stop]) for columns in model.slices)
    error_df = (fit.error_df(slice(start, stop)) if stop > start else 0 for start, stop in spans)
    return tuple(int(min(df + 1e-3, design.runs - rank)) for df in error_df), tuple(held_by)


@bounded(lambda fit: fit.nbytes)
def grouped_fit(info: Information, ratios: tuple[float, ...]) -> Gls:
    """In units of a run's variance, with one ratio for each random grouping."""
    design = info.design
    weights = design.counts.astype(float)
    return generalised(info.matrix(), weights, design.runs, design.groups, ratios)


@bounded(lambda matrix: matrix.nbytes)
def covariance(info: Information, variance_ratio: Ratios) -> Floats:
    """(M′M)⁻¹, or with groups its generalised least squares form, over run variance."""
    if info.design.groups and variance_ratio:
        return grouped_fit(info, variance_ratio).covariance
    return np.asarray(np.linalg.inv(weighted_gram(info.matrix(), info.design.counts)), float)


@bounded(lambda values: 32 * len(values))
def strengths(info: Information, pattern: str) -> tuple[float, ...]:
    """Each term's noncentrality per κ², without groups. NaN where it is inestimable."""
    whole = covariance(info, ())
    return tuple(
        float(info.candidates(term, pattern, whole).strengths.min()) if aliases is None else np.nan
        for term, aliases in enumerate(info.aliases)
    )
