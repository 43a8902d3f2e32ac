import json

import pytest

from tests.support.api import V1, add_callers, caller, problem
from tests.support.hosts import ROOT


def listing(client, **query):
    reply = client.get(f"{V1}/permissions", query_string=query)
    assert reply.status_code == 200, reply.text
    return reply.json


def keys(held):
    return [each["key"] for each in held]


def in_range(condition, obj):
    """What docs/api.md tells a client to do."""
    match condition["op"]:
        case "everything":
            return True
        case "not":
            return not in_range(condition["of"], obj)
        case "and" | "or":
            combine = all if condition["op"] == "and" else any
            return combine(in_range(part, obj) for part in condition["of"])
    if condition["field"] not in obj:
        return condition["if_missing"]
    value = obj[condition["field"]]
    return value is not None and str(value) in condition["values"]


def test_keys_for_some_objects_are_kept_apart_from_those_allowed_outright(company, service):
    found = listing(service, user="seller")
    assert keys(found["permissions"]) == ["call:portal.app-detail", "view:portal.apps"]
    assert found["permissions"][0] == {
        "key": "call:portal.app-detail",
        "kind": "url",
        "description": "",
        "route": "GET /apps/<id>",
        "sources": ["role", "department"],
        "range": {"op": "everything"},
    }
    (orders,) = found["only_some_objects"]
    assert (orders["key"], orders["sources"]) == ("read:order", ["department"])
    own = {"op": "in", "field": "owner", "values": ["seller"], "if_missing": False}
    east = {"op": "in", "field": "region", "values": ["east"], "if_missing": True}
    assert orders["range"] == {"op": "and", "of": [own, {"op": "not", "of": east}]}
    assert caller(company, "seller").get(f"{V1}/me/permissions").json == found


def test_a_key_allowed_outright_shows_the_objects_that_are_denied(company, service):
    company.apply(
        rules=[
            {"to": "anonymous", "allow": "read:order"},
            {"to": "anonymous", "deny": "read:order", "objects": "order:7"},
        ]
    )
    (orders,) = listing(service, anonymous="true")["permissions"]
    assert [in_range(orders["range"], {"id": n}) for n in (6, 7)] == [True, False]


def test_one_system_in_one_domain(service):
    def console(domain):
        return keys(
            listing(service, user="engineer", system="console", domain=domain)["permissions"]
        )

    assert console("M") == console("app:M") == ["run:console.build", "view:console.build"]
    assert console("N") == ["view:console.build"]
    assert console("") == []


def test_a_bad_query_is_refused(service):
    for query, cause in [
        ("", "either user"),
        ("user=a&anonymous=true", "either user"),
        ("user=a&user=b", "twice"),
        ("user=a&domian=M", 'Did you mean "domain"?'),
        ("user=a&system=nothing", "no system"),
        ("user=a&system=portal&domain=M", "bare id"),
        ("user=%ff", "UTF-8"),
        ("user=a%00", "cannot be stored"),
        ("user=a%0a", "not a user id"),
    ]:
        assert cause in problem(service.get(f"{V1}/permissions?{query}"), 400)
    assert '"user"' in problem(service.get(f"{V1}/me/permissions?user=root"), 400)


@pytest.mark.parametrize("line", range(6))
def test_a_listing_agrees_with_each_check(make_host, line):
    case = json.loads((ROOT / "tests/cases/scopes.jsonl").read_text().splitlines()[line])
    host = add_callers(make_host("sqlite://").apply(case["policy"]))
    service = caller(host, "service")
    asked = [c for c in case["checks"] if c["user"] and c["reason"] != "superuser"][:40]
    assert asked
    for each in asked:
        found = listing(service, user=each["user"], domain=each.get("domain") or "")
        held = {p["key"]: p for p in found["permissions"] + found["only_some_objects"]}
        assert all(p["sources"] for p in held.values())
        key, obj = each["permission"], each.get("object")
        if obj is None:
            allowed = key in keys(found["permissions"])
        else:
            fields = obj if isinstance(obj, dict) else {"id": obj}
            allowed = key in held and in_range(held[key]["range"], fields)
        assert allowed == each["allowed"], each


@pytest.mark.parametrize("outright", [False, True])
def test_a_range_too_deep_to_list_is_refused(company, service, outright):
    levels = range(300)
    company.apply(
        roles=[{"name": f"r{n}", "inherits": [f"r{n - 1}"] if n else []} for n in levels],
        # On a few fields the engine would rebuild the range flat.
        scopes=[
            {
                "name": f"{effect}{n}",
                "match": [{"resource": "app", "field": f"f{n % 8}", "in": [f"{effect}{n}"]}],
            }
            for n in levels
            for effect in ("allow", "deny")
        ],
        rules=[
            {"to": f"role:r{n}", effect: "read:app", "objects": f"{effect}{n}"}
            for n in levels
            for effect in ("allow", "deny")
        ],
        assignments=[{"to": "user:bob", "role": "r299"}],
    )
    if outright:
        company.apply(rules=[{"to": "signed-in", "allow": "read:app"}])
    assert "nested too deeply" in problem(service.get(f"{V1}/permissions?user=bob"), 400)
