import csv
import io
from itertools import product

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from snrx.core.tables.cells import fold, is_blank
from snrx.core.tables.detection import read_columns
from snrx.core.tables.reading import read_table
from snrx.core.tables.writing import csv_bytes, csv_text, escaped, unescaped, xlsx_bytes

AWKWARD = ["None", "NA", "Dawn/dusk", "$5 to $10", "=1+1", "<b>", "夜", "a, b; c", "-", "'=x"]
AWKWARD += ['5" gun', "<r>x</r>", "@home", "http://example.invalid"]
WRITERS = {"csv": csv_bytes, "xlsx": lambda frame: xlsx_bytes({"Runs": frame})}


def run_sheet(factors, group=None, replicates=2):
    frame = pd.DataFrame(list(product(*factors.values())) * replicates, columns=list(factors))
    if group:
        frame.insert(0, group, 1 + np.arange(len(frame)) * 2 // len(frame))
    frame.insert(0, "Run", range(1, len(frame) + 1))
    return frame.assign(Response=np.nan)


def assert_loads_back(frame, data, factors, group_roles=()):
    reading = read_columns(read_table(data))
    assert reading.table.columns == tuple(frame.columns)
    kinds = ["categorical" if isinstance(v[0], str) else "continuous" for v in factors.values()]
    assert [c.role for c in reading.columns] == ["run", *group_roles, *kinds, "result"]
    for name, kind in zip(factors, kinds, strict=True):
        cells = reading.table.column(name).expanded()
        assert list(cells if kind == "categorical" else map(float, cells)) == list(frame[name])


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize(
    "factors",
    [
        {"Time of day": AWKWARD, "=Range": [-1.682, 1500.0]},
        {"Time of day": ["None", "NA"]},
        {"Site": [f"Site {i}" for i in range(12)], "Range": [5, 15, 25]},
        {"Day": ["Mon", "Tue"], "Count": [10, 20], "Y": [0.5, 2.5], "Test": ["pass", "fail"]},
        {"Jamming": ["Jamming", "Clear"], "Sign": ["+", "-"]},
    ],
)
def test_run_sheets_load_back_unchanged(writer, factors):
    frame = run_sheet(factors)
    assert_loads_back(frame, WRITERS[writer](frame), factors)


@pytest.mark.parametrize(("group", "role"), [("Block", "block"), ("Whole plot", "group")])
def test_groups_load_back(group, role):
    factors = {"A": ["x", "y"], "B": [5, 25]}
    frame = run_sheet(factors, group)
    assert_loads_back(frame, csv_bytes(frame), factors, [role])


LABELS = st.text("abcXYZ =+-@'\",;|#$<>/ü夜", min_size=1, max_size=8).filter(
    lambda label: label == label.strip() and not is_blank(label)
)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.lists(st.lists(LABELS, min_size=2, max_size=4, unique_by=fold), min_size=1, max_size=3))
def test_any_labels_load_back(levels):
    factors = {f"Factor {'ABC'[index]}": labels for index, labels in enumerate(levels)}
    frame = run_sheet(factors)
    assert_loads_back(frame, csv_bytes(frame), factors)


@settings(derandomize=True, deadline=None)
@given(st.text("'=+-@ \t\ra1", max_size=5))
def test_escaping_is_undone(text):
    assert unescaped(escaped(text).strip()) == text.strip()


def test_csv_holds_no_formula():
    frame = pd.DataFrame({"=A": ["=1+1", "-x", "@a", "\tb", "-1"], "B": [-1.5, np.nan, 2, 3, 4]})
    assert list(csv.reader(io.StringIO(csv_text(frame)))) == [
        ["'=A", "B"],
        ["'=1+1", "-1.5"],
        ["'-x", ""],
        ["'@a", "2"],
        ["'\tb", "3"],
        ["-1", "4"],
    ]
    assert csv_bytes(frame).startswith(b"\xef\xbb\xbf")


def test_excel_holds_text_as_text():
    frame = pd.DataFrame({"=A": AWKWARD, "B": 1.5, "C": pd.NA, "D": np.inf})
    book = openpyxl.load_workbook(io.BytesIO(xlsx_bytes({"a/b": frame, "A:B": frame})))
    assert book.sheetnames == ["a b", "A B (2)"]
    sheet = book["a b"]
    assert [cell.value for cell in sheet["A"]] == ["=A", *AWKWARD]
    assert {(cell.data_type, cell.hyperlink) for cell in sheet["A"]} == {("s", None)}
    assert [cell.value for cell in sheet[2]][1:] == [1.5, None, "inf"]
    assert sheet["A1"].font.bold
    assert sheet.freeze_panes == "A2"
