"""Files as other systems export them. The layouts are real ones, and the people are made up."""

import os
import pty
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.files import exported, refusal, succeed
from tests.support.hosts import POLICIES

EXPORTS = Path(__file__).with_name("exports")
ANN, BO = "ann.sample@example.com", "bo.leaver@example.com"
GUID = "00000000-0000-4000-8000-00000000000"
OFF = {"enabled": False}


@pytest.fixture
def host(make_host):
    host = make_host("sqlite://")
    for path in (POLICIES / "company.yaml", EXPORTS / "setup.yaml"):
        succeed(host, "apply", path.read_bytes())
    return host


def content_of(file):
    return file if "\n" in file else (EXPORTS / file).read_bytes()


def users(host):
    return {user["id"]: {"enabled": True, **user} for user in exported(host)["users"]}


# The file, the layout that it is recognised as, and its people afterwards.
FILES = {
    "data-row-as-header.csv": (
        None,
        {"ann@example.com": {}, "bo@example.com": OFF, "cy@example.com": {}},
    ),
    "ad-default.csv": ("Active Directory", {"ann.sample": {}, "bo.leaver": OFF}),
    "left-column-words.csv": (None, {"ann.sample": {}, "bo.leaver": OFF}),
    "disabled-says-disabled.csv": (None, {"ann.sample": {}, "bo.leaver": OFF}),
    "entra-download.csv": ("Microsoft Entra", {f"{GUID}1": {"email": ANN}, f"{GUID}2": OFF}),
    "m365-active-users.csv": ("Microsoft 365", {ANN: {"name": "Ann Sample"}, BO: OFF}),
    "google-download.csv": (
        "Google Workspace",
        {ANN: {"name": "Ann Sample", "email": ANN}, BO: OFF},
    ),
    "dingtalk.xlsx": (
        "DingTalk",
        {
            "0100000001": {"leads": ["市场部"]},
            "0100000002": {"departments": ["市场部/杭州分部"], "leads": None},
            "0100000003": {"departments": ["市场部/杭州分部", "研发部"], "leads": ["研发部"]},
        },
    ),
    "wecom.xlsx": (
        "WeCom",
        {"shilijia": {"departments": ["示例公司/市场部", "示例公司/研发部"]}, "shiliyi": OFF},
    ),
    "wecom-child-and-root.xlsx": (
        "WeCom",
        {"shilijia": {"departments": ["示例公司", "示例公司/市场部"]}, "shiliyi": OFF},
    ),
    "User,Login,Status,Activation date,Authentication Source\n"
    "Al One,al,PASSWORD_EXPIRED,2024-01-05,OKTA\nBe Two,be,DEPROVISIONED,2024-01-05,OKTA": (
        "Okta",
        {"al": {"name": "Al One"}, "be": OFF},
    ),
    "id,status,activated,profile.login,profile.firstName,profile.lastName,profile.department\n"
    '00u1,ACTIVE,2024-01-05,al,Al,One,"Tax, Legal"\n00u2,SUSPENDED,,be,Be,Two,': (
        "Okta",
        {"00u1": {"name": "Al One", "departments": ["Tax, Legal"]}, "00u2": OFF},
    ),
    "填写须知\n用户 ID,用户 ID（修改值）,姓名,联系手机,部门,工号,部门负责人,账号状态\n"
    'f1,,示例甲,13800000001,"公司/甲部,公司/乙部",1,"否,是",正常\nf2,,示例乙,,公司,2,否,已暂停': (
        "Feishu",
        {"f1": {"departments": ["公司/乙部", "公司/甲部"], "leads": ["公司/乙部"]}, "f2": OFF},
    ),
    "username,email,status,billing-active,has-2fa,userid,fullname,displayname\n"
    "al,al@example.com,Member,0,1,U1,Al One,al\nbe,,Deactivated,0,0,U2,Be Two,be": (
        "Slack",
        {"U1": {"name": "Al One"}, "U2": OFF},
    ),
    "SamAccountName,userAccountControl,ProtectedFromAccidentalDeletion\nal,512,True\nbe,514,": (
        "Active Directory",
        {"al": {}, "be": OFF},
    ),
    # An id that was read before layouts were known stays the id.
    f"Email Address,Org Unit Path,Employee ID\n{ANN},/,7": ("Google Workspace", {"7": {}}),
    "Employee #,Last Name,First Name,Status,Employment Status,Marital Status,Termination Date\n"
    "1,One,Al,Active,Full-Time,Separated,\n2,Two,Be,Inactive,Terminated,,2020-01-31": (
        None,
        {"1": {"name": "Al One"}, "2": OFF},
    ),
    "Personalnummer;Vorname;Nachname;Gesperrt\n1;Al;Eins;nein\n2;Be;Zwei;ja": (
        None,
        {"1": {"name": "Al Eins"}, "2": OFF},
    ),
    "username,first_name,last_name,is_staff,is_active\nal,三,张,0,1\nbe,,,0,0": (
        None,
        {"al": {"name": "张三"}, "be": OFF},
    ),
    "工号,帐号状态(0正常 1停用)\n1,0\n2,1": (None, {"1": {}, "2": OFF}),
    "id,Status,Block sign in\n1,Active,No\n2,Active,Yes\n3,Left,No": (
        None,
        {"1": {}, "2": OFF, "3": OFF},
    ),
    "id,Locked,State,Remote,MFA status\nbo.leaver,no,NY,yes,\n1,no,CA,no,Disabled": (
        None,
        {"bo.leaver": OFF, "1": {}},
    ),
    "id,Status,Employed\n1,Active,no": (None, {"1": OFF}),
    "Username,Staff status,Active\nal,True,True\ncy,False,True": (None, {"al": {}, "cy": {}}),
    "version:v1.0\nName [displayName] Required,User name [userPrincipalName] Required,"
    f"Block sign in (Yes/No) [accountEnabled] Required\nAnn,{ANN},No\nBo,{BO},Yes": (
        None,
        {ANN: {"name": "Ann"}, BO: OFF},
    ),
    "SamAccountName,Enabled,accountExpires\nal,True,9223372036854775807\ncy,True,0\n"
    "be,True,133490000000000000": ("Active Directory", {"al": {}, "cy": {}, "be": OFF}),
    "user_id,status.is_frozen,status.is_resigned\nal,false,false\nbe,false,true": (
        None,
        {"al": {}, "be": OFF},
    ),
    "Employee ID,Worker,Active Status,Terminated\n1,Al One,Yes,\n2,Be Two,,Yes": (
        None,
        {"1": {"name": "Al One"}, "2": OFF},
    ),
    "User,Desk,Active\nal,7,Active\nbe,8,Inactive": (None, {"al": {}, "be": OFF}),
    "id,Last active,Activity,State,Password expired\nal,3 days ago,Chess,NY,yes": (
        None,
        {"al": {}},
    ),
    "Department,Sales\nUser,Desk,Floor,Active\nal,7,1,no": (None, {"al": OFF}),
}


@pytest.mark.parametrize("file", FILES, ids=lambda file: ascii(file[:26]))
def test_an_export_needs_no_option(host, file):
    layout, people = FILES[file]
    before = users(host)
    said = succeed(host, "import-people", content_of(file)).stderr
    assert f"Recognised as an export of {layout}." in said if layout else "Recognised" not in said
    after = users(host)
    for user, stated in people.items():
        expected, found = {"enabled": True, **stated}, after.pop(user)
        assert {field: found.get(field) for field in expected} == expected
    assert after == {user: before[user] for user in before if user not in people}


@pytest.mark.parametrize(
    ("command", "file", "message"),
    [
        ("import-people", "people.ods", "OpenDocument (ods)"),
        ("import-people", "html-table.xls", "format is HTML"),
        ("import-people", "stray-byte.csv", "line 2: The file is UTF-8 but for 1 byte: 0xEB"),
        ("import-people", f"{ANN},user,Active\n{BO},admin,Inactive", "looks like a person"),
        (
            "import-people",
            "Kennung,Art,Lage\nal,user,Active\nbe,admin,Inactive",
            "row 1: No column",
        ),
        ("import-people", "al,Al One,user,Active\nbe,Be Two,admin,Inactive", "like a person"),
        ("import-people", "al,Al One,user,yes\nbe,Be Two,auditor,no", "like a person"),
        ("import-people", "al,Al One,user\nbe,Be Two,admin", "like a person"),
        ("import-people", "user,Al,staff\nadmin,Be,staff", "like a person"),
        ("import-people", "id,,name\nal,Active,Al\nbe,Terminated,Be", "Column 2 has no heading"),
        ("import-people", "id,enabled,disabled\nal,yes,yes", "both enabled and disabled"),
        ("import-people", "```csv\nid\nal\n```", "Markdown code block"),
        ("apply", "```yaml\nversion: 1\n```", "Markdown code block"),
        ("apply", '{"version": 1,\n}', "line 1: JSON allows no comma"),
        ("apply", "key-second-colon.yaml", "it has a second colon"),
        ("apply", "comment-line.json", "line 1: JSON has no comments"),
        ("apply", '{"version": 1,\n/* why */ "roles": []}', "line 2: JSON has no comments"),
    ],
)
def test_a_refusal_names_its_cause(host, command, file, message):
    assert message in refusal(host, command, content_of(file))


def test_aliases_that_stand_for_too_many_records_are_refused(host):
    keys = ",".join(f"a:r{n}" for n in range(3000))
    rules = "".join(f"- {{to: 'user:u{n}', allow: *p}}\n" for n in range(2000))
    said = refusal(host, "apply", f"version: 1\npermissions: &p [{keys}]\nrules:\n{rules}")
    assert "at most 1,000,000 records" in said


@pytest.mark.parametrize(
    ("content", "option"),
    [
        ("id,Status\nal,Active\nbe,On leave", '--status "On leave=disabled"'),
        ("id,Active,Disabled\nal,,\nbe,,x", '--status "Disabled:x=disabled"'),
        ("id,Status\nal,Active\nbe,$gone", "--status '$gone=disabled'"),
        ("id,Gone\nal,no\nbe,yes", "--read Gone=disabled"),
        ("id,Still with us\nal,Y\nbe,N", '--read "Still with us=enabled"'),
        ("id,Status,Lage\nal,Active,\nbe,Active,Terminated", "--read Lage=enabled"),
        ("id,Status (1=left)\nal,0\nbe,1", "--status 0=enabled"),
        ("id,Status,User status\nal,Active,\nbe,Active,0", '--read "User status=enabled"'),
        ("id,Exit date\nal,2999-01-31\nbe,2020-01-31", '--read "Exit date=left_on"'),
        ("id,Active Status\nal,Yes\nbe,", '--status "Active Status:(empty)=disabled"'),
        ("id,Active\nal,✓\nbe,-", '--status "Active:(empty)=disabled"'),
        ("id,Fired\nal,no\nbe,yes", "--read Fired=disabled"),
        ("id,Deceased\nal,N\nbe,Y", "--read Deceased=disabled"),
        ("id,有效\nal,是\nbe,否", "--read 有效=enabled"),
        ("id,state\nal,1\nbe,0", "--read state=enabled"),
        ("id,Directory status\nal,Active\nbe,Suspended", '--read "Directory status=enabled"'),
        ("id,Licence\nal,Active\nbe,Terminated", "--read Licence=enabled"),
        ("id,blocked_at\nal,\nbe,2020-01-31", "--read blocked_at=left_on"),
        ("id,deleted_at\nal,0\nbe,1704448800", "--read deleted_at=left_on"),
        ("id,停用时间\nal,\nbe,2020-01-31", "--read 停用时间=left_on"),
        ("id,End date\nal,\nbe,2020-01-31", '--read "End date=left_on"'),
    ],
)
def test_a_possible_leaver_is_asked_about(host, content, option):
    assert option in refusal(host, "import-people", content)
    succeed(host, "import-people", content, *shlex.split(option))
    assert [users(host)[user]["enabled"] for user in ("al", "be")] == [True, False]


def test_yes_follows_a_headings_notes_and_negations(host):
    leaving = [
        "Status (disabled)",
        "Status [Blocked]",
        "状态（是否离职）",
        "!enabled",
        "Not active",
    ]
    leaving += ["Status (Y=left N=here)", "No longer employed", "是否已离职"]
    staying = ["Active (no = left)", "Status (Active/Inactive)", "Enabled (required)", "可登录"]
    for heading in leaving + staying:
        said = succeed(host, "import-people", f"id,{heading}\nal,no\nbe,yes", "--dry-run").stdout
        assert said.startswith(f"Added as disabled (1): {'be' if heading in leaving else 'al'}\n")


@pytest.mark.parametrize(
    "column",
    [
        "Status (tick if left)\nbe,yes",
        "State\nal,active\nbe,ldap_blocked",
        "Termination reason\nbe,Better offer",
        "Employee type\nbe,Terminated (voluntary)",
        "Status,Leaver flag\nbe,Active,X",
    ],
)
def test_other_signs_of_a_leaver_stop_the_import(host, column):
    assert "--" in refusal(host, "import-people", f"id,{column}")


@pytest.mark.parametrize("option", ["--read Status=nothing", "--column enabled="])
def test_a_status_can_be_left_unread(host, option):
    succeed(host, "import-people", "id,Status\nal,Left", *option.split())
    assert users(host)["al"]["enabled"]


def test_the_header_row_can_be_named(host):
    succeed(host, "import-people", "id,name\nid,email\nal,a@b.example", "--header-row", "2")
    assert users(host)["al"]["email"] == "a@b.example"


def test_a_department_cell_that_may_be_a_list_is_asked_about(host):
    content = content_of("departments-semicolon.csv")
    assert '--department-separator ";,"' in refusal(host, "import-people", content)
    succeed(host, "import-people", content, "--department-separator", ";")
    assert [users(host)[user]["departments"] for user in ("u1", "u2", "u3")] == [
        ["Finance", "Legal"],
        ["Finance, Legal"],
        ["20", "Legal"],
    ]
    succeed(host, "import-people", 'id,departments\nu4,"Finance, Legal"')
    assert users(host)["u4"]["departments"] == ["Finance, Legal"]


def test_the_preview_leads_with_who_is_switched_and_a_script_is_warned(host):
    result = succeed(host, "import-people", "id,enabled\nadmin,no\nbo.leaver,yes\nal,no\nbe,")
    assert result.stdout.startswith(
        "Disabled (1): admin\nEnabled (1): bo.leaver\nAdded as disabled (1): al\n"
    )
    assert "Warning: This disables an administrator: admin." in result.stderr
    assert "more than a tenth of the people on record: 1 of 6" in result.stderr
    assert "their rows have no status: be" in result.stderr
    host.apply(users=[{"id": "cy", "email": ANN}, {"id": "di"}])
    said = succeed(host, "import-people", f"id,email,enabled\ncy,,no\nnew,{ANN},yes").stderr
    assert ("This disables" in said, "same email and another id: new" in said) == (False, True)


def test_people_with_the_same_cells_come_out_alike(host):
    rows = "".join(f"{id},Company/Sales,Company/Sales,app-admin,2999-01-01\n" for id in "abc")
    said = succeed(host, "import-people", f"id,departments,leads,roles,expires\n{rows}").stdout
    assert "3 people gain" in said
    assert [users(host)[id]["leads"] for id in "abc"] == [["20"]] * 3
    given = [a for a in exported(host)["assignments"] if a.get("expires")]
    assert [(a["to"], a["role"]) for a in given] == [(f"user:{id}", "app-admin") for id in "abc"]


@pytest.mark.thorough
def test_many_newcomers_are_stored_and_measured_on_any_database(database_url, make_host):
    host = make_host(database_url).apply(
        permissions=["read:order", "sign:order"],
        roles=[{"name": "staff"}],
        departments=[{"id": "Co"}],
        rules=[
            {"to": "department:Co", "allow": "read:order"},
            {"to": "leaders:Co", "allow": "sign:order"},
        ],
    )
    places = ["Co/Team,,yes", "Other,,yes", "Co,Co,yes", "Co,,no"]
    rows = "".join(f"u{n:04},staff,{places[n % 4]}\n" for n in range(1004))
    content = f"id,roles,departments,leads,enabled\n{rows}"
    said = succeed(host, "import-people", content, "--department-slashes", "path").stdout
    assert "502 people gain 2 permissions." in said
    stored = users(host)
    assert [user["enabled"] for user in stored.values()] == [True, True, True, False] * 251
    assert stored["u1002"] == {
        "id": "u1002",
        "enabled": True,
        "departments": ["Co"],
        "leads": ["Co"],
    }
    assert succeed(host, "import-people", f"id,roles,departments,leads,enabled\n{rows}").stdout == (
        "Nothing to change.\n"
    )


@pytest.mark.slow
def test_a_terminal_is_asked_before_an_administrator_is_disabled(make_host, tmp_path):
    url, file = f"sqlite:///{tmp_path}/asked.db", tmp_path / "people.csv"
    host = make_host(url).apply(
        roles=[{"name": "admin", "superuser": True}],
        assignments=[{"to": "user:al", "role": "admin"}],
    )
    file.write_text("id,enabled\nal,no")
    command = [sys.executable, "-m", "flask", "--app", "app", "rbac", "import-people", str(file)]
    environment = {**os.environ, "RBAC_DATABASE_URL": url, "RBAC_DATA_DIR": str(tmp_path)}
    for answer, code, enabled in ((b"n\n", 2, True), (b"y\n", 0, False)):
        keyboard, terminal = pty.openpty()
        os.write(keyboard, answer)
        ended = subprocess.run(
            command,
            stdin=terminal,
            stdout=terminal,
            stderr=terminal,
            env=environment,
            timeout=120,
            cwd=Path(__file__).parents[3],
        )
        shown = os.read(keyboard, 4096).decode()
        os.close(keyboard)
        os.close(terminal)
        assert "Import this file? [y/N]" in shown
        assert (ended.returncode, users(host)["al"]["enabled"]) == (code, enabled)
