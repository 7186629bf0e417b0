"""Workbooks, Stata and SPSS files, as small tables."""

import gzip
import zipfile
from datetime import datetime
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest

from ap_platform.errors import UserError
from ap_platform.files import statistical, workbooks
from ap_platform.files.tables import optional_number, read_table, required_id
from ap_platform.files.typed_tables import kind_of
from ap_platform.inputs.labels import read_labels
from helpers import cli

MISREAD = Path(__file__).parent / "misread"
OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def write_workbook(path, merged="", **sheets):
    """Each sheet maps a cell, such as B2, to its text or number."""

    def cell(place, value):
        if isinstance(value, str):
            return f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'
        return f'<c r="{place}"><v>{value}</v></c>'

    def links(kind, targets):
        each = (f'<Relationship Id="{t}" Type="{OFFICE}/{kind}" Target="{t}"/>' for t in targets)
        return f"<Relationships>{''.join(each)}</Relationships>"

    listed = "".join(f'<sheet name="{name}" r:id="worksheets/{name}.xml"/>' for name in sheets)
    merges = merged and f'<mergeCells><mergeCell ref="{merged}"/></mergeCells>'
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("[Content_Types].xml", "<Types/>")
        book.writestr("_rels/.rels", links("officeDocument", ["xl/workbook.xml"]))
        book.writestr(
            "xl/workbook.xml", f'<workbook xmlns:r="{OFFICE}"><sheets>{listed}</sheets></workbook>'
        )
        parts = [f"worksheets/{name}.xml" for name in sheets]
        book.writestr("xl/_rels/workbook.xml.rels", links("worksheet", parts))
        for part, cells in zip(parts, sheets.values(), strict=True):
            rows = "".join(f"<row>{cell(*each)}</row>" for each in cells.items())
            book.writestr(
                f"xl/{part}", f"<worksheet><sheetData>{rows}</sheetData>{merges}</worksheet>"
            )
    return path


def ids_in(path):
    return read_table(path, {"id": []}).parse("id", required_id)


def test_the_table_is_found_under_a_title_on_a_later_sheet(tmp_path, caplog):
    data = {"B2": "Our users", "B4": "id", "C4": "n", "B5": 7, "C5": 1, "C6": 2.5}
    data |= {"B8": " 1280917123224375850 ", "C8": 3}
    path = write_workbook(tmp_path / "a.xlsx", "B5:B6", notes={"A1": "Read me"}, data=data)
    table = read_table(path, {"id": []})
    assert table.rows == [["7", "1"], ["7", "2.5"], ["1280917123224375850", "3"]]
    assert table.lines == [5, 6, 8] and "read the sheet 'data', and not 'notes'" in caplog.text


def test_two_sheets_that_could_be_the_table_are_refused(tmp_path):
    sheet = {"A1": "id", "A2": 1}
    with pytest.raises(UserError, match="'june' and 'july' could each be the table"):
        ids_in(write_workbook(tmp_path / "a.xlsx", june=sheet, july=sheet))


def test_an_id_that_its_type_cannot_hold_is_refused(tmp_path):
    def workbook(number):
        return write_workbook(tmp_path / "a.xlsx", data={"A1": "id", "A2": number})

    def stata(number, kind):
        pd.DataFrame({"id": [number]}, dtype=kind).to_stata(tmp_path / "a.dta", write_index=False)
        return tmp_path / "a.dta"

    for write, most in (
        (workbook, 10**15 - 1),
        (lambda number: stata(number, "float64"), 2**53 - 1),
        (lambda number: stata(number, "float32"), 2**24 - 1),
    ):
        assert ids_in(write(most)) == [str(most)]
        with pytest.raises(UserError, match="rounded"):
            ids_in(write(most + 1))


def test_stata_dates_and_labels_in_several_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr(statistical, "_CELLS_AT_ONCE", 4)
    when = [datetime(2020, 7, 3, 2, 30)] * 4
    frame = pd.DataFrame({"td": when, "tc": when, "tm": when, "phi": [1, 2, -9, None]})
    frame.to_stata(
        tmp_path / "a.dta",
        write_index=False,
        convert_dates={unit: unit for unit in ("td", "tc", "tm")},
        value_labels={"phi": {1: "Left", -9: "Refused"}},
    )
    table = read_table(tmp_path / "a.dta", {"phi": []})
    assert table.rows[0] == ["2020-07-03", "2020-07-03 02:30:00", "2020-07-01", "Left"]
    assert table.parse("phi", optional_number) == [1, 2, None, None]


def test_an_spss_panel_with_labels_and_declared_missing_values(tmp_path):
    frame = pd.read_csv(MISREAD / "panel_missing_NA.csv")
    frame = frame.assign(stance=(2 - frame.stance).fillna(7), group=1.0 + (frame.group == "red"))
    labels = {"stance": {1: "Favor", 2: "Oppose"}, "group": {1: "Democrat", 2: "Republican"}}
    path = tmp_path / "a.sav"
    pyreadstat.write_sav(frame, path, variable_value_labels=labels, missing_ranges={"stance": [7]})
    expected = cli("estimate", MISREAD / "panel_missing_NA.csv").out
    result = cli("estimate", path)
    assert result.out == expected and "Oppose for 0, and Favor for 1" in result.err
    assert cli("estimate", path, "--favor", 1, "--blue", 1).out == expected


def test_a_scale_with_labelled_ends_needs_a_cut(tmp_path):
    frame, path = pd.read_csv(MISREAD / "panel_clean.csv"), tmp_path / "a.sav"
    frame["stance"] = (2 * frame.stance).mask(frame.index % 9 == 0, 1)
    pyreadstat.write_sav(frame, path, variable_value_labels={"stance": {0: "Oppose", 2: "Favor"}})
    assert "--cut" in cli("estimate", path).refusal()
    assert "134 on neither side (1)" in cli("estimate", path, "--cut", 1).err


@pytest.mark.parametrize("name", ["panel.xlsx", "panel.dta", "panel.sav"])
def test_compressed_files_are_read_and_cut_ones_refused(name, tmp_path):
    content, path = (MISREAD / name).read_bytes(), tmp_path / name
    path.write_bytes(gzip.compress(content))
    assert len(read_table(path, {"stance": []}).rows) == 1200
    path.write_bytes(content[: len(content) // 2])
    with pytest.raises(UserError, match="truncated or damaged"):
        read_table(path, {"stance": []})


def test_a_workbook_that_would_fill_the_memory_is_refused(tmp_path, monkeypatch):
    with pytest.raises(UserError, match="stray cells"):
        ids_in(write_workbook(tmp_path / "a.xlsx", data={"A1": "id", "XFD1048576": 1}))
    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 10_000)
    with pytest.raises(UserError, match="unpacks to more than"):
        ids_in(write_workbook(tmp_path / "a.xlsx", data={"A1": "id", "A2": "x" * 10_000}))


def test_text_is_not_taken_for_a_typed_table():
    assert kind_of(b"id,text\n", "a.xlsx") is kind_of(b"$FL2,text\n", "a.sav") is None


def test_label_files_as_they_come():
    assert [example.label for example in read_labels(MISREAD / "labels_NA.csv")] == [0, 2]
    assert len(read_labels(MISREAD / "labels.xlsx")) == 4
    assert [e.label for e in read_labels(MISREAD / "labels_unquoted_swallow.tsv")] == [1, 0, 2]
