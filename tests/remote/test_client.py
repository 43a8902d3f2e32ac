"""The client: what it asks, what it holds, and how it fails."""

import json
import logging
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from sqlalchemy import ForeignKey, create_engine, select
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column
from werkzeug.wrappers import Response

from rbac_admin import Denied, InvalidCheck, SetupError, Unavailable
from rbac_admin.client import Client
from rbac_admin.installation import current
from rbac_admin.remote import held
from rbac_admin.support import clock
from tests.support.api import V1, caller, token_of
from tests.support.central import SERVICE, served
from tests.support.hosts import Person
from tests.support.receivers import certificate, dripping_server, free_port

SECRET = "zqzqzq"
POLICY = {
    "version": 1,
    "permissions": [{"key": "read:doc", "description": SECRET}, "edit:doc", "read:plan"],
    "roles": [{"name": f"{SECRET}-role", "description": SECRET}, {"name": f"{SECRET}-other"}],
    "departments": [{"id": f"{SECRET}-department"}],
    "users": [{"id": "ann", "name": SECRET, "departments": [f"{SECRET}-department"]}],
    "scopes": [
        {
            "name": f"{SECRET}-scope",
            "match": [
                {"resource": "doc", "field": "secret", "in": ["true"]},
                {"resource": "plan", "in": [SECRET]},
            ],
        }
    ],
    "rules": [
        {"to": f"role:{SECRET}-role", "allow": "read:doc"},
        {"to": f"role:{SECRET}-role", "deny": "read:doc", "objects": f"{SECRET}-scope"},
        {"to": f"role:{SECRET}-other", "allow": "edit:doc", "objects": f"doc:{SECRET}"},
    ],
    "assignments": [
        {"to": f"department:{SECRET}-department", "role": f"{SECRET}-role"},
        {"to": "user:ann", "role": f"{SECRET}-other", "active": False},
        {"to": f"user:{SECRET}", "role": f"{SECRET}-other"},
    ],
}


class Base(DeclarativeBase):
    pass


class Folder(Base):
    __tablename__ = "folders"
    id: Mapped[int] = mapped_column(primary_key=True)


class Doc(Base):
    __tablename__ = "docs"
    id: Mapped[int] = mapped_column(primary_key=True)
    secret: Mapped[bool | None]
    folder_id: Mapped[int] = mapped_column(ForeignKey(Folder.id))


@pytest.fixture
def site(central):
    central.host.apply(POLICY)
    return central


@pytest.fixture
def session(tmp_path):
    engine = create_engine(f"sqlite:///{tmp_path / 'service.db'}")
    Base.metadata.create_all(engine)
    with Session(engine) as session:
        session.add_all([Folder(id=1), Folder(id=2)])
        secrets = enumerate([False, True, None], 1)
        session.add_all(Doc(id=id, secret=secret, folder_id=1 + id % 2) for id, secret in secrets)
        session.commit()
        yield session
    engine.dispose()


def statuses(site):
    return [status for status, _port in site.calls]


def test_it_asks_each_time_on_one_connection_and_sees_a_change_at_once(site):
    access = site.client()
    assert access.can(Person("ann"), "read:doc")
    site.host.apply(rules=[{"to": "user:bob", "allow": "edit:doc"}])
    assert access.permissions("ann") == {"read:doc": ("role", "department")}
    site.host.apply(rules=[{"to": "user:ann", "deny": "read:doc"}])
    with pytest.raises(Denied, match="read:doc") as denied:
        access.ensure("ann", "read:doc")
    assert (denied.value.reason, access.can(None, "read:doc")) == ("override", False)
    assert statuses(site) == [200, 304, 200, 200]
    assert len({port for _status, port in site.calls}) == 1


def test_a_new_key_reaches_every_held_user(site):
    access = site.client()
    site.host.apply(rules=[{"to": "signed-in", "allow": "sign:*"}])
    assert [access.can(user, "sign:doc") for user in ("ann", "bob")] == [False, False]
    site.host.apply(permissions=["sign:doc"])
    assert [access.can(user, "sign:doc") for user in ("ann", "bob")] == [True, True]


def test_objects_and_a_filter_cost_one_call(site, session):
    may, docs = site.client().snapshot(), session.scalars(select(Doc)).all()
    assert [may.can("ann", "read:doc", obj=doc) for doc in docs] == [True, False, True]
    assert may.actions("ann", "doc", docs) == [{"read"}, set(), {"read"}]
    assert session.scalars(select(Doc.id).where(may.filter("ann", "read:doc", Doc))).all() == [1, 3]
    assert statuses(site) == [200]


def test_ancestors_are_read_through_the_rows_session_or_an_engine(site, session):
    site.host.apply(rules=[{"to": "user:bob", "allow": "edit:doc", "domain": "folder:1"}])
    plain, with_engine = site.client(), site.client(engine=session.get_bind())
    for access in (plain, with_engine):
        access.expose(Doc, "doc", within={"folder": "folder_id"})
    docs = session.scalars(select(Doc)).all()
    assert [plain.can("bob", "edit:doc", obj=doc) for doc in docs] == [False, True, False]
    assert plain.actions("bob", "doc", docs) == [set(), {"edit"}, set()]
    assert session.scalars(select(Doc.id).where(plain.filter("bob", "edit:doc", Doc))).all() == [2]
    assert [with_engine.can("bob", "edit:doc", obj=id) for id in (1, "02")] == [False, True]
    with pytest.raises(SetupError, match="Give Client or RBAC an engine"):
        plain.can("bob", "edit:doc", obj=2)


def test_its_engine_counts_inside_another_apps_request_and_must_have_the_tables(site, session):
    site.host.apply(rules=[{"to": "user:ann", "deny": "read:doc", "domain": "folder:1"}])
    right, wrong = site.client(engine=session.get_bind()), site.client()
    for access in (right, wrong):
        access.expose(Doc, "doc", within={"folder": "folder_id"})
    with site.host.app.test_request_context():
        docs = [{"id": id, "secret": False} for id in (1, 2)]
        assert [right.can("ann", "read:doc", obj=doc) for doc in docs] == [True, False]
        with pytest.raises(SetupError, match="table is not in the database"):
            wrong.can("ann", "read:doc", obj=docs[1])


def test_the_server_keeps_no_bundle_of_a_user_whom_it_has_dropped(make_host):
    host = make_host(RBAC_CACHED_USERS=20)
    rules = [{"to": "user:u0", "allow": "read:doc", "objects": f"doc:{n}"} for n in range(100)]
    api = caller(host.apply(permissions=["read:doc"], rules=[SERVICE, *rules]), "service")
    for user in ("u0", "u1"):
        assert api.get(f"{V1}/bundle?user={user}").status_code == 200
    with host.app.app_context():
        assert list(current().snapshot().bundles._packed) == ["u1"]


def test_a_model_must_have_the_parents_that_the_server_knows(site, session):
    site.host.apply(resources=[{"name": "folder"}, {"name": "doc", "within": ["folder"]}])
    access = site.client()
    access.expose(Doc, "doc")
    assert access.can("ann", "read:doc")
    with pytest.raises(SetupError, match="doc within folder"):
        access.can("ann", "read:doc", obj=session.get(Doc, 1))
    with pytest.raises(SetupError, match="doc within folder"):
        access.filter("ann", "read:doc", Doc)


def test_a_bundle_names_nothing_that_asking_would_not_show(site):
    reply = caller(site.host, "service").get(f"{V1}/bundle?user=ann")
    assert ("secret" in reply.text, SECRET in reply.text) == (True, False)
    assert caller(site.host, "ann").get(f"{V1}/bundle?user=ann").status_code == 403


def test_max_stale_answers_without_asking_but_never_past_an_expiry(site, advance):
    until = clock.now() + timedelta(seconds=900)
    site.host.apply(rules=[{"to": "user:bob", "allow": "edit:doc", "expires": until}])
    access = site.client(max_stale=600)
    may = access.snapshot()
    assert [one.can("bob", "edit:doc") for one in (access, access, may)] == [True] * 3
    advance(700)
    assert access.can("bob", "edit:doc")
    advance(201)
    assert [one.can("bob", "edit:doc") for one in (may, access)] == [False, False]
    assert statuses(site) == [200, 304, 200]


def test_what_it_holds_is_bounded(site, monkeypatch):
    monkeypatch.setattr(held, "_MAX_HELD", 10_000)
    access = site.client(max_stale=600)
    for user in [*range(40), 39, 0]:
        assert not access.can(user, "read:doc")
    assert statuses(site) == [200] * 41


def test_threads_share_it(site):
    access, users = site.client(), ["ann", "bob"] * 60
    with ThreadPoolExecutor(4) as threads:
        answers = list(threads.map(lambda user: access.can(user, "read:doc"), users))
    assert answers == [user == "ann" for user in users]
    assert len({port for _status, port in site.calls}) <= 4


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")
def test_a_fork_opens_its_own_connection(site):
    access = site.client()
    assert access.can("ann", "read:doc")
    if (child := os.fork()) == 0:
        os._exit(0 if access.can("ann", "read:doc") else 1)
    assert os.waitpid(child, 0)[1] == 0
    assert access.can("ann", "read:doc")
    first, second, third = (port for _status, port in site.calls)
    assert first == third != second


@pytest.mark.parametrize("user", ["", "a\0", "\ud800", "x" * 999, True, object()])
def test_a_malformed_user_is_refused_without_a_call(site, user):
    with pytest.raises(InvalidCheck):
        site.client().can(user, "read:doc")
    assert site.calls == []


def test_an_odd_id_is_one_user(site):
    odd = "a&user=ann#/?+ %41é"
    site.host.apply(rules=[{"to": f"user:{odd}", "allow": "edit:doc"}])
    assert list(site.client().permissions(odd)) == ["edit:doc"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"url": "rbac.example"}, "starts with one of https://, http://"),
        ({"url": "http://me:hush@127.0.0.1:1"}, "no user name"),
        ({"url": "http://127.0.0.1:99999"}, "URL is not valid"),
        ({"url": None}, "url is not valid"),
        ({"token": ""}, "token is missing"),
        ({"token": "hush\r\nX: 1"}, "token is missing or malformed"),
        ({"max_stale": -1}, "max_stale"),
        ({"outage_grace": float("nan")}, "outage_grace"),
        ({"timeout": 0}, "timeout"),
        ({"url": "https://127.0.0.1:1", "ca_file": "no-such.pem"}, "CA file"),
    ],
)
def test_a_bad_argument_is_named(options, cause):
    with pytest.raises(SetupError, match=cause) as error:
        Client(**{"url": "http://127.0.0.1:1", "token": "hush", **options})
    assert "hush" not in str(error.value)


def test_a_wrong_path_a_bad_token_and_a_missing_permission_are_named(site, caplog):
    caplog.set_level(logging.DEBUG)
    for url, token, cause in (
        (site.url.removesuffix("/rbac"), site.token, "older release, or the URL is wrong"),
        (site.url, "rbac_" + site.token[::-1], "refuses the token"),
        (site.url, token_of(site.host, "ann"), "You need the permission check:rbac"),
        (f"http://127.0.0.1:{free_port()}", site.token, "cannot be reached"),
    ):
        with pytest.raises(Unavailable, match=cause) as error:
            Client(url, token, timeout=60).can("ann", "read:doc")
        assert token not in f"{error.value} {caplog.text}"


class Between:
    """Passes requests on to the server, and gives each reply to ``edit``."""

    def __init__(self, site):
        self.app, self.edit, self.paths = site.host.app, lambda reply: reply, []

    def __call__(self, environ, start_response):
        self.paths.append(environ["PATH_INFO"])
        environ.pop("HTTP_IF_NONE_MATCH", None)
        return self.edit(Response.from_app(self.app, environ, True))(environ, start_response)


def with_body(**changes):
    def edit(reply):
        reply.data = json.dumps(reply.json | changes)
        return reply

    return edit


def without(header):
    def edit(reply):
        del reply.headers[header]
        return reply

    return edit


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda _: Response("<h1>Welcome</h1>"), "not rbac-admin's"),
        (lambda _: Response('{"allowed": true}'), "not rbac-admin's"),
        (lambda _: Response(status=204), "not rbac-admin's"),
        (lambda _: Response(status=304), "not rbac-admin's"),
        (lambda _: Response("[" * 100_000), "not rbac-admin's"),
        (lambda _: Response(status=302, headers={"Location": "/elsewhere"}), "redirect"),
        (lambda _: Response(status=404), "older release"),
        (with_body(user="root"), "not rbac-admin's"),
        (with_body(format=2), "newer release"),
        (with_body(unless="something new"), "newer release"),
        (with_body(superuser=99), "not rbac-admin's"),
        (with_body(nodes=[{"op": "not", "of": [2]}] * 9), "not rbac-admin's"),
        (with_body(valid_until="2020-01-01T00:00:00Z"), "not rbac-admin's"),
        (without("ETag"), "not rbac-admin's"),
        (without("X-RBAC-Revision"), "not rbac-admin's"),
    ],
)
def test_a_reply_that_is_not_ours_is_no_outage_and_never_allows(site, edit, cause):
    between = Between(site)
    with served(between) as address:
        access = Client(f"{address}/rbac", site.token, outage_grace=600, timeout=60)
        assert access.can("ann", "read:doc")
        between.edit = edit
        with pytest.raises(Unavailable, match=cause):
            access.can("ann", "read:doc")
    assert set(between.paths) == {f"{V1}/bundle"}


@pytest.mark.parametrize("refusal", [401, 403])
def test_grace_covers_a_failing_server_but_nothing_after_a_refusal(site, refusal, advance):
    between = Between(site)
    with served(between) as address:
        access = Client(f"{address}/rbac", site.token, outage_grace=600, timeout=60)
        assert [access.can(user, "read:doc") for user in ("ann", "bob")] == [True, False]
        between.edit = lambda _: Response(status=502)
        assert access.can("ann", "read:doc")
        for status, user in ((502, "cat"), (refusal, "bob"), (503, "ann")):
            between.edit = lambda _, status=status: Response(status=status)
            with pytest.raises(Unavailable):
                access.can(user, "read:doc")


def test_in_an_outage_only_one_thread_waits(site):
    between, arrived, release = Between(site), threading.Event(), threading.Event()

    def hang(_reply):
        arrived.set()
        release.wait(60)
        return Response(status=504)

    with served(between) as address, ThreadPoolExecutor(1) as other:
        access = Client(f"{address}/rbac", site.token, outage_grace=600, timeout=60)
        assert access.can("ann", "read:doc")
        between.edit = lambda _: Response(status=504)
        assert access.can("ann", "read:doc")
        between.edit = hang
        waiting = other.submit(access.can, "ann", "read:doc")
        assert arrived.wait(60)
        assert access.can("ann", "read:doc")
        assert (waiting.done(), len(between.paths)) == (False, 3)
        release.set()
        assert waiting.result()


@pytest.mark.parametrize(
    ("start", "drop", "cause"),
    [
        (b"HTTP/1.1 200 OK\r\n", b"x", "cannot be reached"),
        (b"HTTP/1.1 200 OK\r\nContent-Length: 99999\r\n\r\n", b"x", "cannot be reached"),
        (b"HTTP/1.0 200 OK\r\n\r\n", b"x", "cannot be reached"),
        (b"220 mail ready\r\n", b"", "not rbac-admin's"),
    ],
)
def test_the_timeout_is_for_the_whole_call(start, drop, cause):
    timeout = 0.2 if drop else 60
    with dripping_server(start, drop) as server, pytest.raises(Unavailable, match=cause):
        Client(f"http://{server.place}", "token", timeout=timeout).can("ann", "read:doc")


def test_tls_is_verified(tmp_path):
    context, ca_file = certificate(tmp_path)
    with dripping_server(b"HTTP/1.1 401 No\r\nContent-Length: 0\r\n\r\n", b"", context) as server:
        for trusted, cause in ((None, "cannot be trusted"), (ca_file, "refuses the token")):
            with pytest.raises(Unavailable, match=cause):
                Client(f"https://{server.place}", "t", timeout=60, ca_file=trusted).can("a", "b:c")
