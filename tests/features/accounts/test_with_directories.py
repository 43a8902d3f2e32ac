"""Where accounts meet directories: boundaries, second factors and the lock-out guard."""

import io
import subprocess
import sys

import pytest
from click.testing import CliRunner

from rbac_admin import LockoutError
from rbac_admin.cli.main import main
from rbac_admin.features.accounts import links, suspended
from rbac_admin.features.accounts.providers.base import Identity
from tests.features.accounts.test_boundaries import promote, set_password, works
from tests.features.directory.ldap.conftest import domain  # noqa: F401
from tests.support.directory import LdapSite
from tests.support.hosts import ROOT
from tests.support.scim import TOKEN, Provider, entries, op
from tests.support.screens import send
from tests.support.second_factors import STEP, add_app
from tests.support.standalone import PASSWORD, post, sign_in, signed_in_as

KIM = "ldap:kim"
SUSPENDED = "has credentials that go back to"


@pytest.fixture
def make_site(domain, make_staff):  # noqa: F811
    """The staff, and kim from Active Directory."""
    kim = domain.add_user("kim")

    def make(**config):
        settings = domain.settings(RBAC_LDAP_ID_ATTRIBUTE="sAMAccountName", **config)
        site = LdapSite(make_staff(**settings))
        site.sync()
        site.join = lambda name: domain.add_group(name, kim)
        site.add_group, site.settings = domain.add_group, settings
        return site

    return make


def as_kim(staff):
    client = staff.client()
    return client, sign_in(client, "kim", "HUSH kim")


def disable(staff, user):
    with staff.change(actor=user) as change:
        change.update_user(user, enabled=False)


def test_the_last_administrator_may_have_only_a_directory_password(make_site):
    staff = make_site().host.add_account("ann")
    promote(staff, KIM)
    disable(staff, "ann")
    with pytest.raises(LockoutError, match="who can sign in"):
        disable(staff, KIM)  # cat administers too, but has no password.
    with staff.app.app_context():
        suspended.reset(staff.installation, KIM, actor=KIM)
    assert signed_in_as(as_kim(staff)[0]) == KIM


def test_a_directory_password_that_opens_nothing_is_no_way_in(make_site):
    staff = make_site(RBAC_LDAP_SIGN_IN="off").host.add_account("ann")
    promote(staff, KIM)
    with pytest.raises(LockoutError, match="who can sign in"):
        disable(staff, "ann")


def test_someone_with_a_directory_password_can_unlink_their_only_link(make_site, wechat):
    staff = make_site(**wechat.config).host
    identity = Identity("wechat", "app", "kim")
    with staff.app.app_context():
        links.link(staff.installation, KIM, identity, actor="ann")
    kim = as_kim(staff)[0]
    assert "/account/unlink" in kim.get("/account").text
    page = post(kim, "/account/unlink", {"link": identity.key}, follow_redirects=True)
    assert "The sign-in is unlinked" in page.text


def test_the_pages_say_where_the_password_is_kept(make_site):
    staff = make_site().host
    ann = staff.client("ann")
    assert "Change it there" in as_kim(staff)[0].get("/account").text
    assert "their directory name" in ann.get(f"/account/of-user?user={KIM}").text
    assert "their directory name" not in ann.get("/account/of-user?user=bob").text


def test_a_help_desk_removes_a_synced_persons_factor_without_create(make_site):
    staff = make_site().host
    with staff.change() as change:
        change.revoke("role:helpdesk", "create:rbac")
    add_app(as_kim(staff)[0])
    assert as_kim(staff)[1].location == STEP
    cat = staff.client("cat")
    post(cat, "/account/second-factor/of-user", {"user": KIM})
    assert signed_in_as(as_kim(staff)[0]) == KIM
    assert set_password(cat, KIM).status_code == 403


def test_user_add_is_a_synced_persons_way_back_in(make_site, tmp_path):
    site = make_site()
    add_app(as_kim(site.host)[0])
    for _ in range(5):
        sign_in(site.host.client(), "kim", "guess")
    assert as_kim(site.host)[1].status_code == 429
    environment = {"RBAC_DATA_DIR": str(tmp_path / "data"), "RBAC_DATABASE_URL": None}
    environment |= {name: str(value) for name, value in site.settings.items()}
    done = CliRunner(env=environment).invoke(main, ["user", "add", KIM, "--reset"])
    assert "signs in with its directory password" in done.output
    assert signed_in_as(as_kim(site.host)[0]) == KIM


def test_a_sync_that_outgrows_a_boundary_suspends_and_says_so(make_site):
    site = make_site()
    staff = site.host
    site.add_group("editors")
    site.sync()
    [editors] = site.tree()
    site.change(lambda change: change.allow(f"department:{editors}", "edit:order"))
    token = staff.token(KIM, actor="cat")
    site.join("editors")
    assert "gains more access than the administrator" in site.sync("--dry-run")
    assert works(staff, token)
    assert "gains more access than the administrator" in site.sync()
    assert not works(staff, token)
    assert signed_in_as(as_kim(staff)[0]) == KIM  # cat never knew that password.


def test_so_does_scim(make_staff, caplog):
    staff = make_staff(RBAC_SCIM_TOKEN=TOKEN)
    scim = Provider(staff.app, "/scim/v2")
    kim, editors = scim.user("kim"), scim.group("editors")
    staff.apply(rules=[{"to": f"department:scim:{editors}", "allow": "edit:order"}])
    token = staff.token(f"scim:{kim}", actor="cat")
    assert works(staff, token)
    scim.patch(f"/Groups/{editors}", op("add", "members", entries(kim)))
    assert not works(staff, token)
    assert SUSPENDED in caplog.text


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("policy", "version: 1\nassignments: [{to: 'user:bob', role: admin}]"),
        ("people", "id,roles\nbob,admin\n"),
    ],
)
def test_an_imports_preview_tells_of_it(make_staff, kind, text):
    staff = make_staff(WTF_CSRF_ENABLED=False)
    token, ann = staff.token("bob", actor="cat"), staff.client()
    staff.add_account("ann")
    ann.post("/sign-in", data={"username": "ann", "password": PASSWORD})
    page = send(ann, f"/transfer/{kind}", {"file": (io.BytesIO(text.encode()), "file.txt")})
    while "Working on your file" in page:
        page = page.visit(page.response.request.url)
    assert SUSPENDED in page
    assert works(staff, token)


@pytest.mark.parametrize("most", [1, 2])
def test_a_grant_to_everyone_says_when_it_names_only_some(staff, monkeypatch, most):
    monkeypatch.setattr(suspended, "_MAX_NAMED", most)
    for user in ("bob", "bob", "bot"):
        staff.token(user, actor="cat")
    with staff.change(dry_run=True) as change:
        change.allow("signed-in", "edit:order")
    assert list(change.suspended) == ["bob", "bot"][:most]
    assert ("not all of them are named" in change.warnings[0]) is (most == 1)


@pytest.mark.slow
def test_an_unconfigured_app_has_nothing_of_them(tmp_path):
    script = f"""
import sys
from tests.support.standalone import Standalone
site = Standalone({str(tmp_path)!r}).add_account("ann", superuser=True)
client = site.client("ann")
for path in ("/", "/account", "/users", "/tokens"):
    assert client.get(path).status_code == 200
unused = ("ldap3", "scim2", "webauthn", "pyotp", "segno", "apprise", "authlib", "uvicorn")
unused += tuple("rbac_admin.features.directory." + n for n in ("ldap", "scim.setup", "dingtalk"))
assert not (loaded := [name for name in sys.modules if name.startswith(unused)]), loaded
words = ("scim", "ldap", "hooks", "directory", "oidc", "wechat", "notifications")
rules = [rule.rule for rule in site.app.url_map.iter_rules()]
assert not (routes := [rule for rule in rules if any(word in rule for word in words)]), routes
"""
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)
