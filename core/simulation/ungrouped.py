"""What the simulators for runs in no groups share: the models, as the kernels take them."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Bools, Floats
from .algebra import Basis
from .basis import Spans, projections
from .batch import Likelihood
from .guided import Guide
from .problem import Problem
from .sample import Sample, stacked
from .simulator import Simulator


class Candidate(NamedTuple):
    """A model, and where its fits start: η at each point, and then the family's own parameter."""

    basis: Basis
    start: Floats
    guide: Guide | None


class UngroupedSimulator(Simulator):
    likelihood: Likelihood
    # Each point's prior weight, and what its η has besides the model.
    prior: Floats
    offset: Floats
    # The groups in a block, and about the rows that each group has.
    block: int
    rows: int

    def __init__(self, problem: Problem, eta: Floats, weights: Floats) -> None:
        """`weights` is each point's information about its true `eta`."""
        super().__init__(problem)
        matrix = np.asarray(problem.matrix, dtype=float)
        columns = np.arange(matrix.shape[1])
        models = [~np.isin(columns, dropped) for dropped in ((), *problem.tested)]
        spans = Spans(matrix, weights, len(models))
        self.full, *self.reduced = map(
            Candidate,
            map(spans.reduced, models),
            map(self._start, projections(matrix, weights, eta, models)),
            self._guides(spans, weights, models),
        )
        # For signed statistics: what turns the full model's η into its coefficients.
        self.contrasts = np.linalg.pinv(matrix) if problem.signed else None

    @abstractmethod
    def _start(self, guess: Floats) -> Floats:
        """Given about the model's nearest to the true η."""

    @abstractmethod
    def _draw_block(self, block: int) -> Sample: ...

    def sample(self, groups: range) -> Sample:
        """Draw these groups, without going through `Responses`."""
        first, skipped = divmod(groups.start, self.block)
        blocks = range(first, (groups.stop - 1) // self.block + 1)
        drawn = stacked([self._draw_block(block) for block in blocks])
        return drawn.part(slice(skipped, skipped + len(groups)))

    @abstractmethod
    def residuals(self, sample: Sample) -> Floats:
        """As `Linearised.ranks` takes them."""

    def _guides(self, spans: Spans, weights: Floats, models: list[Bools]) -> Sequence[Guide | None]:
        return [None] * len(models)

    def dispersion(self, sample: Sample, eta: Floats) -> Floats | float:
        """What to divide the statistics by, given the full fit."""
        return 1.0
