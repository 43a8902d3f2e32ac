"""Several directories in one app."""

from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from rbac_admin.engine.directories import SOURCES
from rbac_admin.engine.records import Department, Membership, User
from rbac_admin.features.directory import registry
from rbac_admin.installation import current
from rbac_admin.support.errors import EscalationError, InvalidChange
from tests.support.screens import look

PUSHER = registry.Directory("scim", "SCIM", lambda site: connect(site), needs=(), pulls=False)
PAGE = "/rbac/directory"
ROOT = [{"to": "user:root", "allow": "*:rbac"}]


def connect(installation):
    return SimpleNamespace(address=lambda: "https://access.example/pushes")


@pytest.fixture
def pushes(monkeypatch):
    pulled = [directory for directory in registry.DIRECTORIES if directory.pulls]
    monkeypatch.setattr(registry, "DIRECTORIES", (*pulled, PUSHER))
    return {"RBAC_SCIM_STAND_IN": "on", "WTF_CSRF_ENABLED": False}


def test_each_source_has_a_label_and_may_own_records(host):
    assert tuple(registry.LABELS) == SOURCES
    host.apply(rules=ROOT, departments=[{"id": source, "source": source} for source in SOURCES])
    for source, label in registry.LABELS.items():
        assert f"From {label}" in look(host.client("root"), "/rbac/departments/show", id=source)
    with pytest.raises(InvalidChange, match="ldap"):
        host.apply(users=[{"id": "ann", "source": "nis"}])


def test_a_sync_leaves_the_records_of_other_directories_alone(ding, site):
    ding.add_user("eve", 2)
    ding.add_department(9, "Theirs too")
    site.host.apply(
        departments=[{"id": "dingtalk:9", "source": "scim"}, {"id": "g", "source": "oidc"}],
        users=[
            {"id": "dingtalk:eve", "name": "Not Eve", "source": "ldap"},
            {"id": "lee", "source": "ldap", "departments": ["dingtalk:2", "g"]},
        ],
    )
    site.change(lambda c: c.edit(lambda draft: draft.put(Membership("dingtalk:ann", "g"))))
    before = [site.every(kind) for kind in (User, Department, Membership)]
    output = site.sync()
    assert "Nothing new." in output
    assert output.count("from elsewhere has that id") == 2
    assert [site.every(kind) for kind in (User, Department, Membership)] == before


@pytest.mark.parametrize(
    ("person", "place", "owned"),
    [
        ("ldap", "ldap", True),
        ("scim", "scim", True),
        (None, "oidc", True),
        ("ldap", "oidc", True),
        (None, "ldap", False),
        ("dingtalk", "ldap", False),
    ],
)
def test_a_limited_administrator_edits_only_what_no_directory_decides(host, person, place, owned):
    host.apply(
        departments=[{"id": "d", "source": place}],
        users=[{"id": "bob", "source": person, "departments": ["d"]}],
        rules=[{"to": "user:cat", "allow": ["read:rbac", "update:rbac", "delete:rbac"]}],
    )
    for url, id in (("/rbac/departments/show", "d"), ("/rbac/users/details", "bob")):
        page = host.client("cat").get(url, query_string={"id": id}).text
        assert ("Membership of" in page) is not owned
    outcome = pytest.raises(EscalationError, match="directory owns") if owned else nullcontext()
    with host.app.app_context(), outcome, current().change("cat") as change:
        change.edit(lambda draft: draft.delete(Membership("bob", "d")))


def test_a_directory_that_only_pushes_has_a_page_and_no_sync(database_url, make_host, pushes):
    host = make_host(database_url, **pushes).apply(rules=ROOT)
    root = host.client("root")
    assert "None yet" in look(root, PAGE)
    with host.app.app_context():
        with current().change(None, "SCIM provisioning", door="sync") as pushed:
            pushed.add_user("scim:1", source="scim")
        with current().change(None, "LDAP sync", door="sync") as other:
            other.add_user("ldap:1", source="ldap")
    page = root.get(PAGE).text
    assert "https://access.example/pushes" in page
    assert f"Change {pushed.revision}<" in page
    assert "<dt>People</dt><dd>1</dd>" in page
    assert "Sync now" not in page
    for url in (f"{PAGE}/sync", f"{PAGE}/sync?source=scim", f"{PAGE}/confirm?source=scim"):
        assert root.post(url).status_code == 404


def test_each_directory_has_a_tab(make_site, pushes):
    root = make_site(**pushes).host.apply(rules=ROOT).client("root")
    first = root.get(PAGE).text
    assert f"{PAGE}/sync?source=dingtalk" in first
    assert f'href="{PAGE}?source=scim"' in first
    assert "come from SCIM" in root.get(f"{PAGE}?source=scim").text
    assert root.get(f"{PAGE}?source=ldap").status_code == 404
