"""Oversized, damaged and random input gives a result or a SnrxError."""

import contextlib
import io
import struct
import zipfile

import pytest
from folders import DATA
from hypothesis import given, settings
from hypothesis import strategies as st

from snrx.core.pilot.estimates import fit_pilot
from snrx.core.pilot.reading import pilot_columns, read_pilot
from snrx.core.runtime.errors import SnrxError
from snrx.core.runtime.limits import MAX_BYTES, MAX_RUNS
from snrx.core.statistics.families import FAMILIES
from snrx.core.tables.detection import read_columns
from snrx.core.tables.reading import read_table
from snrx.core.tables.roles import ROLES

FOLDER = DATA / "design-files"
WORKBOOK = (FOLDER / "test-matrix.xlsx").read_bytes()
TEXT_FILES = [path.read_bytes() for path in sorted([*FOLDER.glob("*.csv"), *FOLDER.glob("*.txt")])]
SHEET = "xl/worksheets/sheet2.xml"


def fuzz(examples):
    return settings(derandomize=True, deadline=None, max_examples=examples)


def repacked(change, part=SHEET):
    output = io.BytesIO()
    source = zipfile.ZipFile(io.BytesIO(WORKBOOK))
    with source, zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in source.namelist():
            archive.writestr(name, change(source.read(name)) if name == part else source.read(name))
    return output.getvalue()


def with_row(row):
    return repacked(lambda xml: xml.replace(b"</sheetData>", row + b"</sheetData>"))


def understating_its_size():
    data = bytearray(with_row(b" " * (2 * MAX_BYTES)))
    entry = data.rindex(SHEET.encode()) - 46
    struct.pack_into("<I", data, entry + 24, 1000)
    return bytes(data)


def ods_with_a_far_cell():
    cell = '<table:table-cell office:value-type="float" office:value="1"/>'
    content = f"""<office:document-content><office:body><office:spreadsheet>
        <table:table table:name="A"><table:table-row>{cell}</table:table-row>
        <table:table-row table:number-rows-repeated="40000"><table:table-cell/></table:table-row>
        <table:table-row><table:table-cell table:number-columns-repeated="1000"/>{cell}
        </table:table-row></table:table></office:spreadsheet></office:body>
        </office:document-content>"""
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", "".join(map(str.strip, content.splitlines())))
    return output.getvalue()


OVERSIZED = {
    # Unwatched, it would open in 1.3 GB and then be refused for its cells.
    "far cell in an ods": (ods_with_a_far_cell, "too much memory"),
    "bytes": (lambda: b"x" * (MAX_BYTES + 1), "20 MB"),
    "pasted text": (lambda: "夜" * (MAX_BYTES // 2), "20 MB"),
    "rows": (lambda: "A\n" + "1\n" * (MAX_RUNS + 1), "1,000,000"),
    "columns": (lambda: ("x," * 300 + "\n") * 3, "200"),
    "one line": (lambda: "," * MAX_BYTES, "100,000"),
    "cells": (lambda: ("1," * 99 + "1\n") * 60_000, "5,000,000"),
    "short rows": (lambda: ("x," * 190 + "\n") * 400 + "1\n" * 30_000, "5,000,000"),
    "unpacked": (lambda: with_row(b" " * MAX_BYTES), "unpacked.*20 MB"),
    "understated": (understating_its_size, "damaged"),
    "far cell": (lambda: with_row(b'<row><c r="XFD1048576"><v>1</v></c></row>'), "memory"),
}


@pytest.mark.parametrize("kind", OVERSIZED)
def test_oversized_input_is_refused(kind):
    make, message = OVERSIZED[kind]
    with pytest.raises(SnrxError, match=message):
        read_table(make())


def test_formatting_far_from_the_table_is_harmless():
    assert len(read_table(with_row(b'<row><c r="XFD1048576" s="0"/></row>')).rows) == 6


def check(data):
    with contextlib.suppress(SnrxError):
        table = read_table(data)
        assert all(table.columns)
        assert len(set(table.columns)) == len(table.columns)
        assert {len(row) for row in table.rows} == {len(table.columns)}
        assert len(table.lines) == len(table.rows)
        assert all(cell == cell.strip() for row in table.rows for cell in row)
        for column in (c for c in read_columns(table).columns if not c.fault):
            assert column.role != "continuous" or column.low < column.high
            assert column.role != "categorical" or len(column.levels) > 1


@st.composite
def mutations(draw, data):
    data = bytearray(data)
    pieces = st.binary(max_size=3) | st.text('\n\t",;.- 019e', max_size=4).map(str.encode)
    for _ in range(draw(st.integers(1, 5))):
        at = draw(st.integers(0, len(data)))
        data[at : at + draw(st.integers(0, 12))] = draw(pieces)
    return bytes(data)


NAMES = ["Run", "Reps", "Rep", "N", "Day", "Block", "WP", "Y", "Response", "Hours", "A", "B", ""]
CELLS = [
    "0",
    "1",
    "2",
    "3",
    "-1",
    "5",
    "0.5",
    "1e308",
    "-1e308",
    "1e-320",
    "1e999",
    "1,234",
    "1e14",
]
CELLS += ["", ".", "NA", "-", "yes", "no", "x", "X", "Total", "'=", "(1)", "#", "9" * 25, "\u200b"]


@st.composite
def tables(draw):
    runs = draw(st.integers(1, 14))
    columns = []
    for name in draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=5)):
        pool = st.sampled_from(CELLS[:7]) | st.sampled_from(CELLS)
        cells = st.sampled_from(draw(st.lists(pool, min_size=1, max_size=5)))
        columns.append([name, *draw(st.lists(cells, min_size=runs, max_size=runs))])
    return "\n".join(map(draw(st.sampled_from("\t;, ")).join, zip(*columns, strict=True)))


@fuzz(300)
@given(st.binary() | st.text() | st.text("\n\r\t\"',;|#- .01ab") | tables())
def test_any_input(data):
    check(data)


@fuzz(200)
@given(st.sampled_from(TEXT_FILES).flatmap(mutations))
def test_damaged_text_files(data):
    check(data)


@fuzz(25)
@given(st.data())
def test_damaged_workbooks(data):
    check(data.draw(mutations(WORKBOOK)))
    part = data.draw(st.sampled_from([SHEET, "xl/workbook.xml", "xl/styles.xml"]))
    check(repacked(lambda xml: data.draw(mutations(xml)), part))


@fuzz(150)
@given(
    tables(), st.lists(st.sampled_from([role for role in ROLES if role != "factor"]), max_size=3)
)
def test_any_corrections(text, roles):
    with contextlib.suppress(SnrxError):
        table = read_table(text)
        reading = read_columns(table, dict(zip(table.columns, roles, strict=False)))
        assert all(c.role == role for c, role in zip(reading.columns, roles, strict=False))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@fuzz(150)
@given(tables(), st.sampled_from(list(FAMILIES)), st.integers(0, 2), st.integers(1, 2))
def test_any_pilot_data(text, family, link, order):
    links = FAMILIES[family].links
    with contextlib.suppress(SnrxError):
        table = read_table(text)
        response = {"family": family, "link": links[link % len(links)]}
        reading = pilot_columns(table, {"response": response}, family, {})
        fit = fit_pilot(read_pilot(reading, family, response), order)
        used, left_out = len(fit.observed.values), fit.pilot.sheet.left_out
        assert reading.holder("count") or used + len(left_out) == len(table.rows)
        assert all(0 <= effect.estimate < float("inf") for effect in fit.effects.values())
        if spread := fit.guessed.spread:
            assert 0 <= spread.low <= spread.estimate <= spread.high < 1e300
