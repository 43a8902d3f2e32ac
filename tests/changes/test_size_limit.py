"""RBAC_MAX_CHANGE_RECORDS."""

import io
import tracemalloc

import pytest

from rbac_admin.support.errors import TooLarge
from tests.support.api import V1, add_callers, caller
from tests.support.screens import send

LIMIT = "at most 1,000,000 records"
NAMES = [f"a:r{n}" for n in range(1100)]
# Each lists 1,100 names 1,100 times.
MULTIPLIED = {
    "rules": lambda n: {"to": f"user:u{n}", "deny": NAMES},
    "roles": lambda n: {"name": f"r{n}", "inherits": NAMES},
    "users": lambda n: {"id": f"u{n}", "leads": NAMES},
    "resources": lambda n: {"name": f"r{n}", "fields": NAMES},
    "scopes": lambda n: {"name": f"s{n}", "match": {"resource": "r", "in": NAMES}},
}
ALIASED = f"version: 1\npermissions: &p [{','.join(NAMES)}]\nrules:\n" + "".join(
    f"- {{to: 'user:u{n}', allow: *p}}\n" for n in range(1100)
)


@pytest.mark.parametrize("section", MULTIPLIED)
def test_a_document_is_counted_before_anything_is_built(rbac, section):
    document = {"version": 1, section: [MULTIPLIED[section](n) for n in range(1100)]}
    with rbac.change() as change:
        tracemalloc.start()
        try:
            with pytest.raises(TooLarge, match=LIMIT):
                change.apply(document)
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
    assert peak < 2**21
    assert change.diff == []


def test_a_file_of_aliases_is_refused_at_each_door(make_host, tmp_path):
    host = add_callers(make_host(WTF_CSRF_ENABLED=False))
    (path := tmp_path / "policy.yaml").write_text(ALIASED)
    assert LIMIT in host.app.test_cli_runner().invoke(args=["rbac", "apply", str(path)]).output
    upload = {"file": (io.BytesIO(ALIASED.encode()), "policy.yaml")}
    client = host.client("root")
    page = send(client, "/rbac/transfer/policy", upload)
    while "Working on your file" in page:
        page = page.visit(page.response.request.url)
    assert LIMIT in page
    reply = caller(host, "root").post(f"{V1}/policy", data=ALIASED, content_type="application/yaml")
    assert (reply.status_code, LIMIT in reply.text) == (413, True)


def test_the_limit_is_a_setting_and_binds_every_kind_of_change(make_host, tmp_path):
    make_host().apply(permissions=NAMES[:4])
    host = make_host(RBAC_MAX_CHANGE_RECORDS=3)
    for too_much in (lambda c: c.undo(1), lambda c: c.allow("signed-in", NAMES[:4])):
        with host.app.app_context(), pytest.raises(TooLarge), host.rbac.change() as change:
            too_much(change)
    (path := tmp_path / "people.csv").write_text("id\na\nb\nc\nd\n")
    run = host.app.test_cli_runner().invoke
    assert "at most 3 records" in run(args=["rbac", "import-people", str(path)]).output
    with host.app.app_context(), host.rbac.change() as change:
        change.allow("signed-in", NAMES[:3])
        change.revoke("signed-in", NAMES[0])
        change.allow("signed-in", NAMES[3])
    assert len(change.diff) == 3
