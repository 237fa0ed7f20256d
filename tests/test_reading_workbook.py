"""Workbooks: typed cells, sheets, and the refusal of those that would exhaust memory."""

import zipfile
from datetime import date

import openpyxl
import pytest

from permlm import PermlmWarning
from permlm._reading.archives import MAX_WORKBOOK_BYTES, load
from permlm._reading.conventions import Conventions
from permlm._reading.files import read_table
from reading import plain

ROWS = [["day", "site", "y"], [date(2024, 1, 2), "north", 1.234], [date(2024, 1, 3), "north", 955]]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "book.xlsx"


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def read(path, **conventions):
    return read_table(load(path), ["day", "y"], Conventions(**conventions))


def test_the_table_is_found_on_its_sheet_and_keeps_its_types(path):
    workbook(notes=[["Read me"]], data=[["Title"], [], *([None, *row] for row in ROWS)]).save(path)
    table = read(path)
    assert plain(table.column("y").values()) == [1.234, 955]
    assert plain(table.column("day").times()) == [date(2024, 1, 2), date(2024, 1, 3)]


def test_a_choice_between_sheets_is_warned_of(path):
    workbook(first=ROWS, second=[*ROWS, [date(2024, 1, 4), "south", 3]]).save(path)
    with pytest.warns(PermlmWarning, match="'first' was read, and not 'second'.*with sheet"):
        assert len(read(path).lines) == 2
    assert len(read(path, sheet="second").lines) == 3
    with pytest.raises(ValueError, match="did you mean 'second'"):
        read(path, sheet="secnd")


def test_a_stray_word_is_named_by_its_cell(path):
    rows = [*ROWS, [date(2024, 1, 4), "south", "lost"]]
    workbook(data=[[], *([None] * 25 + row for row in rows)]).save(path)
    with pytest.raises(ValueError, match="cell AB5: 'lost' in column 'y'"):
        read(path).column("y").values()


def test_a_merged_label_belongs_to_each_of_its_rows(path):
    book = workbook(data=ROWS)
    book["data"].merge_cells("B2:B3")
    book.save(path)
    assert plain(read(path).column("site").values()) == ["north", "north"]


def test_a_far_off_cell_is_refused_before_the_sheet_is_allocated(path):
    book = workbook(data=ROWS)
    book["data"]["XFD1048576"].number_format = "0.0"
    book.save(path)
    assert len(read(path).lines) == 2
    book["data"]["XFD1048576"] = 1
    book.save(path)
    with pytest.raises(ValueError, match="limit of 5,000,000 cells"):
        read(path)


def test_a_zip_bomb_is_refused_unpacked(path):
    workbook(data=ROWS).save(path)
    with (
        zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/worksheets/sheet2.xml", "w") as member,
    ):
        for _ in range(MAX_WORKBOOK_BYTES // 10**6):
            member.write(bytes(10**6))
    with pytest.raises(ValueError, match="limit of 200,000,000 bytes unpacked"):
        read(path)


def test_a_truncated_workbook_is_refused(path):
    workbook(data=ROWS).save(path)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(ValueError, match="damaged"):
        read(path)


@pytest.mark.parametrize(
    ("value", "form"), [(3e6, "yyyy-mm-dd"), (1e10, "[h]:mm"), (-1e20, "yyyy-mm-dd")]
)
def test_a_date_past_the_calendar_in_an_unused_cell_is_ignored(path, capfd, value, form):
    book = workbook(data=ROWS)
    book["data"]["B2"] = value
    book["data"]["B2"].number_format = form
    book.save(path)
    table = read(path)
    assert plain(table.column("y").values()) == [1.234, 955]
    assert plain(table.column("day").times()) == [date(2024, 1, 2), date(2024, 1, 3)]
    assert capfd.readouterr().err == ""
