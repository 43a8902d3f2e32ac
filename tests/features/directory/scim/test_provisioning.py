"""What a request does to the policy."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import Engine, event

from rbac_admin import find_scim_user
from rbac_admin.engine.records import Department, User
from rbac_admin.features.directory.scim import rows
from rbac_admin.installation import current
from rbac_admin.store import audit_log
from rbac_admin.support.errors import EscalationError
from tests.support.hosts import recorded_queries
from tests.support.scim import ENTERPRISE, GROUP, PATCH, USER, entries, op


def grant(idp, group):
    idp.host.apply(rules=[{"to": f"department:scim:{group}", "allow": "read:order"}])


def test_a_joiner_gets_what_the_group_has_and_a_leaver_is_out_at_once(any_idp, make_idp):
    idp = any_idp
    other_worker = make_idp(idp.app.config["SQLALCHEMY_DATABASE_URI"])
    emails = [{"value": "a@home.example"}, {"value": "ann@example.com", "primary": True}]
    ann = idp.user("ann", displayName="Ann\nLee", emails=emails, phoneNumbers=entries("+1 555"))
    expected = User(f"scim:{ann}", "Ann Lee", "ann@example.com", "+1 555", source="scim")
    assert idp.record(User, ann) == expected
    grant(idp, sales := idp.group("Sales", ann))
    assert other_worker.can(ann)
    idp.patch(f"/Users/{ann}", op("replace", "active", False))
    assert not other_worker.can(ann)
    idp.patch(f"/Users/{ann}", op("replace", value={"active": True, "displayName": "Ann Wu"}))
    assert other_worker.can(ann)
    idp.patch(f"/Groups/{sales}", op("remove", "members"))
    assert not other_worker.can(ann)
    with idp.app.app_context():
        assert idp.host.rbac.verify_audit().problems == ()


def test_values_come_back_as_sent(any_idp):
    sent = {
        "schemas": [USER, ENTERPRISE],
        "userName": " Zoë'%_\\ 😀 ",
        "externalId": "Aa" * 300,
        "name": {"givenName": "张", "familyName": "<b>"},
        "profileUrl": "HTTPS://Example.COM",
        "emails": [{"value": "Z@Corp.LOCAL", "type": "Work"}, {"value": "none", "primary": False}],
        "x509Certificates": entries("YWJj"),
        "title": "",
        ENTERPRISE: {"employeeNumber": "007", "manager": {"value": "x"}},
    }
    id = any_idp.ok(201, "POST", "/Users", sent)["id"]
    found = any_idp.get(f"/Users/{id}")
    assert found == {**sent, "id": id, "meta": found["meta"]}
    member = {"value": id, "display": "Zoë", "type": "User"}
    any_idp.patch(group := f"/Groups/{any_idp.group('G')}", op("add", "members", [member]))
    assert any_idp.get(group)["members"] == [member]


def test_a_real_change_is_one_entry_and_a_repeat_is_none(idp):
    ann, bob = idp.user("ann"), idp.user("bob")
    sales = f"/Groups/{idp.group('Sales')}"
    both = op("add", "members", entries(ann, bob)), op("replace", "displayName", "Trade")
    for request in (
        lambda: idp.patch(sales, *both),
        lambda: idp.patch(sales, op("remove", f'members[value eq "{bob}"]')),
        lambda: idp.ok(200, "PUT", sales, {"schemas": [GROUP], "displayName": "Trade"}),
        lambda: idp.ok(200, "PUT", f"/Users/{ann}", {"schemas": [USER], "userName": "anne"}),
        lambda: idp.patch(f"/Users/{ann}", op("replace", "active", False)),
    ):
        revision = idp.revision()
        request()
        after = idp.everything()
        request()
        assert (after[0], idp.everything()) == (revision + 1, after)
    with idp.app.app_context(), current().database.reading() as connection:
        entry = audit_log.read_entry(connection, after[0])
    assert (entry.actor, entry.door, entry.reason) == (None, "sync", "SCIM provisioning")
    idp.patch(f"/Users/{bob}", op("add", "title", "Clerk"))
    assert (idp.get(f"/Users/{bob}")["title"], idp.revision()) == ("Clerk", after[0])


def test_leaving_active_out_lets_no_leaver_back_in(idp):
    ann = idp.user("ann", active=False)
    idp.patch(f"/Users/{ann}", op("remove", "active"))
    idp.ok(200, "PUT", f"/Users/{ann}", {"schemas": [USER], "userName": "ann"})
    assert idp.record(User, ann).departed


def test_the_limit_on_leavers_holds_nobody_back(make_idp):
    idp = make_idp(RBAC_DIRECTORY_MIN_LEAVERS=0, RBAC_DIRECTORY_MAX_LEAVERS_PERCENT=1)
    people = [idp.user(f"p{n}") for n in range(5)]
    for id in people:
        idp.patch(f"/Users/{id}", op("replace", "active", False))
    assert all(idp.record(User, id).departed for id in people)


def test_whoever_is_deleted_and_created_again_inherits_nothing(any_idp):
    idp = any_idp
    ann = idp.user("ann", externalId="a1")
    grant(idp, sales := idp.group("Sales", ann))
    idp.host.apply(rules=[{"to": f"user:scim:{ann}", "allow": "read:order"}])
    idp.ok(204, "DELETE", f"/Users/{ann}")
    for method in ("GET", "DELETE"):
        idp.ok(404, method, f"/Users/{ann}")
    idp.patch(f"/Users/{ann}", op("replace", "active", True), status=404)
    idp.patch(f"/Groups/{sales}", op("add", "members", entries(ann)), status=400)
    again = idp.user("ann", externalId="a1", id=ann)
    assert (idp.can(ann), idp.can(again), idp.members(sales)) == (False, False, set())


def test_a_deleted_group_gives_nothing_and_is_kept_only_while_in_use(any_idp):
    idp, ann = any_idp, any_idp.user("ann")
    used, unused = idp.group("Sales", ann), idp.group("Other", ann)
    grant(idp, used)
    for group in (used, unused):
        idp.ok(204, "DELETE", f"/Groups/{group}")
    assert idp.record(Department, used).name == "Sales"
    assert idp.record(Department, unused) is None
    assert "groups" not in idp.get(f"/Users/{ann}")
    idp.group("Sales", ann)
    assert not idp.can(ann)


def test_each_way_to_edit_members(idp):
    a, b, c = (idp.user(name) for name in "abc")
    group, in_full = idp.group("G", a, a), f"{GROUP}:members"
    for operations, expected in (
        ([op("add", "members", {"value": b}), op("remove", "members", [])], {a, b}),
        ([op("replace", "members", entries(c))], {c}),
        ([op("add", value={"Members": [{"value": a, "display": "A"}]})], {a, c}),
        ([op("remove", 'members[display eq "A"]')], {c}),
        ([op("add", in_full, entries(a, b)), op("remove", "members", entries(a))], {b, c}),
        ([op("remove", f'members[value eq "{b}" or value eq "nobody"]')], {c}),
        ([op("remove", "members"), op("add", "members", entries(a))], {a}),
        ([op("replace", value={in_full: entries(b)})], {b}),
        ([op("replace", value={GROUP: {"members": entries(c)}})], {c}),
        ([op("replace", value={"members": []})], set()),
    ):  # fmt: skip
        idp.patch(f"/Groups/{group}", *operations)
        assert idp.members(group) == expected, operations


def test_other_records_are_neither_seen_nor_touched(idp):
    group = idp.group("Sales", idp.user("ann"))
    lookalike = "0" * 36
    idp.host.apply(
        departments=[{"id": "hr", "name": "HR"}],
        users=[
            {"id": "lee", "departments": [f"scim:{group}"]},
            {"id": "ldap:kim", "source": "ldap", "departments": [f"scim:{group}"]},
            {"id": f"scim:{lookalike}"},
        ],
    )
    assert idp.get("/")["totalResults"] == 2
    for id in ("lee", "ldap:kim", lookalike):
        idp.ok(404, "DELETE", f"/Users/{id}")
        idp.patch(f"/Groups/{group}", op("add", "members", entries(id)), status=400)
    idp.ok(404, "GET", "/Groups/hr")
    grant(idp, group)
    idp.patch(f"/Groups/{group}", op("replace", "members", []))
    idp.ok(204, "DELETE", f"/Groups/{group}")
    with idp.app.app_context():
        assert all(idp.host.rbac.can(id, "read:order") for id in ("lee", "ldap:kim"))


def test_what_an_administrator_did(idp):
    ann, bob, cy = (idp.user(name) for name in ("ann", "bob", "cy"))
    grant(idp, sales := idp.group("Sales", ann))
    with idp.app.app_context(), idp.host.rbac.change() as change:
        change.update_user(f"scim:{ann}", enabled=False)
        change.remove_user(f"scim:{bob}")
        change.update_user(f"scim:{cy}", source=None)
    idp.patch(f"/Groups/{sales}", op("add", "members", entries(bob)))
    for id in (ann, bob):
        idp.patch(f"/Users/{id}", op("replace", "active", True))
        assert not idp.can(id)
    error = idp.patch(f"/Users/{cy}", op("replace", "active", False), status=409)
    assert "taken over" in error["detail"]
    idp.ok(204, "DELETE", f"/Users/{cy}")
    assert idp.record(User, cy).active


def test_a_repeat_mends_what_was_undone_here(idp):
    ann = idp.user("ann")
    idp.patch(f"/Users/{ann}", op("replace", "active", False))
    revision = idp.revision()
    with idp.app.app_context(), idp.host.rbac.change() as change:
        change.undo(revision)
    idp.patch(f"/Users/{ann}", op("replace", "active", False))
    assert idp.record(User, ann).departed


def test_a_limited_administrator_cannot_edit_what_it_owns(idp):
    ann, sales = f"scim:{idp.user('ann', active=False)}", f"scim:{idp.group('Sales')}"
    idp.host.apply(rules=[{"to": "user:lim", "allow": ["read:rbac", "update:rbac"]}])
    for fields in ({"email": "x@example.com"}, {"source": None}, {"departments": [sales]}):
        with (
            idp.app.app_context(),
            pytest.raises(EscalationError, match="directory owns"),
            idp.host.rbac.change(actor="lim") as change,
        ):
            change.update_user(ann, **fields)


def test_the_rows_and_the_policy_are_saved_together(any_idp, monkeypatch):
    ann, write = any_idp.user("ann"), rows.write
    before = any_idp.everything()

    def write_and_fail(connection, edit):
        write(connection, edit)
        raise OSError("The disk is full.")

    monkeypatch.setattr(rows, "write", write_and_fail)
    for operation in (op("replace", "active", False), op("add", "title", "Clerk")):
        assert "disk" not in any_idp.patch(f"/Users/{ann}", operation, status=500)["detail"]
    assert any_idp.everything() == before


def test_concurrent_requests_lose_nothing(any_idp, make_idp):
    idp = any_idp
    workers = [idp, make_idp(idp.app.config["SQLALCHEMY_DATABASE_URI"])]
    people, group = [idp.user(f"p{n}") for n in range(6)], idp.group("G")

    def work(n):
        worker, id = workers[n % 2], people[n]
        made = worker.send("POST", "/Users", {"schemas": [USER], "userName": "twin"})
        worker.patch(f"/Groups/{group}", op("add", "members", entries(id)))
        worker.patch(f"/Users/{people[0]}", op("add", "roles", entries(f"r{n}")))
        worker.patch(f"/Users/{people[0]}", op("replace", "displayName", f"Name {n}"))
        return made.status_code

    with ThreadPoolExecutor(6) as pool:
        assert sorted(pool.map(work, range(6))) == [201, *[409] * 5]
    first = idp.get(f"/Users/{people[0]}")
    assert (idp.members(group), len(first["roles"])) == (set(people), 6)
    assert idp.record(User, people[0]).name == first["displayName"]


@pytest.mark.parametrize("active", [True, False])
def test_a_user_deleted_while_being_added_to_a_group_stays_out(idp, monkeypatch, active):
    ann, group, lock = idp.user("ann", active=active), idp.group("G"), audit_log.lock_head

    def delete_first(connection):
        monkeypatch.setattr(audit_log, "lock_head", lock)
        with ThreadPoolExecutor(1) as pool:
            pool.submit(idp.ok, 204, "DELETE", f"/Users/{ann}").result()
        return lock(connection)

    monkeypatch.setattr(audit_log, "lock_head", delete_first)
    idp.patch(f"/Groups/{group}", op("add", "members", entries(ann)), status=400)
    assert idp.members(group) == set()


@pytest.mark.slow
def test_one_member_costs_the_same_in_any_group(any_idp, request):
    idp = any_idp
    on_sqlite = idp.app.config["SQLALCHEMY_DATABASE_URI"].startswith("sqlite")
    ann = idp.user("ann")
    groups = [idp.crowd("Few", 3), idp.crowd("Many", 50_000 if on_sqlite else 2000)]
    counted = []

    def count_rows(connection, cursor, statement, parameters, context, many):
        if on_sqlite and statement.lstrip().startswith("SELECT"):  # Its driver does not count.
            counted.append(len(cursor.connection.execute(statement, parameters).fetchall()))
        else:
            counted.append(cursor.rowcount)

    def cost(group):
        counted.clear()
        with recorded_queries() as queries:
            for operation in (
                op("Add", "members", entries(ann)),
                op("Remove", "members", entries(ann)),
                op("add", value={"members": entries(ann)}),
                op("remove", f'members[value eq "{ann}"]'),
            ):
                idp.ok(
                    204,
                    "PATCH",
                    f"/Groups/{group}",
                    {"schemas": [PATCH], "Operations": [operation]},
                )
            idp.get(f"/Groups/{group}", excludedAttributes="members")
        return len(queries), sum(max(rows, 0) for rows in counted)

    for group in groups:
        grant(idp, group)
    event.listen(Engine, "after_cursor_execute", count_rows)
    request.addfinalizer(lambda: event.remove(Engine, "after_cursor_execute", count_rows))
    cost(groups[0])  # Fills the caches.
    few, many = map(cost, groups)
    assert few == many
    assert 0 < many[1] < 200


def test_finding_a_user(any_idp):
    idp = any_idp
    kim = idp.user("Kim@example.com", externalId="K1", active=False)
    idp.ok(204, "DELETE", f"/Users/{idp.user('gone')}")
    for name in ("one", "two"):
        idp.user(name, externalId="shared")
    idp.ok(201, "POST", "/Groups", {"schemas": [GROUP], "displayName": "G", "externalId": "K1"})
    with idp.app.app_context():
        assert find_scim_user("userName", "kim@EXAMPLE.com") == f"scim:{kim}"
        assert find_scim_user("externalId", "K1") == f"scim:{kim}"
        for value in ("k1", "K1 ", "shared", "", None, "\0", "\ud800"):
            assert find_scim_user("externalId", value) is None
        for value in ("\N{KELVIN SIGN}im@example.com", "gone"):
            assert find_scim_user("userName", value) is None
