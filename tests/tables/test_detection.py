import random
from itertools import product

import pytest
from folders import DATA

from snrx.core.runtime.errors import SnrxError
from snrx.core.tables.detection import read_columns
from snrx.core.tables.reading import read_table
from snrx.core.tables.roles import Expected
from snrx.core.tables.table import Table

FOLDER = DATA / "design-files"
CODED = (-1, 1)
# Runs, then each column that is used: its levels, its low and high, or its role.
FILES = {
    "minitab-centre-points.csv": (
        12,
        {"Speed": (200, 400), "Altitude": (10, 20), "Range": (4, 12), "Miss": "result"},
    ),
    "jmp-pattern.csv": (
        24,
        {
            "Time of day": {"Day", "Night"},
            "Jamming": {"None", "Spot", "Barrage"},
            "Target": {"Tank", "Truck"},
            "Y": "result",
        },
    ),
    "jmp-whole-plots.csv": (
        32,
        {
            "Whole Plots": "group",
            "Jamming": {"On", "Off"},
            "Size": {"Short", "Long"},
            "Y": "result",
        },
    ),
    "design-expert.txt": (
        12,
        {
            "Temperature": (5, 45),
            "Humidity": (10, 90),
            "Agent": {"X", "Y", "Z"},
            "Detect time": "result",
        },
    ),
    "r-central-composite.csv": (20, {"x1": CODED, "x2": CODED, "x3": CODED}),
    "european-excel.csv": (
        24,
        {
            "Gelände": {"Straße", "Wüste", "Schnee"},
            "Last (t)": (0.5, 2.5),
            "Fahrzeug": {"Alt", "Neu"},
        },
    ),
    "pasted-from-pdf.txt": (16, {"A": CODED, "B": CODED, "C": CODED}),
    "test-matrix.xlsx": (
        18,
        {"Sensor": {"EO", "IR", "Radar"}, "Sea state": {"Calm", "Rough"}, "Reps": "count"},
    ),
}


def detect_design(table, roles=None):
    """The reading, or its first fault as a refusal."""
    reading = read_columns(table, roles)
    if faults := [column.fault for column in reading.columns if column.fault]:
        raise SnrxError(faults[0])
    return reading


def summary(reading):
    return {
        c.name: {"categorical": set(c.levels), "continuous": (c.low, c.high)}.get(c.role, c.role)
        for c in reading.columns
        if c.role not in ("ignore", "run")
    }


def table_of(names, rows):
    return Table.of(tuple(names.split(",")), tuple(tuple(map(str, row)) for row in rows))


def detect(names, rows, **roles):
    return {c.name: c for c in detect_design(table_of(names, rows), roles).columns}


FACTORIAL = list(product("xy", "pqr")) * 2


@pytest.mark.parametrize("name", FILES)
def test_design_files(name):
    runs, columns = FILES[name]
    reading = detect_design(read_table((FOLDER / name).read_bytes()))
    assert summary(reading) == columns
    assert not any(column.doubt for column in reading.columns)
    table = reading.table
    assert runs == (
        sum(map(int, table.column("Reps").expanded())) if "Reps" in columns else len(table.rows)
    )

    shuffled = tuple(random.Random(1).sample(table.rows, len(table.rows)))
    assert summary(detect_design(Table.of(table.columns, shuffled))) == columns


def test_level_order_and_spelling():
    labels = ["night", "Day", "Night", "DAY", "Day.", "Night", "Day"]
    reading = detect_design(table_of("A", [[label] for label in labels]))
    assert reading.columns[0].levels == ("Night", "Day")
    assert set(reading.table.column("A").labels) == {"Night", "Day"}
    assert '"night" as "Night"' in reading.table.notes[0]
    assert detect("A", [[10], [9], [-1]], A="categorical")["A"].levels == ("-1", "9", "10")


def test_one_two_five_is_doubted_and_can_be_switched():
    rows = list(product([1, 2, 5], "xy"))
    column = detect("A,B", rows)["A"]
    assert (column.role, column.low, column.high) == ("continuous", 1, 5)
    assert "categorical" in column.doubt
    column = detect("A,B", rows, A="categorical")["A"]
    assert (column.levels, column.doubt) == (("1", "2", "5"), None)


def test_numbered_levels_are_categorical_with_a_doubt():
    column = detect("A,B", product([1, 2, 3], "xy"))["A"]
    assert column.role == "categorical"
    assert "continuous" in column.doubt


@pytest.mark.parametrize("axial", [1.414, 0.5])
def test_a_composite_design_in_natural_units_is_coded_by_its_cube(axial):
    coded = [*product(CODED, CODED), (axial, 0), (-axial, 0), (0, axial), (0, -axial), (0, 0)]
    found = detect("T,P", [(round(150 + 50 * a, 1), round(10 + 2 * b, 2)) for a, b in coded])
    assert [(c.low, c.high, c.doubt) for c in found.values()] == [(100, 200, None), (8, 12, None)]


def test_a_five_level_factorial_is_coded_by_its_range():
    column = detect("T,P", product([10, 20, 30, 40, 50], repeat=2))["T"]
    assert (column.low, column.high) == (10, 50)


@pytest.mark.parametrize(
    ("name", "role"), [("Day", "group"), ("Batch", "group"), ("Oven", "categorical")]
)
def test_a_factor_held_within_groups_is_never_passed_over(name, role):
    rows = [(day, ["on", "off"][day % 2], size) for day in range(1, 9) for size in "sl"]
    column = detect(f"{name},Jamming,Size", rows)[name]
    assert column.role == role
    assert "overstates power" in column.doubt


def test_groups_that_hold_every_setting_are_blocks():
    rows = list(product([1, 2, 3], "xy"))
    assert detect("Block,A", rows)["Block"].role == "block"
    assert detect("Day,A", rows)["Day"].role == "block"
    assert detect("Day,A", rows)["Day"].doubt


@pytest.mark.parametrize(
    "results",
    [
        [3.1, 4.7, 2.2, 5.9, 6.3, 1.8, 3.3, 4.1, 2.9, 5.2, 7.7, 1.1],
        [3.1, 4.7, "", 5.9, 6.3, 1.8, "NA", 4.1, 2.9, 5.2, 7.7, 1.1],
        [0, 1, 0, 3, 2, 0, 1, 1, 0, 4, 0, 2],
        [1, 1, 0, 1, 1, 1, 0, 1, 1, 1, 0, 1],
        ["hit", "miss"] * 6,
        [3.1, 4.7, *[""] * 10],
    ],
)
def test_filled_in_results_are_not_a_factor(results):
    found = detect("A,B,Z", [(*row, z) for row, z in zip(FACTORIAL, results, strict=True)])
    assert [column.role for column in found.values()] == ["categorical", "categorical", "result"]


@pytest.mark.parametrize("settings", [[0, 1], ["yes", "no"], [5, 10, 20, 40, 80, 160, 320]])
def test_a_last_factor_is_not_taken_for_results(settings):
    assert detect("A,Z", product("xy", settings))["Z"].role in ("categorical", "continuous")


@pytest.mark.parametrize("name", ["Rep", "Replicate", "Reps"])
def test_a_replicate_index_is_not_a_count(name):
    assert detect(f"A,B,{name}", product("xy", "pq", [1, 2, 3]))[name].role == "ignore"


def test_a_constant_count_is_a_count():
    assert detect("A,B,Reps", product("xy", "pq", [3]))["Reps"].role == "count"


def test_a_mistyped_level_is_doubted():
    rows = [*product(["Calm", "Rough"], "xyz"), ("Rugh", "x")]
    assert '"Rugh" on line 8 only. Is it "Rough"' in detect("A,B", rows)["A"].doubt


def test_a_pilots_doubt_names_the_line_though_rows_above_it_are_left_out():
    rows = [("Calm", ""), *product(["Calm", "Rough"], (1.5, 2.5, 4)), ("Rugh", 3)]
    reading = read_columns(table_of("A,Y", rows), {}, Expected(needs_results=True))
    assert '"Rugh" on line 9 only' in reading.columns[0].doubt


@pytest.mark.parametrize(
    ("rows", "roles", "message"),
    [
        (FACTORIAL, {"A": "continuous"}, '"A" holds "x" on line 2, which is not a number'),
        ([*FACTORIAL, ("", "p")], {}, '"A" is blank on line 14'),
        ([*FACTORIAL, ("#REF!", "p")], {}, '"A" holds "#REF!" on line 14'),
        ([*product([5, 9], "pqrs"), ("5?", "p")], {}, r'"5\?" on line 10, which is not a number'),
        ([("x", 1.5), ("y", 2)], {"B": "count"}, "not a count"),
        ([("x", 10**6), ("y", 2)], {"B": "count"}, "1,000,002 runs"),
        ([("x", 1), ("y", 1)], {"B": "continuous"}, "in every run"),
        (list(product("xy", range(51))), {"B": "categorical"}, "51 levels"),
    ],
)
def test_impossible_readings_are_refused(rows, roles, message):
    with pytest.raises(SnrxError, match=message):
        detect("A,B", rows, **roles)


def test_a_space_filling_design_that_awaits_its_response_keeps_every_factor():
    rows = "".join(f"{n % 3},{n * 37 % 101 / 10},\n" for n in range(20))
    reading = detect_design(read_table(f"Mode,Range,Y\n{rows}"))
    assert [column.role for column in reading.columns[1:]] == ["continuous", "result"]
