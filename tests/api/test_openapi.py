import re
import subprocess
import sys

import pytest
from jsonschema import Draft202012Validator

from tests.support.api import V1, add_callers, token_of
from tests.support.hosts import ROOT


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
    assert re.search(r"Tested: 2\d\b", run.stdout), run.stdout
