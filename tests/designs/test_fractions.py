import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plans import plan

import snrx
from snrx.core.designs.fractions import fraction_by_resolution, fraction_by_runs
from snrx.core.effects.question import effect_question
from snrx.core.runtime.errors import SnrxError

# Words of length 3, 4, 5, … in minimum-aberration designs, by runs and factors. From Chen, Sun and
# Wu (1993) up to 64 runs and Xu (2009) for 128, as transcribed in the csw93 package.
CATALOGUE = {
    (16, 5): (0, 0, 1),
    (16, 6): (0, 3, 0, 0),
    (16, 8): (0, 14, 0, 0, 0, 1),
    (16, 9): (4, 14, 8, 0, 4, 1, 0),
    (16, 12): (16, 39, 48, 48, 48, 39, 16, 0, 0, 1),
    (32, 7): (0, 1, 2, 0, 0),
    (32, 9): (0, 6, 8, 0, 0),
    (32, 11): (0, 25, 0, 27, 0),
    (32, 16): (0, 140, 0, 448, 0),
    (32, 17): (8, 140, 112, 448),
    (32, 22): (48, 263, 832, 2224),
    (32, 28): (112, 707, 3024, 11536),
    (64, 8): (0, 0, 2, 1, 0),
    (64, 10): (0, 2, 8, 4, 0),
    (64, 13): (0, 14, 28, 24, 24),
    (64, 17): (0, 59, 108, 150, 324),
    (64, 20): (0, 125, 256, 480),
    (64, 21): (0, 204, 0, 1680),
    (64, 30): (0, 945, 0, 18200),
    (128, 9): (0, 0, 0, 3, 0, 0),
    (128, 11): (0, 0, 6, 6, 2, 1),
    (128, 15): (0, 7, 32, 52, 40),
    (128, 21): (0, 51, 200, 414),
    (128, 24): (0, 102, 384, 992),
    (128, 30): (0, 335, 972, 4662),
}
# The most factors that each number of runs holds at a resolution.
CAPACITY = {
    3: {4: 3, 8: 7, 16: 15},
    4: {8: 4, 16: 8, 32: 16},
    5: {16: 5, 32: 6, 64: 8, 128: 11, 256: 17, 512: 23},
    6: {32: 6, 64: 7, 128: 9, 256: 12, 512: 18, 1024: 24},
    7: {64: 7, 128: 8, 256: 9, 512: 11, 1024: 15, 2048: 23, 4096: 24},
    8: {128: 8, 256: 9, 512: 10, 1024: 12, 2048: 16, 4096: 24},
}


def words_by_brute_force(points):
    factors = range(points.shape[1])
    return tuple(
        sum(
            abs(points[:, list(word)].prod(axis=1).sum()) == len(points)
            for word in itertools.combinations(factors, length + 1)
        )
        for length in factors
    )


@pytest.mark.parametrize(("runs", "factors"), CATALOGUE)
def test_word_lengths_match_the_catalogues(runs, factors):
    published = CATALOGUE[runs, factors]
    assert fraction_by_runs(factors, runs).word_lengths()[2 : 2 + len(published)] == published


@pytest.mark.slow
@pytest.mark.parametrize(
    ("resolution", "runs", "factors"),
    [(resolution, *size) for resolution, sizes in CAPACITY.items() for size in sizes.items()],
)
def test_a_resolution_takes_the_fewest_runs(resolution, runs, factors):
    fraction = fraction_by_resolution(factors, resolution)
    assert (fraction.runs, fraction.resolution >= resolution) == (runs, True)
    assert fraction_by_resolution(factors + 1, resolution).runs == 2 * runs


def test_thirty_factors_fit_1024_runs_with_their_interactions():
    points = fraction_by_resolution(30, 5).points()
    pairs = [points[:, i] * points[:, j] for i, j in itertools.combinations(range(30), 2)]
    matrix = np.column_stack([np.ones(len(points)), points, *pairs])
    assert np.array_equal(matrix.T @ matrix, 1024 * np.eye(466))


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.integers(1, 10), st.data())
def test_a_fraction_describes_its_own_points(factors, data):
    runs = 2 ** data.draw(st.integers(factors.bit_length(), factors))
    fraction = fraction_by_runs(factors, runs)
    points = fraction.points()
    assert np.unique(points, axis=0).shape == (runs, factors)
    assert set(points.ravel()) == {-1, 1}
    words = words_by_brute_force(points)
    assert fraction.word_lengths() == words
    assert fraction.resolution == next((n for n, count in enumerate(words, 1) if count), None)
    groups = {}
    for size in range(3):
        for effect in itertools.combinations(range(factors), size):
            groups.setdefault(tuple(points[:, list(effect)].prod(axis=1)), []).append(effect)
    assert fraction.aliases() == tuple(tuple(g) for g in groups.values() if len(g) > 1)


def test_the_half_fraction_of_four_factors():
    fraction = fraction_by_runs(4, 8)
    assert fraction.generators == ((0, 1, 2),)
    assert fraction.aliases() == (((0, 1), (2, 3)), ((0, 2), (1, 3)), ((0, 3), (1, 2)))


def test_a_resolution_that_no_fraction_has_gives_the_full_factorial():
    fraction = fraction_by_resolution(4, 5)
    assert (fraction.runs, fraction.resolution, fraction.generators) == (16, None, ())


@pytest.mark.parametrize(
    ("factors", "design", "words", "field"),
    [
        (5, {"runs": 12}, "Use 8, 16 and so on", "design.runs"),
        (8, {"runs": 8}, "Use 16, 32 and so on", "design.runs"),
        (5, {"resolution": 2}, "3", "design.resolution"),
        (16, {"resolution": 20}, "10 or less", "design.resolution"),
    ],
)
def test_refusals_give_the_fix(factors, design, words, field):
    with pytest.raises(SnrxError, match=words) as refusal:
        snrx.design(plan((2,) * factors, design={"kind": "fractional", **design}))
    assert refusal.value.field == field


def test_centre_points_leave_a_fraction_as_it_is():
    design = {"kind": "fractional", "centre_points": 3}
    source = effect_question(plan((0,) * 4, design=design)).source
    assert source.fraction(8).generators == ((0, 1, 2),)
    assert source.describe(11) == "an 8-run fraction of resolution 4, plus 3 centre points"
