"""Freshness and faults, through real servers."""

import itertools
from contextlib import closing

import pytest
from sqlalchemy import event, make_url

from rbac_admin import Unavailable, require
from tests.support import servers
from tests.support.databases import SERVERS, scratch_database
from tests.support.proxy import Proxy
from tests.support.servers import call

pytestmark = [pytest.mark.slow, pytest.mark.unmigrated]

CHECK = {"user": "dev", "permission": "update:repo"}


def token_for(site):
    return site.apply("repo").add_account("service", superuser=True).token("service")


def test_no_stale_answer_in_1000_rounds(database_url, make_standalone, tmp_path):
    token = token_for(make_standalone(database_url))
    where = database_url, tmp_path / "data"
    preloaded = {"app": "tests.production.preloaded:app"}
    with (
        servers.waitress(*where) as first,
        servers.gunicorn(*where, "--workers", "2", "--preload", **preloaded) as second,
        servers.gunicorn(*where) as third,
    ):
        pairs = itertools.cycle(itertools.permutations([first, second, third], 2))
        for number, (writer, checker) in zip(range(1000), pairs, strict=False):
            # A user's own rule and a role's are cached apart, so both take turns.
            holder = "role:Developer" if number % 4 < 2 else "user:dev"
            effect = "allow" if number % 2 else "deny"
            method = "DELETE" if number % 4 == 3 else "POST"
            rule = {"to": holder, "deny" if method == "DELETE" else effect: "update:repo"}
            assert call(writer, token, "rules", rule, method)[0] == 200
            assert call(checker, token, "check", CHECK)[1]["allowed"] is (effect == "allow"), number


@pytest.fixture(params=list(SERVERS))
def proxied(request, tmp_path):
    """A scratch database's URL by way of a proxy, and the proxy."""
    with scratch_database(request.param, tmp_path) as direct:
        url = make_url(direct)
        port = url.port or {"postgres": 5432, "mysql": 3306}[request.param]
        with closing(Proxy(url.host, port)) as proxy:
            yield url.set(host="127.0.0.1", port=proxy.port).render_as_string(False), proxy


def test_without_the_database_checks_answer_503_and_then_recover(
    proxied, make_standalone, tmp_path
):
    url, proxy = proxied
    token = token_for(make_standalone(url))
    proxy.cut()
    with servers.gunicorn(url, tmp_path / "data") as address:
        for _outage in range(2):
            for _ in range(5):
                status, reply = call(address, token, "check", CHECK)
                assert (status, "allowed" in reply) == (503, False)
            proxy.mend()
            assert call(address, token, "check", CHECK) == (
                200,
                {"allowed": True, "reason": "granted"},
            )
            proxy.cut()


def test_a_hosts_views_fail_closed_and_recover(proxied, make_host):
    url, proxy = proxied
    host = make_host(url)
    host.app.get("/x")(require("update:repo")(lambda: "ok"))
    client = host.apply("repo").client("dev")
    assert client.get("/x").text == "ok"
    proxy.cut()
    assert client.get("/x").status_code == 503
    assert client.get("/rbac/healthz").status_code == 503
    with host.app.app_context(), pytest.raises(Unavailable):
        host.rbac.can("dev", "update:repo")
    proxy.mend()
    assert client.get("/x").text == "ok"
    # Connections that died while idle cost no request.
    proxy.cut()
    proxy.mend()
    assert client.get("/x").text == "ok"


def test_asking_where_the_session_stands_outlives_idle_connections(proxied, make_host):
    url, proxy = proxied
    host = make_host(url).apply("repo")
    # With this listener the app could move, so each check asks on one of the host's connections.
    event.listen(host.db.session, "after_begin", lambda *_arguments: None)

    def check():
        with host.app.app_context():
            return host.rbac.can("dev", "update:repo")

    assert check()
    proxy.cut()
    proxy.mend()
    assert check()
    proxy.cut()
    with pytest.raises(Unavailable):
        check()


def test_a_damaged_sqlite_file_gives_503(standalone):
    headers = {"Authorization": f"Bearer {token_for(standalone)}"}
    client = standalone.client()
    assert client.post("/api/v1/check", json=CHECK, headers=headers).json["allowed"]
    with standalone.installation.database.transaction() as connection:
        connection.exec_driver_sql("DROP TABLE rbac_head")
    assert client.post("/api/v1/check", json=CHECK, headers=headers).status_code == 503
