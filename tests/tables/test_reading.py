import datetime
import io

import openpyxl
import pytest

from snrx.core.runtime.errors import SnrxError
from snrx.core.tables.cells import fold, number
from snrx.core.tables.numerals import amount
from snrx.core.tables.reading import read_table, sheet_names

COLUMNS = ("Run", "Gelände", "Load")
ROWS = (("1", "Wüste", "-0.5"), ("2", "Wüste", "2.5"), ("3", "None", "-0.5"), ("4", "None", "2.5"))
PLAIN = "".join(",".join(row) + "\n" for row in (COLUMNS, *ROWS))
HEADER, BODY = PLAIN.split("\n", 1)


def each_line(template):
    return "".join(template.format(line) + "\n" for line in PLAIN.splitlines())


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    output = io.BytesIO()
    book.save(output)
    return output.getvalue()


SAME_TABLE = {
    **{
        code: PLAIN.encode(code)
        for code in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    **{f"separator {mark!r}": PLAIN.replace(",", mark) for mark in [*";\t| ", "   ", ", "]},
    **{
        f"decimal commas {mark!r}": PLAIN.replace(",", mark).replace(".", ",")
        for mark in [*";\t ", "  "]
    },
    **{f"line end {end!r}": PLAIN.replace("\n", end) for end in ("\r", "\r\n", "\r\r\n", "\n\n")},
    "quoted decimal commas": PLAIN.replace("-0.5", '"-0,5"').replace("2.5", '"2,5"'),
    "all quoted": each_line('"{}"').replace(",", '","'),
    "separator line": "sep=;\n" + PLAIN.replace(",", ";"),
    "title": "Trial 7, draft\n\n" + PLAIN,
    "export details": "By,Jo,today\nRuns,4,\n\n" + PLAIN,
    "group headings": "Order,Factors,Factors\n" + PLAIN,
    "units": f"{HEADER}\n-,-,t\n{BODY}",
    "one unit": f"{HEADER}\nkg,,\n{BODY}",
    "repeated header": PLAIN.replace("3,", HEADER + "\n3,"),
    "comment": PLAIN.replace("3,", "# after lunch\n3,"),
    "total": PLAIN + "Total,,4\n",
    "note": PLAIN + ",,\nNote: dry, calm, bright\n",
    "offset": ",,,,\n" + each_line(",{},"),
    "fence": f"```csv\n{PLAIN}```",
    "markdown": each_line("| {} |").replace(",", " | ").replace("\n", "\n|---|:--|---|\n", 1),
    "typography": PLAIN.replace("-0.5", "−０.５").replace("2.5", "+2.50"),
    "exponents": PLAIN.replace("-0.5", "-5.0E-01"),
    "brackets": PLAIN.replace("-0.5", "(0.5)"),
    "trailing minus": PLAIN.replace("-0.5", "0.5-"),
    "control characters": PLAIN.replace("None", "\x1b[31mNone\x1b[0m\0", 1),
}


@pytest.mark.parametrize("way", SAME_TABLE)
def test_every_way_of_saving_gives_the_same_table(way):
    table = read_table(SAME_TABLE[way])
    assert (table.columns, table.rows) == (COLUMNS, ROWS)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("name", ["Time µs", "Temp °C", "Año", "½ £ ±"])
def test_a_few_symbols_are_not_taken_for_another_alphabet(encoding, name):
    assert read_table(f"{name};B\n+;-\n-;+\n+;+\n".encode(encoding)).columns == (name, "B")


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("−1 000", (-1000, -1000, "", "")),
        ("0,5", (0.5, 0.5, "", "")),
        ("£2,500", (2500, 2.5, "£", "")),
        ("300 h", (300, 300, "", "h")),
        ("26.4 %", (26.4, 26.4, "", "%")),
        ("> 1e3 m²", (1000, 1000, ">", "m2")),
        *((text, None) for text in ("", "3/5", "1-2", "1 2", "1.2.3", "1e999", "5 to 9", "1:30")),
    ],
)
def test_an_amount_and_what_is_written_around_it(text, parts):
    assert amount(text) == parts


def test_skipped_lines_are_named_and_rows_keep_their_lines():
    table = read_table("Trial 7\n\n" + PLAIN + "\nAsk Jo first\n")
    assert list(table.lines) == [4, 5, 6, 7]
    assert table.notes == (
        'Skipped above the table: line 1 ("Trial 7").',
        'Skipped below the table: line 9 ("Ask Jo first").',
    )


@pytest.mark.parametrize(
    ("text", "columns", "first", "runs"),
    [
        ("Load\n0,5\n2,5", ("Load",), ("0.5",), 2),
        ("Time of day\nat dawn\nlate night\nat dawn", ("Time of day",), ("at dawn",), 3),
        ("Range\n5 km\n10 km\n20 km", ("Range",), ("5 km",), 3),
        ("A,B\nA,A\nA,B\nB,A\nB,B", ("A", "B"), ("A", "A"), 4),
        ("a,x\na,y\nb,x\nb,y", ("Column 1", "Column 2"), ("a", "x"), 4),
        ("lo\nhi\nlo\nhi", ("Column 1",), ("lo",), 4),
        ("-1,-1\n-1,1\n1,-1", ("Column 1", "Column 2"), ("-1", "-1"), 3),
        ("A B\n1 lo x\n2 hi x\n3 lo y", ("Column 1", "A", "B"), ("1", "lo", "x"), 3),
        ("A,B\nz,None\nx,1\nx,2\ny,1\ny,2", ("A", "B"), ("z", "None"), 5),
        ("A,a,\n1,2,3\n4,5,6", ("A", "a (2)", "Column 3"), ("1", "2", "3"), 2),
        ("Power,Reps\nMin,3\nMean,4", ("Power", "Reps"), ("Min", "3"), 2),
        ("A B\n+ +\n+ -\n- +\n- -", ("A", "B"), ("+", "+"), 4),
        ('A,B\n"two\nlines",1\nx,2', ("A", "B"), ("two\nlines", "1"), 2),
    ],
)
def test_no_run_is_lost_or_invented(text, columns, first, runs):
    table = read_table(text)
    assert (table.columns, table.rows[0], len(table.rows)) == (columns, first, runs)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("A;B\n1,682;x\n-1;y", ("1.682", "-1")),
        ("A;B\n1.682;x\n-1;y", ("1.682", "-1")),
        ("A;B\n1.500;0,5\n750;2,5", ("1500", "750")),
        ("A;B\n1.234,5;x\n1.000;y", ("1234.5", "1000")),
        ('A,B\n"1,250",x\n500,y', ("1250", "500")),
        ('A,B\n1.500,"1,2"\n2.500,"3,4"', ("1.5", "2.5")),
        ("A\tB\n1,234\tx\n0,5\ty", ("1.234", "0.5")),
        ("A\tB\n10\u202f000\tx\n1'000\ty", ("10000", "1000")),
    ],
)
def test_the_file_settles_its_decimal_mark(text, values):
    assert read_table(text).column("A").expanded() == list(values)


def test_an_ambiguous_number_is_refused_until_the_user_chooses():
    text = "A\tB\n1,234\tx\n2,345\ty"
    with pytest.raises(SnrxError, match=r"line 2, could be 1234 or 1\.234") as refusal:
        read_table(text)
    assert refusal.value.field == "decimal"
    assert read_table(text, decimal=",").column("A").expanded() == ["1.234", "2.345"]
    assert read_table(text, decimal=".").column("A").expanded() == ["1234", "2345"]


def test_two_spellings_of_one_number_are_pointed_out():
    assert "same number" in read_table("Version\n1.1\n1.10\n1.2").notes[0]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        ("A,B\n", "no rows"),
        ("Run,Load\n1,0,5\n2,2,5", "Line 2.* 3 cells"),
        ("Run,Load,Y\n1,0,5,\n2,1,\n3,3,", "Line 2.* 4 cells"),
        ("Run Sea state Sensor\n1 calm EO\n2 rough EO\n3 calm IR", "Spaces cannot show"),
        ('A,B\n"x,1\nx,2\ny,1', "line 2 is not closed"),
        ('A,B\nx,1\n",2\ny,1\n",2', "Line 3 has a quotation mark"),
        (b"%PDF-1.7\n1 0 obj", "not a table"),
        (bytes(range(256)) * 4, "not text"),
        (b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_refusals_name_the_file_and_the_cause(data, message):
    with pytest.raises(SnrxError, match=f"^runs.csv: .*{message}"):
        read_table(data, "runs.csv")


def test_the_sheet_of_runs_is_found_and_another_can_be_chosen():
    data = saved(
        workbook(
            Notes=[[f"Remark {i}"] for i in range(20)],
            Runs=[["A", "B"], [1, "x"], [2, "y"], [1, "y"]],
            Old=[["C"], [5], [6]],
        )
    )
    assert sheet_names(data) == ("Notes", "Runs", "Old")
    assert sheet_names(PLAIN.encode()) == ()
    assert read_table(data).columns == ("A", "B")
    assert read_table(data, sheet="old").rows == (("5",), ("6",))
    with pytest.raises(SnrxError, match='Did you mean "Runs"'):
        read_table(data, sheet="Rums")


def test_workbook_values_become_plain_text():
    day = datetime.date(2026, 3, 1)
    book = workbook(
        Runs=[
            ["A", "B", "C", "D", "Jamming"],
            [5.0, 1.234, True, day, "On"],
            [0.1 + 0.2, 2.345, False, day, None],
        ]
    )
    book["Runs"].merge_cells("E2:E3")
    assert read_table(saved(book), decimal=",").rows == (
        ("5", "1.234", "TRUE", "2026-03-01", "On"),
        ("0.3", "2.345", "FALSE", "2026-03-01", "On"),
    )


@pytest.mark.parametrize("text", ["", "nan", "inf", "1e999", "1_000", "1,5", "٣", "0x10"])
def test_only_finite_plain_numbers_are_numbers(text):
    assert number(text) is None


def test_fold_ignores_case_spaces_and_unicode_form():
    assert fold(" SEA\u00a0 Ｓtate\u200b") == fold("sea state")
    assert fold("Wu\u0308ste") == fold("WÜSTE") != fold("Wuste")
