"""Ordinary files give what the clean one gives; ambiguous ones ask; bad ones say where."""

import io
import sys
import zipfile
from datetime import date
from zoneinfo import ZoneInfo

import pytest
from openpyxl import Workbook

from rbac_admin import InvalidChange
from rbac_admin.features.people_import.reading import PeopleOptions, read_people
from rbac_admin.formats.encodings import decode
from rbac_admin.formats.faults import Ambiguous, TooLarge
from rbac_admin.store.jobs import Progress
from rbac_admin.support.settings import Settings
from tests.support.files import CLEAN_PEOPLE as CLEAN
from tests.support.files import csv_of, exported, refusal, rows_of, succeed

HEADER, *ROWS = rows_of(CLEAN)
CHINESE = ["工号", "姓名", "邮箱", "部门", "负责部门", "角色", "是否启用", "到期日期（选填）"]
ENGLISH = ["User ID", " Full Name ", "E-mail", "DEPARTMENT", "Leads", "Role", "Active", "Expires"]


def workbook(*sheets, edit=lambda sheet: None):
    book = Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet(f"Tab {len(book.worksheets) + 1}")
        for row in rows:
            sheet.append([cell if cell != "" else None for cell in row])
    edit(sheet)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def typed_cells(sheet):
    for row in range(2, 6):
        sheet[f"A{row}"] = int(sheet[f"A{row}"].value)
        sheet[f"A{row}"].number_format = "00000"
        sheet[f"G{row}"] = row < 5
    sheet["H4"] = date(2999, 3, 31)


def merged_roles(sheet):
    sheet.merge_cells("F2:F4")


FORMS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "gbk")},
    "semicolons": csv_of([HEADER, *ROWS], delimiter=";"),
    "tabs": csv_of([HEADER, *ROWS], delimiter="\t").encode("utf-16"),
    "declared separator": "sep=;\r\n" + csv_of([HEADER, *ROWS], delimiter=";"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "chinese": csv_of([CHINESE, *ROWS]).replace("yes", "是").replace(",no", ",否").encode("gbk"),
    "other headings": csv_of([ENGLISH, *ROWS]),
    "other order": csv_of(row[::-1] for row in [HEADER, *ROWS]),
    "padded": "\n".join(" , ".join(f'"\xa0{c} "' for c in row) for row in [HEADER, *ROWS]),
    "title and total": f"Staff list, March\n\n{CLEAN}\nTotal,4\n",
    "empty rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "header repeated": CLEAN + CLEAN,
    "unknown column": csv_of([*row, "Desk"] for row in [HEADER, *ROWS]),
    "other case": CLEAN.replace("staff", "STAFF").replace("Company/Sales,,", "company / sales,,"),
    "true and 0": CLEAN.replace("yes", "TRUE").replace(",no", ",0"),
    "placeholders": CLEAN.replace(",,", ",N/A,"),
    "ids kept as text": CLEAN.replace("00417", '="00417"').replace("00418", "'00418"),
    "xlsx": workbook([HEADER, *ROWS]),
    "xlsx with types": workbook([HEADER, *ROWS], edit=typed_cells),
    "xlsx with merged cells": workbook([HEADER, *ROWS], edit=merged_roles),
    "xlsx behind notes": workbook(
        [["Read me"]], [["名单"], [], ["", *CHINESE], *(["", *r] for r in ROWS)]
    ),
}


@pytest.fixture
def host(make_host):
    return make_host("sqlite://").apply(roles=[{"name": "staff"}])


@pytest.mark.thorough
def test_ordinary_forms_give_the_clean_result(host):
    succeed(host, "import-people", CLEAN)
    clean = exported(host)
    assert clean["users"][1] == {
        "id": "00418",
        "name": "Sample Léad",
        "email": "lead@example.com",
        "departments": ["Company/Engineering", "Company/Sales"],
        "leads": ["Company/Sales"],
    }
    assert clean["users"][3]["enabled"] is False
    assert [a.get("expires") for a in clean["assignments"]] == [None, None, "2999-04-01T00:00:00Z"]
    for name, content in FORMS.items():
        with host.app.app_context(), host.rbac.change() as change:
            change.undo(host.rbac.snapshot().revision)
        succeed(host, "import-people", content)
        assert exported(host) == clean, name


def read(content, zone="UTC", limit=2**26, **options):
    data = content.encode() if isinstance(content, str) else content
    settings = Settings(timezone=ZoneInfo(zone), max_file_bytes=limit)
    return read_people(data, settings, PeopleOptions(**options), Progress())


def expiries(*cells, **options):
    return read(csv_of([["id", "expires"], *(["a", cell] for cell in cells)]), **options)


@pytest.mark.parametrize(
    ("moment", "spellings"),
    [
        (
            "2027-03-31T16:00",
            "2027-03-31|2027/3/31|2027.3.31|20270331|2027年3月31日|31/03/2027|3/31/2027|31.03.2027|"
            "3/31/27|31 March 2027|Mar 31st, 2027|31-Mar-27|Wednesday, March 31, 2027|46477|"
            "２０２７－０３－３１",
        ),
        (
            "2027-03-31T10:00",
            "2027-03-31 18:00|2027-03-31T10:00:00Z|2027-03-31T12:00:00.000+02:00|46477.75|"
            "3/31/2027 6:00 PM|2027年3月31日 下午6:00|2027-03-31 10:00 UTC",
        ),
        ("2027-04-04T16:00", "04/04/2027"),
        ("9999-12-31T00:00", "9999-12-31"),
    ],
)
def test_date_spellings(moment, spellings):
    for cell in spellings.split("|"):
        found = expiries(cell, zone="Asia/Shanghai").expiries
        assert {key: f"{value:%Y-%m-%dT%H:%M}" for key, value in found.items()} == {cell: moment}


@pytest.mark.parametrize("cell", ["soon", "2027-02-30", "2027", "30", "310327", "202703", "Mar-27"])
def test_what_is_no_date_is_a_fault(cell):
    [(row, problem)] = expiries(cell).faults
    assert (row, "is not a date" in problem.message) == (2, True)


def test_the_files_other_dates_settle_the_order_only_if_they_agree():
    settled = expiries("03/04/2027", "31/03/2027")
    assert f"{settled.expiries['03/04/2027']:%m-%d}" == "04-04"
    assert "day first" in settled.notes[-1]
    assert expiries("03/04/2027", "31/03/2027", "03/31/2027").questions
    assert "month first" in expiries("31/03/2027", date_order="mdy").faults[0][1].message


def test_an_ambiguous_date_offers_its_option(host):
    content = "id,roles,roles_expire\na,staff,03/04/2027"
    said = " ".join(refusal(host, "import-people", content).split())
    assert 'row 2, roles_expire: The date "03/04/2027" can be read in more than one way' in said
    assert "--date-order dmy day first: 2027-04-03 --date-order mdy month first: 2027-03-04" in said
    succeed(host, "import-people", content, "--date-order", "mdy")
    assert exported(host)["assignments"][0]["expires"] == "2027-03-05T00:00:00Z"


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", "张三|李|Müller|王堃,销售部|IT部|陈晓明,Léad,研发中心"),
        ("cp1252", "Léad|José|Müller|Conceição|Åsa Öberg|O’Brien|Größe|ÉLODIE"),
    ],
)
def test_code_pages_are_told_from_a_single_name_and_named(encoding, names):
    for name in names.split("|"):
        text = f"id,name\n1,{name}\n"
        found = decode(text.encode(encoding))
        assert (found.text, len(found.notes())) == (text, 1)


@pytest.mark.parametrize(
    "data",
    [
        "陳大文,許志明".encode("big5"),
        "山田太郎".encode("shift_jis"),
        "김민준,이서연,박지훈,최수아".encode("euc-kr"),
        "Łukasz".encode("cp1250"),
        "Léa".encode("mac-roman"),
        "Léa,".encode() + "Léa".encode("cp1252"),
        "谢平".encode("gbk"),  # Also valid UTF-8.
    ],
)
def test_other_code_pages_are_asked_about(data):
    with pytest.raises(Ambiguous) as caught:
        decode(b"id,name\n1," + data)
    assert caught.value.questions[0].option == "encoding"


@pytest.mark.parametrize(
    ("content", "option"),
    [
        ("ID,工号\n1,a", ["--column", "id=工号"]),
        ("Badge,name\na,", ["--column", "id=Badge"]),
        (workbook([["id"], ["b"]], [["id"], ["a"]]), ["--sheet", "Tab 2"]),
    ],
    ids=["two ids", "no id", "two sheets"],
)
def test_a_question_names_the_option_that_settles_it(host, content, option):
    assert " ".join(option) in refusal(host, "import-people", content).replace('"', "")
    succeed(host, "import-people", content, *option)
    assert exported(host)["users"] == [{"id": "a"}]


def test_what_was_made_of_the_columns_and_rows_is_told(host):
    said = succeed(host, "import-people", "工号,rolse,Desk\na,,7\nTotal,1").stderr
    assert said.splitlines() == [
        "Column  Read as   Values",
        "工号    id        a",
        "rolse   not read",
        "Desk    not read  7",
        "",
        'Note: Row 3 is not a person: "Total".',
    ]


def test_every_problem_is_listed_by_row(host):
    content = """People

id,email,roles,enabled,roles_expire
a,,staf,,
,,staff,,

b,b.example.com,,maybe,soon
1.23457E+17,,,,
c,,staff,,,extra
d,d@example.com,#N/A,,
d,other@example.com,,,
"""
    said = refusal(host, "import-people", content).splitlines()
    assert said[0] == 'row 4, roles: There is no role "staf". Did you mean "staff"?'
    assert [line.partition(":")[0] for line in said[1:-1]] == [
        *("row 5, id", "row 7, email", "row 7, enabled", "row 7, roles_expire", "row 8, id"),
        *("row 9", "row 10, roles", "row 11, email"),
    ]


BAD = {
    "empty": ("\n\n", "The file is empty"),
    "header alone": ("id,name\n", "no people"),
    "twice": ("id,roles,Roles\na,,", "is there twice"),
    "open quote": ('id,name\na,"Ann\nb,Bob\n', "row 2: A quotation mark"),
    "huge cell": ("id,name\na," + "x" * 200_000, "row 2: A cell here is far too long"),
    "long id": ("id\n" + "x" * 256, "limit of 255"),
    "xls": (b"\xd0\xcf\x11\xe0" + bytes(100), "old Excel file"),
    "cut xlsx": (FORMS["xlsx"][:2000], "damaged"),
    "rounded id": (workbook([["id"], [110101199003071234]]), "has rounded"),
    "formula": (workbook([["id", "expires"], ["a", "=TODAY()+30"]]), "recalculate"),
    "formula alone": (workbook([["id"], ["a"], ["=A2&1"]]), "row 3"),
    "stray text": (CLEAN + "Questions to HR\n", "row 6: "),
    "other separator": (CLEAN + "00421;Al;;;;staff;yes;\n", "does not look like a row"),
    "commas": ('id,departments\na,"Co/A, Co/B"', "with |"),
}


@pytest.mark.parametrize("name", BAD)
def test_a_bad_file_names_its_cause(host, name):
    content, message = BAD[name]
    assert message in refusal(host, "import-people", content)


def test_expansion_is_limited():
    buffer = io.BytesIO(FORMS["xlsx"])
    with zipfile.ZipFile(buffer, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/media/padding", bytes(2**21))
    one_long_text = workbook([["id", "note"], *([str(n), "x" * 30_000] for n in range(50))])
    for data in (buffer.getvalue(), one_long_text):
        with pytest.raises(TooLarge, match="Unpacked, the file is larger than the limit of 1 MiB"):
            read(data, limit=2**20)


def test_xml_entities_are_refused():
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(FORMS["xlsx"])) as old, zipfile.ZipFile(buffer, "w") as new:
        for name in old.namelist():
            declared = b'<!DOCTYPE a [<!ENTITY b "c">]>' if "sheet1" in name else b""
            new.writestr(name, declared + old.read(name))
    with pytest.raises(InvalidChange, match="damaged"):
        read(buffer.getvalue())


def test_a_missing_extra_names_itself(monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InvalidChange, match=r"rbac-admin\[xlsx\]"):
        read(FORMS["xlsx"])
