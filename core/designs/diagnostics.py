"""Judging a design, whatever the response."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from ..runtime.arrays import Floats
from ..statistics.newton import weighted_gram
from .criteria import balanced_coding
from .estimability import dependencies
from .information import Information, covariance, full_matrix

D_EFFICIENCY_DEFINITION = (
    "100 × det(M′M / N)^(1/r), for N runs and r columns, with categorical factors in orthonormal "
    "coding and continuous ones from −1 to 1. A full factorial without squares scores 100."
)


@dataclass(frozen=True, eq=False)
class Diagnostics:
    # Between the model's columns, less the intercept, in orthonormal coding.
    correlations: Floats
    # Each term's generalised VIF (Fox and Monette) to the power 1/df. NaN if inestimable.
    inflation: tuple[float, ...]
    # None where some term is inestimable.
    d_efficiency: float | None


def diagnose(info: Information) -> Diagnostics:
    model, design = info.model, info.design
    # In this coding a full factorial has M′M = N × I.
    orthonormal = np.linalg.inv(np.linalg.cholesky(balanced_coding(model))).T
    columns, shares = model.matrix(design.points) @ orthonormal, design.counts / design.runs
    spread = weighted_gram((columns - shares @ columns)[:, 1:], shares)
    lengths = np.sqrt(np.diag(spread))
    lengths[lengths < 1e-9] = np.nan
    is_whole = not (info.shortened or info.surplus)
    return Diagnostics(
        spread / np.outer(lengths, lengths),
        tuple(_inflation(info, term) for term in range(len(model.terms))),
        100 * math.exp(np.linalg.slogdet(spread)[1] / model.columns) if is_whole else None,
    )


def _inflation(info: Information, term: int) -> float:
    if info.aliases[term] is not None:
        return np.nan
    counts, columns = info.design.counts, info.columns(term)
    own = info.matrix()[:, columns]
    own = own - counts @ own / counts.sum()
    product = covariance(info, ())[columns, columns] @ weighted_gram(own, counts)
    return float(np.exp(np.linalg.slogdet(product)[1] / own.shape[1]))


def alias_chains(info: Information) -> list[tuple[int, ...]]:
    """The sets of terms that the runs cannot tell apart. A term of several columns may be in many.

    `info.aliases` links a term only with those that took its columns, and not with its fellows.
    """
    if not info.surplus:
        return []
    matrix, model = info.recoded(full_matrix(info.model, info.design)), info.model
    tangles = dependencies(matrix.T @ matrix).astype(float)
    _, chain_of = scipy.sparse.csgraph.connected_components(tangles.T @ tangles, directed=False)
    chains: dict[int, dict[int, None]] = {}
    for term, columns in enumerate(model.slices):
        for chain in chain_of[columns][tangles[:, columns].any(axis=0)].tolist():
            chains.setdefault(chain, {})[term] = None
    return list(dict.fromkeys(map(tuple, chains.values())))


def alias_partners(info: Information) -> tuple[tuple[int, ...], ...]:
    """For each term, every other term in its chains."""
    partners: list[set[int]] = [set() for _ in info.model.terms]
    for chain in alias_chains(info):
        for term in chain:
            partners[term].update(chain)
    return tuple(tuple(sorted(others - {term})) for term, others in enumerate(partners))
