"""Every sentence of docs/security.md has a test. Those that belong to no feature are here."""

import hashlib
import hmac
import re
import tomllib

import msgspec
import pytest
from sqlalchemy import select

from rbac_admin import EscalationError
from rbac_admin.store import audit_log, tables
from tests.support.api import V1, add_callers, caller
from tests.support.hosts import ROOT
from tests.support.standalone import PASSWORD, sign_in

CLAIMS = tomllib.loads((ROOT / "tests/docs/security_claims.toml").read_text(encoding="utf-8"))


def sentences():
    """A table's row with no full stop inside is one, and so is a bold lead with what follows."""
    text = (ROOT / "docs/security.md").read_text(encoding="utf-8")
    text = re.sub(r"(?ms)^```.*?^```|^#.*?$|^\|[^\n]*\n\| ---.*?$", "", text)
    for block in re.split(r"\n\n|\n(?=[|-] )", text):
        yield from filter(None, re.split(r"(?<=\.) (?!\|)", " ".join(block.split())))


def test_each_sentence_has_a_claim_and_each_claim_a_sentence():
    found = list(sentences())
    assert [s for s in found if not any(words in s for words in CLAIMS)] == []
    assert [words for words in CLAIMS if sum(words in s for s in found) != 1] == []


def test_each_claim_names_tests_that_exist():
    assert all(CLAIMS.values())
    missing = []
    for test in sorted({test for tests in CLAIMS.values() for test in tests}):
        file, name = test.split("::")
        path = ROOT / "tests" / file
        if not path.exists() or f"def {name}(" not in path.read_text(encoding="utf-8"):
            missing.append(test)
    assert missing == []


def test_pages_allow_no_inline_script_and_no_framing(office):
    policy = office.open("/roles").response.headers["Content-Security-Policy"]
    assert "default-src 'self'" in policy
    assert "frame-ancestors 'none'" in policy
    assert "unsafe" not in policy


def test_the_database_holds_no_secret_and_the_rest_in_the_clear(standalone, tmp_path):
    standalone.add_account("ann", superuser=True, name="Ann Lee")
    token, client = standalone.token("ann"), standalone.client()
    assert sign_in(client, "ann").status_code == 303
    assert client.get("/roles").status_code == 200
    with client.session_transaction() as session:
        kept = re.findall(r"[\w-]{32,}", str(dict(session)))
    stored = b"".join(file.read_bytes() for file in (tmp_path / "data").glob("rbac.db*"))
    assert len(kept) > 1
    assert [text for text in (PASSWORD, token[-32:], *kept) if text.encode() in stored] == []
    assert b"$argon2id$" in stored
    assert b"Ann Lee" in stored
    assert "argon2" not in client.get("/api/v1/audit/1").text


def test_renaming_a_key_needs_the_old_one(host):
    host.apply(
        permissions=["pay:bill"],
        rules=[{"to": "user:dan", "allow": ["*:doc", "create:rbac", "update:rbac", "delete:rbac"]}],
    )
    with (
        host.app.app_context(),
        pytest.raises(EscalationError, match="pay:bill"),
        host.rbac.change(actor="dan") as change,
    ):
        change.rename_permission("pay:bill", "pay:doc")


def test_the_api_warns_in_a_dry_run_and_saves_without_asking(host):
    add_callers(host).apply(users=[{"id": "dan", "enabled": False}])
    host.apply(rules=[{"to": "user:dan", "allow": "read:rbac"}])
    root, enabled = caller(host, "root"), {"version": 1, "users": [{"id": "dan", "enabled": True}]}
    for query in ("?dry_run=true", ""):
        (warning,) = root.post(f"{V1}/policy{query}", json=enabled).json["warnings"]
        assert warning.startswith("dan gains read:rbac")
    assert caller(host, "dan").get(f"{V1}/policy").status_code == 200


@pytest.mark.parametrize("key", [None, "secret"])
def test_a_digest_is_sha_256_or_its_hmac(make_host, key):
    host = make_host(RBAC_AUDIT_KEY=key).apply(roles=[{"name": "a"}])
    with host.app.app_context(), host.db.engine.connect() as connection:
        (*entry, digest) = connection.execute(select(tables.changes)).one()
        delta = connection.execute(select(*audit_log.DELTA_COLUMNS)).one()
    content = msgspec.json.encode(entry) + msgspec.json.encode(tuple(delta))
    expected = hmac.new(key.encode(), content, "sha256") if key else hashlib.sha256(content)
    assert digest == expected.hexdigest()


def test_events_are_not_chained(standalone):
    standalone.add_account("ann", superuser=True)
    with standalone.app.app_context():
        head = standalone.rbac.verify_audit().head
    sign_in(standalone.client(), "ann", "not the password")
    sign_in(standalone.client(), "ann")
    with standalone.app.app_context():
        with standalone.installation.database.transaction() as connection:
            assert connection.exec_driver_sql("DELETE FROM rbac_events").rowcount >= 2
        result = standalone.rbac.verify_audit()
    assert (result.problems, result.head) == ((), head)


def test_what_each_administrative_key_shows(host):
    add_callers(host).apply(
        users=[{"id": "root", "email": "root@example.com"}],
        rules=[{"to": "user:editor", "allow": "update:rbac"}],
    )
    assert "root@example.com" in caller(host, "reader").get(f"{V1}/policy").text
    service, check = caller(host, "service"), {"user": "root", "permission": "read:rbac"}
    assert all(service.post(f"{V1}/check", json=check).json["allowed"] for _ in range(100))
    deny = {"to": "signed-in", "deny": "check:rbac"}
    host.apply(rules=[{"to": "signed-in", "allow": "check:rbac"}], users=[{"id": "bystander"}])
    preview = caller(host, "editor").post(f"{V1}/rules?dry_run=true", json=deny)
    assert (preview.status_code, "bystander" in preview.text) == (200, True)


def test_an_object_is_what_the_caller_says(host):
    host.apply(
        permissions=["read:order"],
        rules=[
            {"to": "signed-in", "allow": "read:order"},
            {"to": "signed-in", "deny": "read:order", "objects": "order:7"},
        ],
    )
    with host.app.app_context():
        answers = [host.rbac.can("ann", "read:order", obj=obj) for obj in (7, "7", "007", None)]
        assert answers == [False, False, True, True]
        assert host.rbac.can("ann", "read:order", any_object=True)
