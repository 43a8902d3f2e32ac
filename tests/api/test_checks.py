import json
import logging
from datetime import UTC, datetime, timedelta
from io import BytesIO

import pytest

from tests.support.api import V1, add_callers, caller, problem
from tests.support.hosts import ROOT, recorded_queries

ORDER = {"id": 7, "owner": "seller", "region": "north"}
VALID = {"user": "engineer", "permission": "view:portal.apps"}


def check(client, user, permission=None, **more):
    reply = client.post(f"{V1}/check", json={"user": user, "permission": permission, **more})
    assert reply.status_code == 200, reply.text
    return reply.json


def test_a_check_gives_the_answer_and_its_reason(service):
    assert check(service, "engineer", "view:portal.apps") == {"allowed": True, "reason": "granted"}
    assert check(service, None, "view:portal.apps") == {"allowed": False, "reason": "no_rule"}
    assert check(service, "root", "fly:kite")["reason"] == "superuser"
    assert check(service, "engineer", "fly:kite")["reason"] == "unknown_permission"
    assert check(service, "engineer", "run:console.build")["reason"] == "domain_required"
    assert check(service, "engineer", "run:console.build", domain="M")["allowed"]
    assert not check(service, "engineer", "run:console.build", domain="app:N")["allowed"]
    assert check(service, "engineer", "read:app", object="M")["allowed"]
    assert check(service, "seller", "read:order", object=ORDER)["allowed"]


def test_a_number_is_the_same_user_as_its_text(company, service):
    company.apply(rules=[{"to": "user:7", "allow": "read:order"}])
    assert check(service, 7, "read:order")["allowed"]


def test_wrapping_a_value_does_not_get_round_a_deny(service):
    for region in ("east", ["east"], {"name": "east"}):
        answer = check(service, "seller", "read:order", object={**ORDER, "region": region})
        assert answer == {"allowed": False, "reason": "denied"}
    assert check(service, "seller", "read:order", object={**ORDER, "lines": [1]})["allowed"]


def test_checks_follow_a_change_and_its_expiry(company, service, advance):
    soon = datetime.now(UTC) + timedelta(hours=1)
    assert check(service, **VALID)["allowed"]
    company.apply(rules=[{"to": "user:engineer", "deny": "view:portal.apps", "expires": soon}])
    assert check(service, **VALID) == {"allowed": False, "reason": "override"}
    advance(3601)
    assert check(service, **VALID)["allowed"]


def test_method_and_path_stand_for_a_permission(service):
    assert check(service, "seller", method="GET", path="/apps/7?tab=1")["allowed"]
    assert check(service, "nobody", method="GET", path="/apps/7")["reason"] == "no_rule"
    for user in ("seller", "root"):
        answer = check(service, user, method="POST", path="/apps/7")
        assert answer == {"allowed": False, "reason": "no_route"}


def test_explain_gives_what_decided_lost_and_lapsed(company, root):
    company.apply(
        rules=[{"to": "user:seller", "allow": "read:order", "expires": "2020-01-01T00:00:00Z"}]
    )
    east = {**ORDER, "region": "east"}
    answer = check(root, "seller", "read:order", object=east, explain=True)
    assert answer["message"] == "A rule of department:21 denies read:order."
    assert answer["path"] == answer["rules"][0]["path"] == ["user:seller", "department:21"]
    assert answer["rules"][0]["rule"]["objects"] == "embargoed"
    assert [f["path"][-1] for f in answer["lost"]] == ["department:20"]
    assert [(f["outcome"], f["rule"]["expires"]) for f in answer["lapsed"]] == [
        ("expired", "2020-01-01T00:00:00Z")
    ]
    by_path = check(root, "seller", method="GET", path="/apps/7", explain=True)
    assert (by_path["permission"], by_path["path"][-1]) == ("call:portal.app-detail", "role:staff")
    assert "No URL permission" in check(root, "x", method="GET", path="/", explain=True)["message"]


def test_explain_needs_read(service):
    asked = {**VALID, "explain": True}
    assert "read:rbac" in problem(service.post(f"{V1}/check", json=asked), 403)
    assert "read:rbac" in problem(
        service.post(f"{V1}/checks", json={"checks": [VALID, asked]}), 403
    )


def test_a_denial_is_logged_without_the_query_string(service, caplog):
    with caplog.at_level(logging.INFO, "rbac_admin.denials"):
        check(service, **VALID)
        check(service, "seller", "read:app")
        check(service, "seller", method="GET", path="/x\n?secret=1")
    denial = {"user": "seller", "endpoint": "rbac_api.check"}
    logged = [r.rbac for r in caplog.records if r.name == "rbac_admin.denials"]
    assert "secret" not in caplog.text + str(logged)
    assert [
        {name: facts[name] for name in (*denial, "permission", "reason")} for facts in logged
    ] == [
        {**denial, "permission": "read:app", "reason": "no_rule"},
        {**denial, "permission": "GET /x\n", "reason": "no_route"},
    ]
    assert "\n" not in caplog.messages[-1]


def test_a_batch_answers_in_order_in_a_few_queries(any_host):
    any_host.apply("company").apply(
        users=[{"id": f"u{n}"} for n in range(1000)],
        assignments=[{"to": f"user:u{n}", "role": "staff"} for n in range(0, 1000, 3)],
    )
    service = caller(add_callers(any_host), "service")
    assert service.post(f"{V1}/checks", json={"checks": []}).json == {"results": []}
    checks = [{**VALID, "user": f"u{n}"} for n in range(1000)]
    for _cold_then_warm in range(2):
        with recorded_queries() as queries:
            results = service.post(f"{V1}/checks", json={"checks": checks}).json["results"]
        assert [r["allowed"] for r in results] == [n % 3 == 0 for n in range(1000)]
        assert len(queries) < 20
    assert len(queries) <= 2


def test_a_faulty_check_fails_the_batch_and_is_named(service):
    for faulty in ({**VALID, "permission": "nonsense"}, {**VALID, "domian": "app:M"}):
        reply = service.post(f"{V1}/checks", json={"checks": [VALID, faulty]})
        assert problem(reply, 400).startswith("checks[1]: ")
        assert reply.json["problems"][0]["place"] == "checks[1]"


BAD_BODIES = [
    (b"", "not valid JSON"),
    (b"{", "not valid JSON"),
    (b"[]", "Expected `object`"),
    (b'{"user": "\xff", "permission": "a:b"}', "not valid JSON"),
    (b'{"user": "\\ud800", "permission": "a:b"}', "not valid JSON"),
    (b'{"user": NaN, "permission": "a:b"}', "not valid JSON"),
    (b'{"user": 1e999, "permission": "a:b"}', "not valid JSON"),
    (b'{"user": ' + b"9" * 5000 + b', "permission": "a:b"}', "not valid JSON"),
    (b'{"user": "root", "user": "a", "permission": "a:b"}', '"user" is given twice'),
    (b'{"user": "root", "\\u0075ser": "a", "permission": "a:b"}', '"user" is given twice'),
    (b'{"user": "a", "permission": "a:b", "object": {"id": 1, "id": 2}}', '"id" is given twice'),
    (b'{"user": "a", "permission": "a:b", "object": {"x": %s}}' % (b"[" * 31 + b"]" * 31), "32"),
    (b"[" * 200_000, "nested deeper"),
    ({"permission": "a:b"}, "`user`"),
    ({"user": "a"}, "either permission"),
    ({"user": "a", "method": "GET"}, "either permission"),
    ({**VALID, "method": "GET", "path": "/"}, "either permission"),
    ({**VALID, "domian": "app:M"}, 'Did you mean "domain"?'),
    ({**VALID, "user": True}, "user: Expected"),
    ({**VALID, "user": ""}, "user: Expected"),
    ({**VALID, "user": "a\0b"}, "not a user id"),
    ({**VALID, "user": "a" * 256}, "255"),
    ({**VALID, "permission": "view"}, "not a permission key"),
    ({"user": "root", "permission": "*:*"}, "not a permission key"),
    ({**VALID, "permission": "a:" + "b" * 300}, "255"),
    ({**VALID, "domain": "M"}, "bare id"),
    ({**VALID, "domain": {"id": 1}}, "domain: Expected"),
    ({**VALID, "object": [1]}, "object: Expected"),
    ({**VALID, "explain": "yes"}, "explain: Expected"),
]


def test_a_bad_body_is_refused_with_its_cause(service):
    for body, cause in BAD_BODIES:
        data = body if isinstance(body, bytes) else json.dumps(body)
        reply = service.post(f"{V1}/check", data=data, content_type="application/json")
        assert cause in problem(reply, 400), data[:100]
    assert "application/json" in problem(service.post(f"{V1}/check", data=json.dumps(VALID)), 415)
    assert "domain" in problem(service.post(f"{V1}/check?domain=app:M", json=VALID), 400)


def test_ordinary_variations_of_a_body_are_read(service):
    at_the_limit = {**VALID, "object": {"x": json.loads("[" * 30 + "]" * 30), "y": '[{"' * 40}}
    for data in ("\ufeff" + json.dumps(VALID), json.dumps(at_the_limit, indent=2)):
        reply = service.post(f"{V1}/check", data=data, mimetype="application/json; charset=utf-8")
        assert reply.json["allowed"]


def test_limits_come_from_settings_and_bind_only_us(make_host):
    host = make_host(RBAC_MAX_REQUEST_BYTES=200, RBAC_MAX_BATCH=2, MAX_CONTENT_LENGTH=10)
    service = caller(add_callers(host), "service")

    def post(size, chunked):
        body = json.dumps(VALID).ljust(size).encode()
        framing = {"HTTP_TRANSFER_ENCODING": "chunked", "wsgi.input_terminated": True}
        return service.post(
            f"{V1}/check",
            input_stream=BytesIO(body),
            content_type="application/json",
            environ_overrides=framing if chunked else {},
        )

    for chunked in (False, True):
        assert post(200, chunked).status_code == 200
        for size in (201, 5000):
            assert "200 bytes" in problem(post(size, chunked), 413)
    assert service.post(f"{V1}/checks", json={"checks": [VALID] * 2}).status_code == 200
    assert "limit of 2" in problem(service.post(f"{V1}/checks", json={"checks": [VALID] * 3}), 400)


@pytest.mark.parametrize("line", range(3))
def test_the_expected_decisions_hold_over_http(make_host, line):
    case = json.loads((ROOT / "tests/cases/scopes.jsonl").read_text().splitlines()[line])
    service = caller(add_callers(make_host("sqlite://").apply(case["policy"])), "service")
    fields = ("user", "permission", "domain", "object")
    checks = [{field: asked.get(field) for field in fields} for asked in case["checks"]]
    assert service.post(f"{V1}/checks", json={"checks": checks}).json["results"] == [
        {"allowed": asked["allowed"], "reason": asked["reason"]} for asked in case["checks"]
    ]
