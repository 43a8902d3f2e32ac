import importlib
import re
import subprocess
import sys

import pytest
from jsonschema import Draft202012Validator

from tests.support.api import V1, add_callers, token_of
from tests.support.hosts import ROOT, example


def test_every_route_is_in_the_document_and_the_manual(company):
    document = company.client().get(f"{V1}/openapi.json").json
    assert document["servers"] == [{"url": "/rbac"}]
    described = {(m.upper(), path) for path, methods in document["paths"].items() for m in methods}
    served = {
        (method, re.sub(r"<int:(\w+)>", r"{\1}", rule.rule.removeprefix("/rbac")))
        for rule in company.app.url_map.iter_rules()
        if rule.endpoint.startswith("rbac_api.") and rule.rule.startswith("/rbac/")
        for method in rule.methods - {"HEAD", "OPTIONS"}
    }
    assert served - described == {("GET", "/api/v1/openapi.json")}
    assert described < served
    manual = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [path for _method, path in served if path.split("{")[0] not in manual] == []


def test_replies_that_random_requests_would_not_reach_fit_their_schemas(root):
    document = root.get(f"{V1}/openapi.json").json
    order = {"id": 7, "owner": "seller", "region": "east"}
    for method, url, body in [
        ("get", "permissions?user=sales-lead", None),
        ("get", "permissions?user=seller", None),
        ("get", "policy", None),
        ("post", "check", {"user": "seller", "permission": "read:order", "object": order}),
        ("post", "check", {"user": "root", "permission": "read:order"}),
        ("post", "check", {"user": "root", "method": "GET", "path": "/"}),
        ("post", "rules", {"to": "signed-in", "allow": "*:portal.*"}),
    ]:
        body = {**body, "explain": True} if url == "check" else body
        reply = root.open(f"{V1}/{url}", method=method, json=body)
        assert reply.status_code == 200
        operation = document["paths"][f"/api/v1/{url.partition('?')[0]}"][method]
        schema = operation["responses"]["200"]["content"]["application/json"]["schema"]
        Draft202012Validator({**schema, "components": document["components"]}).validate(reply.json)


def parts_of(node):
    if isinstance(node, dict):
        yield node
        node = list(node.values())
    for child in node if isinstance(node, list) else ():
        yield from parts_of(child)


def test_the_schemas_avoid_what_generators_misread(root):
    schemas = root.get(f"{V1}/openapi.json").json["components"]["schemas"]
    for part in parts_of(schemas):
        assert len(set(map(type, part.get("enum", ())))) <= 1, part
        assert part.get("$ref", "").count("/") in (0, 3), part
        assert "default" not in part
        if part.get("type") == "object":
            assert "properties" in part or "additionalProperties" in part
    policy = Draft202012Validator(schemas["Policy"])
    policy.validate(root.get(f"{V1}/policy").json)
    assert not policy.is_valid({"version": 1, "roles": [{"name": "a", "approvals": 3}]})


@pytest.mark.slow
def test_a_generated_client_changes_and_checks_access(standalone, serve, tmp_path, monkeypatch):
    pytest.importorskip("openapi_python_client", reason="openapi-python-client is not installed")
    token = standalone.add_account("root", superuser=True).token("root")
    document = standalone.client().get("/api/v1/openapi.json")
    (tmp_path / "openapi.json").write_bytes(document.data)
    (tmp_path / "config.yaml").write_text("post_hooks: []")  # They would only format the code.
    options = "generate --path openapi.json --config config.yaml --meta none --output-path made"
    command = [sys.executable, "-m", "openapi_python_client", *options.split()]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    warnings = re.findall(r"^(?:WARNING parsing|Unable to).*\n+(.*)", run.stdout + run.stderr, re.M)
    assert warnings == ["Unsupported content type application/yaml"]

    monkeypatch.syspath_prepend(tmp_path)
    made, models = map(importlib.import_module, ("made", "made.models"))
    names = [
        one["operationId"] for path in document.json["paths"].values() for one in path.values()
    ]
    routes = {name: importlib.import_module(f"made.api.default.{name}") for name in names}
    with made.AuthenticatedClient(serve(standalone.app), token) as client:

        def call(name, **arguments):
            reply = routes[name].sync_detailed(client=client, **arguments)
            assert reply.status_code == 200, reply.content
            return reply.parsed

        assert call("apply_policy", body=models.Policy.from_dict(example("company"))).saved
        exported = call("export_policy")
        assert call("apply_policy", body=exported, prune=True).size == 0
        order = models.CheckObjectType2.from_dict({"id": 7, "owner": "seller", "region": "west"})
        asked = models.Check(user="seller", permission="read:order", object_=order, explain=True)
        assert call("check", body=asked).rules[0].rule.effect == "allow"
        assert call("permissions", user="seller").only_some_objects[0].range_.op == "and"
        assert call("put_rule", body=models.RuleEntry(to="user:seller", deny="read:order")).saved
        assert not call("checks", body=models.Batch([asked])).results[0].allowed
        assert call("audit").entries[0].actor == "root"
        refusal = routes["check"].sync(client=client, body=models.Check(user="seller"))
        assert (type(refusal), refusal.status) == (models.ProblemDetails, 400)


@pytest.mark.slow
def test_schemathesis_finds_no_fault(host, serve, tmp_path):
    pytest.importorskip("schemathesis", reason="Schemathesis is not installed")
    add_callers(host.apply("company"))
    url = f"{serve(host.app)}/rbac"
    run = subprocess.run(
        [
            *(sys.executable, "-m", "schemathesis.cli", "run", f"{url}/api/v1/openapi.json"),
            *("--url", url, "--header", f"Authorization: Bearer {token_of(host, 'root')}"),
            *("--seed", "1", "--max-examples", "8", "--phases", "examples,fuzzing"),
            *("--generation-database", "none", "--suppress-health-check", "all", "--no-color"),
            # A schema cannot say which roles exist, so well-formed requests are rightly refused.
            *("--checks", "all", "--exclude-checks", "positive_data_acceptance"),
        ],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert run.returncode == 0, run.stdout + run.stderr
    assert re.search(r"Tested: 3\d\b", run.stdout), run.stdout
