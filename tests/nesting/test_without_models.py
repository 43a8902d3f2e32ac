"""Where there is no model to read, the caller lists the ancestors: in JSON and in commands."""

import shlex

import pytest

from rbac_admin import InvalidCheck, NotAllowed
from tests.support.api import V1, add_callers, caller, problem
from tests.support.nested import POLICY, WITHIN, plant

WAY = ["folder:3", "project:7", "org:1"]
GRANTS = {
    "assignments": [
        {"to": "user:ann", "role": "editor", "domain": "org:1"},
        {"to": "user:bob", "role": "editor"},
        {"to": "user:cat", "role": "viewer", "domain": "doc:42"},
    ],
    "rules": [{"to": "user:bob", "deny": "edit:doc", "domain": "folder:9"}],
}


@pytest.fixture
def service(host):
    resources = [{"name": name, "within": list(parents)} for name, parents in WITHIN.items()]
    add_callers(host.apply(POLICY).apply(resources=resources, **GRANTS))
    return caller(host, "reader")


@pytest.mark.parametrize(
    ("user", "key", "domain", "reason"),
    [
        ("ann", "edit:doc", WAY, "granted"),
        ("ann", "edit:doc", "org:1", "granted"),
        ("ann", "edit:doc", "project:7", "no_rule"),
        ("ann", "edit:doc", None, "no_rule"),
        ("bob", "edit:doc", WAY, "granted"),
        ("bob", "edit:doc", [], "granted"),
        ("bob", "edit:doc", ["folder:3", "folder:9"], "override"),
        ("bob", "edit:doc", "folder:3", "override"),
        ("bob", "edit:doc", None, "override"),
        ("bob", "read:doc", "doc:41", "outside_domain"),
        ("cat", "read:doc", None, "granted"),
    ],
)
def test_other_limits_are_uncertain_without_the_list(service, user, key, domain, reason):
    asked = {"user": user, "permission": key, "domain": domain, "object": 42}
    allowed = reason == "granted"
    assert service.post(f"{V1}/check", json=asked).json == {"allowed": allowed, "reason": reason}
    assert service.post(f"{V1}/check", json={**asked, "explain": True}).json["reason"] == reason
    evaluation = {
        "subject": {"type": "user", "id": user},
        "action": {"name": key.partition(":")[0]},
        "resource": {"type": "doc", "id": "42"},
        "context": {"domain": domain},
    }
    assert service.post("/rbac/access/v1/evaluation", json=evaluation).json["decision"] == allowed


def test_an_explanation_shows_the_way_or_what_is_missing(service):
    def explained(user, domain):
        asked = {"user": user, "permission": "edit:doc", "domain": domain, "object": 42}
        return service.post(f"{V1}/check", json={**asked, "explain": True}).json

    assert explained("ann", WAY)["domains"] == ["doc:42", "org:1"]
    assert "needs the list of ancestors" in explained("ann", None)["message"]
    assert "does not list the ancestors" in explained("bob", None)["message"]
    too_long = {"user": "ann", "permission": "edit:doc", "domain": ["folder:1"] * 1000}
    assert "900 levels" in problem(service.post(f"{V1}/check", json=too_long), 400)


def ranges(client, user, domain):
    listing = client.get(f"{V1}/permissions", query_string={"user": user, "domain": domain}).json
    held = [*listing["permissions"], *listing["only_some_objects"]]
    return {one["key"]: one["range"] for one in held if one["key"].endswith(":doc")}


def test_a_range_never_has_a_row_that_a_deny_could_hold_for(service):
    everything = {"op": "everything"}
    among = {"op": "in", "field": "id", "if_missing": False}
    assert ranges(service, "bob", WAY)["edit:doc"] == everything
    assert ranges(service, "bob", "org:1")["edit:doc"] == {**among, "values": []}
    assert ranges(service, "ann", WAY) == {"read:doc": everything, "edit:doc": everything}
    assert ranges(service, "ann", "") == {}
    assert ranges(service, "cat", "") == {"read:doc": {**among, "values": ["42"]}}


def test_a_host_works_out_a_range_in_the_same_way(host):
    client = caller(add_callers(plant(host).host.apply(**GRANTS)), "reader")
    assert ranges(client, "bob", "project:7")["edit:doc"]["values"] == []
    assert ranges(client, "ann", "project:7")["edit:doc"] == {"op": "everything"}
    assert ranges(client, "ann", "") == {}


def test_commands_take_a_list(host, service):
    def run(line):
        return host.app.test_cli_runner().invoke(args=["rbac", *shlex.split(line)]).stdout

    way = "--domain folder:3 --domain org:1"
    assert run(f"check ann edit:doc --object 42 {way}").startswith("allowed")
    assert run(f"who-can edit:doc --object 42 {way}").split() == ["ann", "bob", "root"]
    assert run("who-can edit:doc --object 42").split() == ["root"]
    assert "edit:doc" in run(f"access ann {way}")
    assert "no object, unless its ancestors are listed" in run("access bob")


def test_an_owner_covers_just_their_own_domain_and_no_filter_is_guessed(host, service):
    host.apply(
        owners=[{"to": "role:editor", "role": "viewer"}, {"to": "user:bob", "role": "editor"}]
    )
    rbac = host.rbac
    with host.app.app_context():
        assert [rbac.assignable("ann", domain=one) for one in WAY] == [[], [], ["viewer"]]
        assert rbac.can("cat", "read:doc", domain="org:1", any_object=True)
        assert not rbac.can("ann", "read:doc", domain="org:2", any_object=True)
        with pytest.raises(NotAllowed, match="edit:doc is denied"), rbac.change("bob") as change:
            change.assign("user:cat", "editor", domain="org:1")
        table = host.db.Table("docs", host.db.Column("id", host.db.Integer))
        with pytest.raises(InvalidCheck, match="Expose its model, with within"):
            rbac.filter("bob", "read:doc", table)
