"""Listings that can be cached, and a browser's checks about itself."""

from datetime import timedelta

import pytest

from rbac_admin import check_denied
from rbac_admin.support import clock
from tests.support.api import V1, add_callers, caller, problem
from tests.support.nested import plant


@pytest.mark.parametrize(
    ("user", "path"), [("service", "permissions?user=ann"), ("ann", "me/permissions")]
)
def test_a_listing_says_when_it_ends_and_is_not_sent_twice(host, advance, user, path):
    soon, later = (clock.now().replace(microsecond=0) + timedelta(hours=n) for n in (1, 2))
    add_callers(host).apply(
        permissions=["read:doc", "edit:doc"],
        roles=[{"name": "base"}, {"name": "top", "inherits": ["base"]}],
        rules=[{"to": "role:base", "allow": "edit:doc", "expires": soon}],
        assignments=[{"to": "user:ann", "role": "top", "expires": later}],
    )
    api = caller(host, user)

    def again(reply):
        return api.get(f"{V1}/{path}", headers={"If-None-Match": reply.headers["ETag"]})

    first = api.get(f"{V1}/{path}")
    assert first.json["valid_until"] == f"{soon:%Y-%m-%dT%H:%M:%SZ}"
    host.apply(rules=[{"to": "user:bob", "allow": "read:doc"}])
    assert (again(first).status_code, again(first).data) == (304, b"")
    host.apply(rules=[{"to": "user:ann", "allow": "read:doc"}])
    second = again(first)
    assert len(second.json["permissions"]) == 2
    advance(3601)
    third = again(second)
    assert (len(third.json["permissions"]), third.json["valid_until"][:19]) == (1, f"{later:%FT%T}")
    advance(3600)
    assert again(third).json["valid_until"] is None


def test_a_browser_asks_about_itself_only(make_host):
    host, denials = plant(make_host(WTF_CSRF_ENABLED=False)).host, []
    host.apply(assignments=[{"to": "user:ann", "role": "viewer", "domain": "project:7"}])

    def ask(user, *checks):
        return host.client(user).post(f"{V1}/me/checks", json={"checks": checks})

    read = {"permission": "read:doc"}
    with check_denied.connected_to(lambda _app, denial: denials.append(denial)):
        results = ask(
            "ann",
            *(
                {**read, "object": 41},
                {**read, "any_object": True},
                {"method": "GET", "path": "/x"},
            ),
            *({**read, "object": 43, "domain": f"project:{n}"} for n in (8, 9)),
        ).json["results"]
    assert [one["allowed"] for one in results] == [True, True, False, False, False]
    assert (results[3], denials) == (results[4], [])  # She cannot tell where doc 43 is.
    assert "user" in problem(ask("ann", {**read, "user": "bob"}), 400)
    assert "explain" in problem(ask("ann", {**read, "explain": True}), 400)
    assert "checks[1]" in problem(ask("ann", read, {"permission": "read"}), 400)
    assert "limit of 1,000" in problem(ask("ann", *[read] * 1001), 400)
    assert problem(ask(None, read), 401)
