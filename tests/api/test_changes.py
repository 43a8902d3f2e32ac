from tests.support.api import V1, add_callers, caller, problem
from tests.support.hosts import POLICIES, example

RULE = {"to": "user:bob", "allow": "read:order"}


def can(client, user, permission, **more):
    asked = {"user": user, "permission": permission, **more}
    return client.post(f"{V1}/check", json=asked).json["allowed"]


def test_a_rule_is_added_replaced_and_removed(root):
    added = root.post(f"{V1}/rules", json={**RULE, "reason": "Ticket 12"}).json
    assert (added["saved"], added["truncated"]) == (True, False)
    assert [(d["kind"], d["action"]) for d in added["diff"]] == [
        ("user", "added"),
        ("rule", "added"),
    ]
    assert added["impact"]["summary"] == "1 person gains 1 permission."
    assert can(root, "bob", "read:order")
    entry = root.get(f"{V1}/audit").json["entries"][0]
    assert (entry["actor"], entry["door"], entry["reason"]) == ("root", "api", "Ticket 12")
    assert (entry["revision"], entry["deltas"]) == (added["revision"], added["diff"])

    again = root.post(f"{V1}/rules", json=RULE).json
    assert (again["saved"], again["revision"], again["diff"]) == (False, added["revision"], [])

    deny = {"to": "user:bob", "deny": ["read:order"], "expires": "2999-01-01T08:00:00+08:00"}
    (delta,) = root.post(f"{V1}/rules", json=deny).json["diff"]
    assert (delta["before"]["effect"], delta["after"]["effect"]) == ("allow", "deny")
    assert delta["after"]["expires"] == "2999-01-01T00:00:00Z"
    assert "denies read:order" in problem(root.delete(f"{V1}/rules", json=RULE), 409)
    assert root.delete(f"{V1}/rules", json=deny).json["diff"][0]["after"] is None
    assert "Nothing to remove" in problem(root.delete(f"{V1}/rules", json=deny), 400)


def test_an_assignment_keeps_its_limits(root):
    entry = {"to": "user:bob", "role": "app-admin", "domain": "app:M"}
    impact = root.post(f"{V1}/assignments", json=entry).json["impact"]
    assert impact["shifts"][0]["widened"] == ["run:console.build", "view:console.build"]
    assert [can(root, "bob", "run:console.build", domain=d) for d in "MN"] == [True, False]
    root.post(f"{V1}/assignments", json={**entry, "active": False})
    assert not can(root, "bob", "run:console.build", domain="M")
    problem(root.delete(f"{V1}/assignments", json={**entry, "domain": None}), 400)
    assert root.delete(f"{V1}/assignments", json=entry).json["saved"]


def test_a_bad_entry_changes_nothing(root):
    before = root.get(f"{V1}/policy").json
    for url, entry, cause in [
        ("rules", {"to": "user:bob"}, "allow or deny"),
        ("rules", {**RULE, "deny": ["read:order"]}, "both"),
        ("rules", {**RULE, "to": "bob"}, "to: "),
        ("rules", {**RULE, "allow": ["read:app", "read:ordr"]}, 'Did you mean "read:order"?'),
        ("rules", {**RULE, "expires": "2030-01-01T00:00"}, "with a zone"),
        ("rules", {**RULE, "expires": ""}, "with a zone"),
        ("rules", {**RULE, "domain": ""}, "domain: "),
        ("rules", {**RULE, "object": "order:7"}, 'Did you mean "objects"?'),
        ("rules", {**RULE, "reason": "\0"}, "cannot be stored"),
        ("rules?dryrun=true", RULE, 'Did you mean "dry_run"?'),
        ("rules?dry_run=", RULE, "dry_run: "),
        ("assignments", {"to": "user:bob", "role": "staf"}, 'Did you mean "staff"?'),
    ]:
        assert cause in problem(root.post(f"{V1}/{url}", json=entry), 400)
    assert root.get(f"{V1}/policy").json == before


def test_the_guards_apply(company, root):
    company.apply(rules=[{"to": "user:helper", "allow": "update:rbac"}])
    helper = caller(company, "helper")
    escalating = helper.post(f"{V1}/rules", json=RULE)
    assert "read:order" in problem(escalating, 403)
    assert escalating.json["reason"] == "escalation"
    new_role = {"version": 1, "roles": [{"name": "new"}]}
    assert "create:rbac" in problem(helper.post(f"{V1}/policy", json=new_role), 403)
    root.delete(f"{V1}/rules", json={"to": "user:helper", "allow": "update:rbac"})
    last = root.delete(f"{V1}/assignments", json={"to": "user:root", "role": "api-root"})
    problem(last, 409)
    assert last.json["reason"] == "lockout"


def test_a_policy_is_previewed_applied_and_exported(host):
    root = caller(add_callers(host), "root")
    empty = root.get(f"{V1}/policy")
    preview = root.post(f"{V1}/policy?dry_run=true", json=example("company")).json
    assert (preview["saved"], str(preview["revision"])) == (False, empty.headers["X-RBAC-Revision"])
    assert root.get(f"{V1}/policy").json == empty.json

    url = f"{V1}/policy?expect_revision={preview['revision']}&reason=Release%204"
    as_yaml = {"data": (POLICIES / "company.yaml").read_bytes(), "mimetype": "application/yaml"}
    applied = root.post(url, **as_yaml).json
    assert applied == {**preview, "saved": True, "revision": preview["revision"] + 1}
    assert root.get(f"{V1}/audit").json["entries"][0]["reason"] == "Release 4"
    assert "has moved" in problem(root.post(url, **as_yaml), 409)

    exported = root.get(f"{V1}/policy").json
    with host.app.app_context():
        assert exported == host.rbac.export()
    assert root.post(f"{V1}/policy?prune=true", json=exported).json["size"] == 0
    without_rules = {"version": 1, "rules": []}
    assert root.post(f"{V1}/policy", json=without_rules).json["size"] == 0
    pruned = root.post(f"{V1}/policy?prune=true&limit=2", json=without_rules).json
    assert (len(pruned["diff"]), pruned["size"], pruned["truncated"]) == (2, 11, True)


def test_a_policy_makes_no_silent_twin(root):
    root.post(f"{V1}/rules", json=RULE)
    ban = {"version": 1, "rules": [{"to": "user:BOB", "deny": "read:order"}]}
    asked = root.post(f"{V1}/policy", json=ban)
    assert "looks like" in problem(asked, 400)
    assert "similar_ids to match or create" in asked.json["problems"][0]["message"]
    assert root.post(f"{V1}/policy?similar_ids=create", json=ban).json["saved"]
    assert can(root, "bob", "read:order")
    ban["rules"][0]["to"] = "user:Bob"
    assert "looks like" in problem(root.post(f"{V1}/policy?similar_ids=match", json=ban), 400)


def test_a_bad_policy_lists_its_problems(make_host):
    root = caller(add_callers(make_host(RBAC_MAX_FILE_BYTES=300, RBAC_MAX_REQUEST_BYTES=9)), "root")

    def post(text, mimetype="application/yaml"):
        return root.post(f"{V1}/policy", data=text, mimetype=mimetype)

    reply = post("version: 1\nroles:\n- {name: a, inherits: [b]}\n- {name: c, enabld: no}\n")
    assert "and 1 more" in problem(reply, 400)
    assert [p["place"] for p in reply.json["problems"]] == [
        "line 3, roles[0].inherits",
        "line 4, roles[1].enabld",
    ]
    for text in ("", "{", "[]", '{"version": 1, "version": 1}', '{"a":' * 40 + "1" + "}" * 40):
        problem(post(text, "application/json"), 400)
    problem(post('{"version": 1, "\\ud800": 1}', "application/json"), 400)
    assert "300 bytes" in problem(post("version: 1".ljust(301)), 413)
    problem(post(f"a: &a [{'x' * 100}]\nb: [*a, *a, *a, *a]"), 413)
    problem(post("version: 1", "text/plain"), 415)


def test_the_log_is_filtered_and_paged(any_host, advance):
    root = caller(add_callers(any_host.apply("company")), "root")
    advance(60)
    for n in range(5):
        root.post(f"{V1}/rules", json={**RULE, "to": f"user:u{n}"})

    def revisions(**query):
        found = []
        while True:
            page = root.get(f"{V1}/audit", query_string={"limit": 2, **query}).json
            found += [entry["revision"] for entry in page["entries"]]
            if page["next_cursor"] is None:
                return found
            query["cursor"] = page["next_cursor"]

    fourth = root.get(f"{V1}/audit/4").json["time"]
    assert revisions() == [7, 6, 5, 4, 3, 2, 1]
    assert revisions(actor="root") == [7, 6, 5, 4, 3]
    assert revisions(by_system="true") == [2, 1]
    assert revisions(target="user:u1") == [4]
    assert revisions(kind="department") == [1]
    assert revisions(since=fourth, until=fourth) == [4]
    for query in ("kind=x", "since=soon", "limit=0", "limit=201", "cursor=x", "actor=%00"):
        problem(root.get(f"{V1}/audit?{query}"), 400)
    for revision in (0, 99, 10**30):
        problem(root.get(f"{V1}/audit/{revision}"), 404)


def test_a_large_entry_comes_a_page_at_a_time(company, root):
    keys = [f"read:thing{n}" for n in range(250)]
    company.apply(permissions=keys, rules=[{"to": "signed-in", "allow": keys[-1]}])
    entry = root.get(f"{V1}/audit?limit=1").json["entries"][0]
    assert (entry["size"], len(entry["deltas"])) == (251, 20)
    url, deltas = f"{V1}/audit/{entry['revision']}", entry["deltas"]
    while entry["next_cursor"] is not None:
        entry = root.get(f"{url}?limit=100&cursor={entry['next_cursor']}").json
        deltas += entry["deltas"]
    assert [d["after"].get("key") for d in deltas] == [*keys, None]
    about_one = root.get(f"{url}?target=permission:{keys[-1]}").json["deltas"]
    assert [d["kind"] for d in about_one] == ["permission", "rule"]
    assert root.get(f"{url}?kind=rule").json["deltas"] == deltas[-1:]


def test_a_policy_that_was_cut_short_on_the_way_is_not_applied(root):
    reply = root.post(
        f"{V1}/policy?prune=true",
        data="version: 1\nrules:\n",
        mimetype="application/yaml",
        environ_overrides={"CONTENT_LENGTH": "500", "wsgi.input_terminated": True},
    )
    assert "ends before" in problem(reply, 400)
