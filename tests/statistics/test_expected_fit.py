"""The short cut to the best-fitted row of means, against fitting every row."""

import numpy as np
import pytest
from kernel_oracles import PAIRS, PAPER, family_of

from snrx.core.statistics import expected_fit


@pytest.mark.parametrize("scatter", [0.02, 0.3, 0.9])
@pytest.mark.parametrize(("name", "link"), PAIRS)
def test_the_best_fitted_row_is_the_one_that_fitting_them_all_finds(name, link, scatter):
    family, matrix, rng = family_of(name, link), PAPER[0], np.random.default_rng(5)
    counts = rng.integers(1, 6, len(matrix))
    means = 0.5 * (1 + scatter * rng.uniform(-1, 1, (12, len(matrix))))
    span = expected_fit.Span(matrix, counts, np.linalg.inv((matrix.T * counts) @ matrix))
    terms, sets = [slice(12, 18), slice(1, 2), slice(4, 7)], [means, means[:1], means[5:]]
    found = expected_fit.best_fitted(family, span, terms, list(map(family.link.apply, sets)), 1e-16)
    for term, own, best in zip(terms, sets, found, strict=True):
        kept = np.delete(matrix, term, axis=1)
        every = expected_fit.fit(family, kept, counts, own) @ kept.T
        deviances = expected_fit.deviance(family, counts, own, every)
        assert best.row == deviances.argmin()
        assert best.deviance == pytest.approx(deviances.min())
        assert best.eta == pytest.approx(every[best.row], abs=1e-6)
