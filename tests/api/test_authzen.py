from tests.support.api import problem

ONE, MANY = "/rbac/access/v1/evaluation", "/rbac/access/v1/evaluations"
ENGINEER = {"subject": {"type": "user", "id": "engineer"}, "action": {"name": "read"}}


def app(id):
    return {"resource": {"type": "app", "id": id}}


def decisions(reply):
    assert list(reply.json) == ["evaluations"]
    return [each["decision"] for each in reply.json["evaluations"]]


def test_the_key_object_and_domain_come_from_the_request(service):
    def decision(**asked):
        return service.post(ONE, json={**ENGINEER, **asked}).json

    assert decision(**app("M"), unknown=1) == {"decision": True}
    assert decision(**app("X")) == {"decision": False}
    assert not decision(resource={"type": "app", "id": "X", "properties": {"id": "M"}})["decision"]
    build = {"action": {"name": "run"}, "resource": {"type": "console.build", "id": "1"}}
    assert decision(**build, context={"domain": "M", "time": "now"}) == {"decision": True}
    assert decision(**build, context={"domain": "N"}) == decision(**build) == {"decision": False}
    for region, allowed in (("north", True), ("east", False), (["east"], False)):
        order = {"type": "order", "id": "7", "properties": {"owner": "seller", "region": region}}
        seller = {"type": "user", "id": "seller"}
        assert decision(subject=seller, resource=order) == {"decision": allowed}


def test_only_a_user_is_taken_for_a_user(company, service):
    company.apply(rules=[{"to": "anonymous", "allow": "read:app", "objects": "app:open"}])

    def decision(kind, thing):
        asked = {**ENGINEER, **app(thing), "subject": {"type": kind, "id": "root"}}
        return service.post(ONE, json=asked).json

    assert decision("user", "M") == decision("anonymous", "open") == {"decision": True}
    assert decision("anonymous", "M") == {"decision": False}
    assert decision("group", "M")["decision"] is False
    assert '"group"' in decision("group", "M")["context"]["error"]["message"]


def test_a_malformed_request_is_a_400(service):
    for url in (ONE, MANY):
        for body in ({}, [], ENGINEER, {**ENGINEER, **app(7)}, {**app("M"), "subject": "engineer"}):
            problem(service.post(url, json=body), 400)
        problem(service.post(url, data="{}", mimetype="text/plain"), 400)
        problem(service.post(url, data="", mimetype="application/json"), 400)
    batch = {**ENGINEER, "evaluations": [app("M")]}
    problem(service.post(MANY, json={**batch, "options": {"evaluations_semantic": "x"}}), 400)
    assert "1,000" in problem(service.post(MANY, json={**batch, "evaluations": [{}] * 1001}), 400)


def test_each_semantic_stops_where_it_should(service):
    batch = {**ENGINEER, "evaluations": [app("M"), app("X"), app("N")]}
    assert decisions(service.post(MANY, json=batch)) == [True, False, True]
    for semantic, expected in [
        ("execute_all", [True, False, True]),
        ("deny_on_first_deny", [True, False]),
        ("permit_on_first_permit", [True]),
    ]:
        options = {"evaluations_semantic": semantic}
        assert decisions(service.post(MANY, json={**batch, "options": options})) == expected


def test_an_item_replaces_a_default_whole_and_fails_alone(service):
    defaults = {
        **ENGINEER,
        "action": {"name": "run"},
        "resource": {"type": "console.build", "id": "1"},
        "context": {"domain": "M"},
    }
    items = [{}, {"context": {}}, {"resource": {"id": "2"}}, {"action": {"name": "a b"}}, {}]
    reply = service.post(MANY, json={**defaults, "evaluations": items})
    assert decisions(reply) == [True, False, False, False, True]
    assert ["context" in e for e in reply.json["evaluations"]] == [False, False, True, True, False]
    lacking = service.post(MANY, json={**ENGINEER, "evaluations": [{}, app("M")]})
    assert decisions(lacking) == [False, True]
    assert service.post(MANY, json={**defaults, "evaluations": []}).json == {"decision": True}


def test_the_request_id_comes_back_also_on_errors(company, service):
    for client, body in (
        (service, {**ENGINEER, **app("M")}),
        (service, {}),
        (company.client(), {}),
    ):
        reply = client.post(ONE, json=body, headers={"X-Request-ID": "req 42"})
        assert reply.headers["X-Request-ID"] == "req 42"


def test_the_metadata_is_where_the_identifier_says(company):
    for url in (
        "/.well-known/authzen-configuration/rbac",
        "/rbac/.well-known/authzen-configuration",
    ):
        assert company.client().get(url, base_url="https://pdp.example").json == {
            "policy_decision_point": "https://pdp.example/rbac",
            "access_evaluation_endpoint": f"https://pdp.example{ONE}",
            "access_evaluations_endpoint": f"https://pdp.example{MANY}",
        }


def test_the_metadata_starts_with_the_public_url(make_host, make_standalone):
    public = {"RBAC_PUBLIC_URL": "https://pdp.example/apps/"}
    for app, prefix in ((make_host(**public).app, "/rbac"), (make_standalone(**public).app, "")):
        for inside in ("http://localhost:8000", "http://localhost:8000/apps"):
            url = f"/.well-known/authzen-configuration{prefix}"
            point = f"https://pdp.example/apps{prefix}"
            assert app.test_client().get(url, base_url=inside).json == {
                "policy_decision_point": point,
                "access_evaluation_endpoint": f"{point}/access/v1/evaluation",
                "access_evaluations_endpoint": f"{point}/access/v1/evaluations",
            }


def test_properties_of_the_subject_and_the_action_change_nothing(service):
    claims = {
        "subject": {**ENGINEER["subject"], "properties": {"role": "admin", "id": "root"}},
        "action": {"name": "read", "properties": {"soft": True}},
    }
    assert service.post(ONE, json={**claims, **app("M")}).json == {"decision": True}
    assert service.post(ONE, json={**claims, **app("X")}).json == {"decision": False}
