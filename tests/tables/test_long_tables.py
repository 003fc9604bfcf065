"""The short cuts taken on long tables give what a look at every cell would."""

import csv
import io

import numpy as np
import pandas as pd
import pytest

import snrx
from snrx.core.runtime.limits import MAX_POINTS
from snrx.core.tables.cells import number
from snrx.core.tables.reading import read_table
from snrx.core.tables.table import Table

ROWS = MAX_POINTS + 5000
VALUES = np.random.default_rng(1).permutation(10**6)[:ROWS] / 1000 + 0.0001


def test_combinations_of_many_columns_do_not_overflow():
    codes = np.random.default_rng(1).integers(0, 2, (300, 150))
    codes[:, 3:] = codes[:, 3:4]
    order = list(dict.fromkeys(map(tuple, codes)))
    table = Table.of(list(map(str, range(150))), codes.astype(str))
    assert list(table.combined(table).codes) == [order.index(tuple(row)) for row in codes]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("separator", "marks", "odd"),
    [
        (",", ".,", {}),
        (";", ",.", {}),
        (",", ".,", {"NA": None, "−2.5": -2.5, "1.234": 1.234, "": None}),
        (";", ",.", {"n,a": None, "−2,5": -2.5, "1,234": 1.234}),
        (";", ",.", {"1.234": 1234, "1.234,5": 1234.5}),
        ("\t", ".,", {"1,234": 1234}),
    ],
)
def test_a_very_varied_column_is_read_like_any_other(separator, marks, odd):
    written = [f"{value:.4f}".replace(".", marks[0]) for value in VALUES] + list(odd) + ["7"]
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows([("Run", "Y"), *enumerate(written, 1)])
    *cells, _ = read_table(text.getvalue()).column("Y").expanded()
    assert list(map(number, cells)) == [*VALUES.round(4), *odd.values()]
    assert [c for c in cells if number(c) is None] == [c for c in odd if odd[c] is None]


def test_one_unclear_number_among_very_many_whole_ones_is_still_asked_about():
    with pytest.raises(snrx.SnrxError, match=r"could be 1234 or 1\.234"):
        read_table("A\tY\n" + "".join(f"x\t{1000 + k}\n" for k in range(ROWS)) + "x\t1,234\n")


def loaded(folder, frame, more=""):
    pd.DataFrame(frame).to_csv(folder / "runs.csv", index=False)
    (folder / "plan.toml").write_text(
        'response.family = "poisson"\neffect = { mean = 2, delta = 1 }\n'
        f'[design]\nfile = "runs.csv"\n{more}'
    )
    return snrx.load_plan(folder / "plan.toml")


ROW = np.arange(2 * MAX_POINTS + 2)
SPEEDS = {"Speed": ROW // 2 * 0.5}


def test_one_point_too_many_is_refused(tmp_path):
    with pytest.raises(snrx.SnrxError, match=r"20,001 distinct points\. The limit is 20,000"):
        loaded(tmp_path, SPEEDS)


@pytest.mark.filterwarnings("ignore::snrx.SnrxWarning")
@pytest.mark.parametrize(
    ("frame", "more", "runs"),
    [
        ({**SPEEDS, "N": (ROW > 1).astype(int)}, 'count = "N"', 40_000),
        ({"Speed": ROW % 3, "Block": ROW // 2}, 'block = ""', 40_002),
        ({**SPEEDS, "A": ROW % 2}, '[[factors]]\nname = "A"\nlow = 0\nhigh = 1', 40_002),
        ({"Speed": [f"{k % MAX_POINTS}.5{'0' * (k // MAX_POINTS)}" for k in ROW]}, "", 40_002),
    ],
    ids=["no runs there", "an ignored block", "an ignored factor", "several spellings"],
)
def test_only_the_plans_own_points_count_towards_the_limit(tmp_path, frame, more, runs):
    assert snrx.power(loaded(tmp_path, frame, more))["runs"][0] == runs
