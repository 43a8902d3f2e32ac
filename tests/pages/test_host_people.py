"""A host's people go by their names, wherever it keeps them."""

import re
from uuid import UUID

import pytest
import sqlalchemy as sa
from alembic import command

from rbac_admin import RBAC, SetupError
from rbac_admin.installation import current
from rbac_admin.queries import host_people
from rbac_admin.store import schema
from tests.support.api import caller
from tests.support.crawl import crawl
from tests.support.files import succeed
from tests.support.hosts import Host, recorded_queries
from tests.support.screens import look, parse, send

IDS = {
    "integer": (sa.Integer, lambda n: 770_000 + n),
    "uuid": (sa.Uuid, lambda n: UUID(int=(0xABC << 100) + n)),
    "text": (sa.String(40), lambda n: f"Key-{n:04}"),
}
# By name, they come in another order than by id.
NAMES = ["Miguel", "Susan", "Émile 100%", "Abe", *(f"Temp {n:03}" for n in range(119, -1, -1))]


class Site:
    """Miguel is the administrator, Susan a reader in Sales, and the others have no record."""

    def __init__(self, host, kind="integer", bind=None):
        self.host, self.db, self.rbac = host, host.db, host.rbac
        id_type, make_id = IDS[kind]

        class Member(self.db.Model):
            __bind_key__ = bind
            id = sa.Column(id_type, primary_key=True)
            username = sa.Column(sa.String(80))
            mail = sa.Column(sa.String(80))

        self.Member = Member
        self.keys = {name: make_id(n) for n, name in enumerate(NAMES)}
        self.ids = {name: str(key) for name, key in self.keys.items()}
        self.rbac.expose_users(Member, email="mail")
        with host.app.app_context():
            self.db.create_all()
            for name, key in self.keys.items():
                self.db.session.add(Member(id=key, username=name, mail=f"{name[:3]}@example.com"))
            self.db.session.commit()
        give_roles(host, self.ids["Miguel"], self.ids["Susan"])
        self.client = host.client(self.ids["Miguel"])

    def open(self, path, **arguments):
        return look(self.client, f"/rbac{path}", **arguments)

    def listed(self, **arguments):
        return self.open("/users", **arguments).links("/users/show")


def give_roles(host, administrator, reader):
    with host.app.app_context():
        with host.rbac.change() as change:
            change.add_role("administrator", superuser=True)
            change.assign(f"user:{administrator}", "administrator")
            change.add_permission("read:order")
            change.add_role("reader")
            change.allow("role:reader", "read:order")
            change.add_department("sales", name="Sales")
        with host.rbac.change(administrator) as change:
            change.add_user(reader, departments=["sales"])
            change.assign(f"user:{reader}", "reader")
            change.allow(f"user:{reader}", "read:order", objects="order:1")


@pytest.fixture
def site(make_host):
    return Site(make_host(WTF_CSRF_ENABLED=False))


def assert_listed_and_found(site):
    first, last = site.listed(), site.listed(page=3)
    assert first[:4] in (["Miguel", "Susan", "Abe", then] for then in ("Temp 000", "Émile 100%"))
    assert (len(first), len(last)) == (50, 24)
    assert sorted([*first, *site.listed(page=2), *last]) == sorted(NAMES)
    assert site.listed(q="SUS") == site.listed(q=site.ids["Susan"]) == ["Susan"]
    assert site.listed(q="%") == site.listed(q="Émile") == ["Émile 100%"]
    assert site.listed(q="abe@example") == site.listed(q=site.ids["Abe"]) == ["Abe"]
    assert site.listed(q="susan", role="reader") == ["Susan"]
    assert site.listed(q="abe", role="reader") == []
    assert "Abe" in site.client.get("/rbac/search/pick?kind=user&q=ab").text


@pytest.mark.parametrize("kind", IDS)
def test_people_are_listed_and_found_before_they_have_a_record(any_host, kind):
    assert_listed_and_found(Site(any_host, kind))


def test_the_model_may_be_in_another_database(make_host, tmp_path):
    host = make_host(SQLALCHEMY_BINDS={"people": f"sqlite:///{tmp_path}/people.db"})
    assert_listed_and_found(Site(host, bind="people"))
    with host.app.app_context():
        host.db.engines["people"].dispose()


def test_a_search_that_many_match_misses_nobody_on_record(site, monkeypatch):
    monkeypatch.setattr(host_people, "_FEW_MATCHES", 1)
    assert site.listed(q="example.com", role="reader") == ["Susan"]


def bare_ids(client, names):
    """The pages and downloads on which an id stands with no name near it."""
    pages = crawl(client, "/rbac/", "/rbac/departments/show?id=sales", within="/rbac/").values()
    lines = [(url, parse(client.get(url).text).text) for url in pages]
    for export in (
        "audit.csv",
        "access.csv",
        "holders.csv?role=reader",
        "holders.csv?key=read:order",
    ):
        lines += [(export, row) for row in client.get(f"/rbac/exports/{export}").text.splitlines()]
    for entry in client.get("/rbac/api/v1/audit").json["entries"]:
        lines += [("api", delta["summary"]) for delta in entry["deltas"]]
    return [
        (where, text[max(found.start() - 60, 0) : found.end() + 60])
        for where, text in lines
        for id, name in names.items()
        for found in re.finditer(id, text)
        if name not in text or text[: found.start()].lower().endswith("user ")
    ]


@pytest.mark.slow
def test_every_page_export_and_sentence_has_the_names(site):
    assert bare_ids(site.client, {site.ids[name]: name for name in ("Miguel", "Susan")}) == []
    assert "Gave role reader to user Susan" in site.open("/audit")
    assert "124" in site.open("/")
    for path, arguments in {
        "/roles/show": {"name": "reader", "tab": "holders"},
        "/departments/show": {"id": "sales"},
    }.items():
        assert "Susan" in site.open(path, q="sus", **arguments).links("/users/show")
        assert "Susan" not in site.open(path, q="abe", **arguments).links("/users/show")
    preview = site.open("/users/show", id=site.ids["Susan"]).press("Remove user")
    assert "Remove Susan?" in preview
    assert site.ids["Susan"] not in preview


@pytest.mark.slow
def test_a_host_without_a_model_gives_the_names(make_host, monkeypatch):
    names, asked = {770_001: "Miguel", 770_002: "Susan"}, []

    def user_names(ids):
        asked.append(ids)
        return {id: name for id, name in names.items() if str(id) in ids}

    monkeypatch.setattr(
        "tests.support.hosts.RBAC", lambda app, **_: RBAC(app, user_names=user_names)
    )
    host = make_host()
    give_roles(host, "770001", "770002")
    client = host.client("770001")
    client.get("/rbac/audit")
    assert asked == [["770001", "770002"]]
    assert bare_ids(client, {str(id): name for id, name in names.items()}) == []


def test_the_queries_do_not_grow_with_the_people(site):
    paths = ["/users", "/users?q=temp", "/audit", "/roles/show?name=reader&tab=holders"]
    paths += ["/exports/audit.csv", "/exports/access.csv", "/api/v1/audit"]

    def counts():
        for path in paths:
            with recorded_queries() as queries:
                assert site.client.get(f"/rbac{path}").text
            yield sum("FROM member" in query for query in queries)

    with_two = list(counts())
    with site.host.app.app_context():
        for name in NAMES[4:34]:
            with site.rbac.change(site.ids["Miguel"]) as change:
                change.assign(f"user:{site.ids[name]}", "reader")
    # Two more, to sort and to name those on record, whom the search did not find before.
    assert all(0 < now <= before + 2 for before, now in zip(with_two, counts(), strict=True))


def test_a_mistyped_id_is_given_nothing(site):
    form = {"role": "reader", "expires": "never"}
    for wrong in ("Abee", f"0{site.ids['Abe']}", "9" * 30):
        refused = send(site.client, "/rbac/assignments/new", {**form, "holders": f"user:{wrong}"})
        assert "There is no user" in refused
    given = send(site.client, "/rbac/assignments/new", {**form, "holders": site.ids["Abe"]})
    assert "Abe now has the role reader" in given


def test_their_email_is_shown_but_satisfies_no_scope(site):
    susan = site.ids["Susan"]
    assert "Sus@example.com" in site.open("/users/details", id=susan)
    site.open("/users/edit", id=susan).press("Save", phone="12")
    with site.host.app.app_context():
        with site.rbac.change() as change:
            change.add_permission("read:note")
            change.add_scope("mine", match=[{"resource": "note", "field": "to", "is": "email"}])
            change.allow("role:reader", "read:note", objects="mine")
        assert not site.rbac.can(susan, "read:note", obj={"id": 1, "to": "Sus@example.com"})
        assert current().contact(susan) == ("Susan", "Sus@example.com")
        with site.rbac.change() as change:
            change.update_user(susan, email="s@example.org")
        assert site.rbac.can(susan, "read:note", obj={"id": 1, "to": "s@example.org"})
        assert current().contact(susan) == ("Susan", "s@example.org")
        assert current().contact("nobody") == ("", None)


def test_tokens_end_with_their_person(any_host):
    site = Site(any_host)
    with any_host.app.app_context(), site.rbac.change() as change:
        change.add_user("robot", service=True)
    programs = [caller(any_host, id) for id in (site.ids["Miguel"], site.ids["Susan"], "robot")]

    def statuses():
        return [one.get("/rbac/api/v1/me/permissions").status_code for one in programs]

    session, member = site.db.session, site.Member
    with any_host.app.app_context():
        session.delete(session.get(member, site.keys["Susan"]))
        session.flush()
        session.rollback()
    assert statuses() == [200, 200, 200]
    with any_host.app.app_context():
        session.execute(sa.delete(member).filter_by(username="Miguel"))
        session.delete(session.get(member, site.keys["Susan"]))
        session.commit()
        session.add(member(id=site.keys["Susan"], username="Next with that id"))
        session.commit()
    assert statuses() == [401, 401, 200]


@pytest.mark.unmigrated
@pytest.mark.parametrize("forget_deleted", [True, False])
@pytest.mark.parametrize("revision", ["base", "0005"])
def test_a_person_can_be_deleted_before_our_first_use(make_host, revision, forget_deleted):
    host = make_host("sqlite://")
    with host.app.app_context(), host.db.engine.begin() as connection:
        config = schema._config()
        config.attributes["connection"] = connection
        command.upgrade(config, revision)

    class Member(host.db.Model):
        id = sa.Column(sa.Integer, primary_key=True)
        username = sa.Column(sa.String(80))

    host.rbac.expose_users(Member, forget_deleted=forget_deleted)
    with host.app.app_context():
        host.db.create_all()
        host.db.session.add(member := Member(username="Susan"))
        host.db.session.commit()
        host.db.session.delete(member)
        host.db.session.commit()
        assert Member.query.count() == 0


def test_an_unreadable_model_leaves_ids_on_pages_and_refuses_tokens(site, caplog):
    program = caller(site.host, site.ids["Susan"])
    with site.host.app.app_context():
        site.Member.__table__.drop(site.db.engine)
    assert site.listed() == [site.ids["Miguel"], site.ids["Susan"]]
    assert "users cannot be read" in caplog.text
    assert program.get("/rbac/api/v1/me/permissions").status_code == 503


def test_an_import_and_the_token_list_have_the_names(site):
    miguel = site.ids["Miguel"]
    said = succeed(site.host, "import-people", f"id,enabled\n{miguel},no", "--dry-run")
    assert said.stdout.startswith(f"Disabled (1): Miguel ({miguel})\n")
    assert f"disables an administrator: Miguel ({miguel})" in said.stderr
    caller(site.host, miguel)
    assert f"{miguel} (Miguel)" in succeed(site.host, "token", None, "list").stdout


def test_a_wrong_column_is_named(site):
    with pytest.raises(SetupError, match="no column 'nick'"):
        RBAC().expose_users(site.Member, label="nick")
    with pytest.raises(SetupError, match="already exposed"):
        site.rbac.expose_users(site.Member, label="mail")


def test_someone_picked_by_name_keeps_it_whichever_worker_saves(make_host):
    def search(typed):
        return [(id, name) for id, name in {7: "Zoe", 8: "Yan"}.items() if typed in name]

    workers: list[Host] = [make_host(user_search=search, WTF_CSRF_ENABLED=False) for _ in "12"]
    give_roles(workers[0], "1", "2")
    one, other = workers[0].client("1"), workers[1].client()
    for typed in ("Zo", "Ya"):
        one.get(f"/rbac/search/pick?kind=assignee&q={typed}")
    other.set_cookie("session", one.get_cookie("session").value)
    form = {"holders": ["user:7", "user:8"], "role": "reader", "expires": "never"}
    send(other, "/rbac/assignments/new", form).confirm()
    assert look(workers[0].client("1"), "/rbac/users").links("/users/show")[2:] == ["Yan", "Zoe"]
