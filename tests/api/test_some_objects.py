"""``any_object`` on a check, and one key's data range."""

import pytest

from tests.support.api import V1, problem

SOME = {"user": "seller", "permission": "read:order", "any_object": True}


def listed(client, **query):
    reply = client.get(f"{V1}/permissions", query_string=query)
    assert reply.status_code == 200, reply.text
    return {part: reply.json[part] for part in ("permissions", "only_some_objects")}


def test_any_object_allows_whoever_could_be_allowed_some(service):
    checks = [SOME, {**SOME, "any_object": False}, {**SOME, "user": None}]
    expected = [(True, "granted"), (False, "no_rule"), (False, "no_rule")]
    singly = [service.post(f"{V1}/check", json=each).json for each in checks]
    assert [(answer["allowed"], answer["reason"]) for answer in singly] == expected
    assert service.post(f"{V1}/checks", json={"checks": checks}).json["results"] == singly


@pytest.mark.parametrize("bar", ["deny", "disable"])
def test_any_object_does_not_get_past_a_deny_or_a_disabled_user(company, service, bar):
    with company.app.app_context(), company.rbac.change() as change:
        if bar == "deny":
            change.deny("user:seller", "read:order")
        else:
            change.update_user("seller", enabled=False)
    assert not service.post(f"{V1}/check", json=SOME).json["allowed"]


def test_its_explanation_agrees_with_its_answer(root):
    answer = root.post(f"{V1}/check", json={**SOME, "explain": True}).json
    assert answer["allowed"]
    assert "some objects" in answer["message"]


def test_it_cannot_stand_beside_an_object(service):
    reply = service.post(f"{V1}/checks", json={"checks": [SOME, {**SOME, "object": 7}]})
    assert "not both" in problem(reply, 400)
    assert reply.json["problems"][0]["place"] == "checks[1]"


@pytest.mark.parametrize("user", ["seller", "engineer", "root", "stranger"])
@pytest.mark.parametrize("domain", ["", "app:M"])
def test_one_key_is_listed_as_among_all(company, service, user, domain):
    whole = listed(service, user=user, domain=domain)
    keys = [each["key"] for each in listed(service, user="root", domain="app:M")["permissions"]]
    assert "read:order" in keys
    for key in [*keys, "fly:kite"]:
        assert listed(service, user=user, domain=domain, permission=key) == {
            part: [each for each in held if each["key"] == key] for part, held in whole.items()
        }


@pytest.mark.parametrize("query", ["permission=nonsense", "permission=read:order&system=portal"])
def test_a_faulty_key_is_refused(service, query):
    problem(service.get(f"{V1}/permissions?user=seller&{query}"), 400)


def test_both_are_described(service):
    document = service.get(f"{V1}/openapi.json").json
    assert "any_object" in document["components"]["schemas"]["Check"]["properties"]
    parameters = document["paths"]["/api/v1/permissions"]["get"]["parameters"]
    assert "permission" in [each["name"] for each in parameters]
