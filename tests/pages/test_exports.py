import codecs

import pytest

from rbac_admin.formats.csv_text import as_csv
from rbac_admin.pages.exports import audit_rows
from tests.support.files import rows_of

LIMITED = "some domains or objects"


@pytest.fixture
def company(make_host):
    return populated(make_host("sqlite://"))


def populated(host):
    return host.apply("company").apply(
        roles=[{"name": "root", "superuser": True}, {"name": "只读", "inherits": ["staff"]}],
        users=[{"id": "ann"}, {"id": "seller", "name": "=1+1"}, {"id": "gone", "enabled": False}],
        assignments=[
            {"to": "user:ann", "role": "root"},
            {"to": "user:gone", "role": "staff"},
            {"to": "user:lapsed", "role": "staff", "expires": "2020-01-01T00:00:00Z"},
            {"to": "user:张三", "role": "只读"},
        ],
        rules=[
            {"to": "role:只读", "deny": "call:portal.app-detail"},
            {"to": "role:只读", "allow": "read:order", "objects": "own-orders"},
        ],
    )


def download(host, name, **query):
    response = host.client("ann").get(f"/rbac/exports/{name}.csv", query_string=query)
    assert (response.status_code, response.content_length) == (200, None)
    assert response.data.startswith(codecs.BOM_UTF8)
    assert response.headers["Content-Disposition"].startswith("attachment")
    return rows_of(response.data.decode("utf-8-sig"))


@pytest.mark.parametrize("name", ["matrix", "holders", "access", "audit"])
def test_each_needs_read_rbac(company, name):
    assert company.client("seller").get(f"/rbac/exports/{name}.csv").status_code == 403


@pytest.mark.parametrize(
    ("query", "status"),
    [
        ("holders.csv", 404),
        ("holders.csv?role=nobody", 404),
        ("holders.csv?key=read:order&domain=bare", 400),
        ("audit.csv?since=soon", 400),
        ("access.csv?user=%20", 400),
    ],
)
def test_a_bad_query_is_refused_before_the_download_starts(company, query, status):
    assert company.client("ann").get(f"/rbac/exports/{query}").status_code == status


def test_no_cell_is_a_formula():
    cells = ["=1", "+1", "-1", "@a", "\t=1", " =1", "＝1", "a;=1", 'a;"=1', "a\n=1", "a-b=1", ""]
    [written] = rows_of(b"".join(as_csv([cells])).decode("utf-8-sig"))
    assert all(cell.startswith("'") for cell in written[:7])
    assert written[7:] == ["a;'=1", "a;'\"=1", "a\n'=1", "a-b=1", ""]


def test_the_matrix_follows_the_pages_filters(company):
    assert download(company, "matrix", roles="staff,只读", used=1) == [
        ["Permission", "Description", "staff", "只读"],
        ["call:portal.app-detail", "", "allow", "deny"],
        ["view:portal.apps", "", "allow", "allow"],
        ["read:order", "", "", LIMITED],
    ]
    differing = download(company, "matrix", roles="staff,只读", differ=1, system="portal")
    assert [row[0] for row in differing[1:]] == ["call:portal.app-detail"]
    assert download(company, "matrix", roles="root", q="order")[1:] == [["read:order", "", "allow"]]


def test_a_permissions_holders_are_those_of_who_can(company):
    rows = download(company, "holders", key="view:portal.apps")[1:]
    with company.app.app_context():
        assert [row[0] for row in rows] == company.rbac.who_can("view:portal.apps")
    assert [
        "seller",
        "'=1+1",
        "",
        "view:portal.apps",
        "department 21 → department 20 → department 1 → role staff",
    ] in rows
    assert download(company, "holders", key="view:portal.apps", at="2020-01-01")[1:] == []
    in_app = download(company, "holders", key="run:console.build", domain="M")
    assert [row[0] for row in in_app[1:]] == ["ann", "engineer"]


def test_a_roles_holders_include_heirs_and_nobody_lapsed_or_disabled(company):
    rows = download(company, "holders", role="staff")[1:]
    assert [(row[0], row[3], row[4]) for row in rows] == [
        *((user, "staff", "department 1") for user in ("engineer", "sales-lead", "seller")),
        ("张三", "只读", "user 张三"),
    ]


def test_access_agrees_with_the_checks(company):
    rows = download(company, "access")[1:]
    with company.app.app_context():
        for user in ("ann", "engineer", "gone", "lapsed", "sales-lead", "seller", "张三"):
            everywhere = [row[3] for row in rows if row[0] == user and row[5] == "everywhere"]
            assert everywhere == list(company.rbac.permissions(user, domain="app:other"))
    own = download(company, "access", user="张三")[1:]
    assert own[0][3:] == ["read:order", "", LIMITED, "role 只读 (objects own-orders)"]
    assert own == [row for row in rows if row[0] == "张三"]


def test_the_audit_log_is_whole_in_any_size_of_piece(any_host, monkeypatch):
    company = populated(any_host)
    for name in "abc":
        with (
            company.app.app_context(),
            company.rbac.change(actor="ann", reason=f"@{name}") as change,
        ):
            change.add_group(name)
    whole = download(company, "audit")
    assert whole[1][2:9] == ["ann", "code", "'@c", "", "group", "group:c", "Added group c"]
    monkeypatch.setattr(audit_rows, "_ENTRIES_AT_ONCE", 4)
    monkeypatch.setattr(audit_rows, "_DELTAS_AT_ONCE", 7)
    assert download(company, "audit") == whole
    assert download(company, "audit", actor="ann") == whole[:4]
    assert download(company, "audit", system=1)[1:] == whole[4:]
    assert [row[6] for row in download(company, "audit", target="user:张三")[1:]] == [
        "user",
        "assignment",
    ]
    assert download(company, "audit", until="2020-01-01") == whole[:1]
