import datetime
import math
import zipfile

import openpyxl
import pytest

from ninelab._base.tables import csv_text, delimited, read_table, workbook
from ninelab.models import InputError, load_model, sweep

KNOWN = {"name", "mttf", "mttr"}.__contains__


@pytest.fixture
def table(tmp_path):
    def read(text, encoding="utf-8", **options):
        path = tmp_path / "parts.csv"
        path.write_bytes(text.encode(encoding))
        return read_table(path, KNOWN, **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "name,mttf\nbomba d'água,1788.4\nups,0.5\n",
        "name;mttf\nbomba d'água;1788,4\nups;0,5",
        "name;mttf;\r\nbomba d'água;1.788,4;\r\n;;\r\nups;0,5;\r\n",
        'name,mttf\n"bomba d\'água","1,788.4"\nups,.5\n',
        "name\tmttf\nbomba d'água\t1\u00a0788,4\nups\t5e-1\n",
        "sep=|\nname|mttf\nbomba d'água|1788.4\nups|0.5\n",
        "Parts list,\n\n# Exported: 2026-03-01\nname, mttf \n\n bomba d'água , 1788.4\n   \nups,0.5\n\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_spellings_of_one_table(table, text, encoding):
    parts = table(text, encoding)
    assert parts.header == ("name", "mttf")
    assert parts.texts(0) == ["bomba d'água", "ups"]
    assert parts.numbers(1).tolist() == [1788.4, 0.5]
    assert parts.passed_over == ()


def test_rows_keep_their_lines_and_what_is_not_read_is_listed(table):
    parts = table('name,mttf\n"a\nb",1\n\n# spare, unused\n#7,2\nname,mttf\nc,\nTotal,3\n')
    assert parts.texts(0) == ["a b", "#7", "c"]
    assert parts.lines.tolist() == [2, 6, 8]
    assert parts.passed_over == (5, 7, 9)
    assert math.isnan(parts.numbers(1)[2])


def test_units_in_a_row_or_in_cells(table):
    parts = table("name;mttf;mttr\n;(h);-\nups;1.788,4;0,5 min\n")
    assert parts.header == ("name", "mttf (h)", "mttr")
    assert parts.quantities(2) == ["0.5 min"]


@pytest.mark.parametrize(
    "text", ["name;mttf\nups;1,234\n", "name;mttf\nups;1.234\n", 'name,mttf\nups,"1,234"\n']
)
def test_a_mark_that_may_be_either_is_refused_until_it_is_named(table, text):
    with pytest.raises(InputError, match=r"parts.csv:2: .*--decimal"):
        table(text).numbers(1)
    assert {table(text, decimal=mark).numbers(1)[0] for mark in ".,"} == {1.234, 1234}


def test_another_column_shows_the_mark(table):
    assert table("name;mttf;mttr\nups;8.760;0,5\n").numbers(1)[0] == 8760


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,mttf\nups,12,5\n", ":2: this row has 3 cells"),
        ('name,mttf\n"ups,1\npdu,2\n', ":2: a quoted cell is not closed"),
        ("name;mttf\nups;1.5\npdu;2,5\n", ":3: '2,5' is not a number"),
        ("name,mttf\nups,1e999\n", ":2: '1e999' is not a number"),
        ("name,mttf\nups,1_0\n", ":2: '1_0' is not a number"),
        ("\n\n", "no rows"),
    ],
)
def test_refusals(table, text, message):
    with pytest.raises(InputError, match=message):
        table(text).numbers(1)


@pytest.mark.parametrize(
    "odd",
    ["", "\n", "# note\n", '"a\nb",7\n', "name,mttf\n", "short\n", "x,3,\n", f"x,{'1' * 40}\n", "x,½\n"],
)
def test_the_quick_reader_of_long_files_agrees_with_the_slow_one(table, monkeypatch, odd):
    rows = [f"p{index % 7},{index}.25\n" for index in range(400)]
    text = "".join(["Title\nname,mttf\n", *rows[:300], odd, *rows[300:]])
    slow = table(text)
    monkeypatch.setattr(delimited, "_LONG", 0)
    monkeypatch.setattr("ninelab._base.tables.long_files._PIECE_BYTES", 1000)
    quick = table(text)
    assert [quick.texts(0), quick.texts(1)] == [slow.texts(0), slow.texts(1)]
    assert (list(quick.lines), quick.passed_over) == (list(slow.lines), slow.passed_over)
    with pytest.raises(InputError, match="this row has 3 cells"):
        table(text + "p,1,5\n")


def save(path, **sheets):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_workbooks(tmp_path, monkeypatch):
    rows = [["Parts"], [], [None, "Name", "MTTF", "bought"], [None, "ups", 1.234, datetime.date(2026, 3, 1)]]
    parts = read_table(save(tmp_path / "one.bin", parts=rows), KNOWN)
    assert (parts.numbers(2)[0], parts.texts(3), parts.lines[0]) == (1.234, ["2026-03-01T00:00:00"], 4)

    two = save(tmp_path / "two.xlsx", old=rows, new=[["name", "mttf"], ["pdu", 5]])
    with pytest.raises(InputError, match=r"old, new.*--sheet"):
        read_table(two, KNOWN)
    assert read_table(two, KNOWN, sheet="New").texts(0) == ["pdu"]

    with zipfile.ZipFile(tmp_path / "other.xlsx", "w") as archive:
        archive.writestr("a.txt", "x")
    with pytest.raises(InputError, match="not an xlsx workbook"):
        read_table(tmp_path / "other.xlsx", KNOWN)
    monkeypatch.setattr(workbook, "MOST_UNPACKED_BYTES", 100)
    with pytest.raises(InputError, match="unpacks to over"):
        read_table(two, KNOWN)


def test_no_csv_holds_a_formula(tmp_path):
    study = "components: {a: {mttf: 99h, mttr: 1h}}\nmodel: a\nscenarios: {'=1+1': {a.mttr: 2h}, plain: {}}"
    (tmp_path / "study.yaml").write_text(study)
    assert "\n'=1+1," in sweep(load_model(tmp_path / "study.yaml"), scenarios=True).to_csv()
    assert (
        csv_text([["@a", " -a", "-1+1", "-1e-3", "-", -2.5, math.nan, None]])
        == "'@a,' -a,'-1+1,-1e-3,-,-2.5,,\n"
    )
