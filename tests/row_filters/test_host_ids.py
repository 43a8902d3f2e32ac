"""Where a model is exposed, it says what an id is."""

import re
import uuid

import pytest
import sqlalchemy as sa
from sqlalchemy import orm
from sqlalchemy.dialects import mysql

from rbac_admin import InvalidChange, NotAllowed, SetupError, require
from tests.support.api import caller
from tests.support.databases import on_server, run_sql
from tests.support.hosts import recorded_queries

ONE = uuid.UUID("0f8fad5b-d9cb-469f-a165-70867728950e")
TWO = uuid.UUID("7c9e6679-7425-40de-944b-e07fc1f90ae7")
UUID_SPELLINGS = [ONE.hex, str(ONE).upper(), f"{{{ONE}}}", ONE.urn]


class Guid(sa.TypeDecorator):
    impl = sa.String(32)
    cache_ok = True

    def process_bind_param(self, value, dialect):
        return value and value.hex

    def process_result_value(self, value, dialect):
        return value and uuid.UUID(value)


def model(host, kind, *ids, key="id", name="doc", **columns):
    attributes = {key: sa.Column(kind, primary_key=True), "owner": sa.Column(sa.String(40))}
    made = type(name.title(), (host.db.Model,), attributes | columns)
    if name == "person":
        host.rbac.expose_users(made, label="owner", id=key)
    else:
        host.rbac.expose(made, name, fields=["owner"])
    with host.app.app_context():
        host.db.create_all()
        host.db.session.add_all(made(**{key: id}) for id in ids)
        host.db.session.commit()
    return made


def rules(host, *stated, **sections):
    return host.apply(permissions=["read:doc"], rules=list(stated), **sections)


def allow(to="user:ann", **limits):
    return {"to": to, "allow": "read:doc", **limits}


def deny(to="user:ann", **limits):
    return {"to": to, "deny": "read:doc", **limits}


def answers(host, user="ann", **check):
    """The answer, which every way of asking has to agree on."""
    with host.app.app_context():
        allowed = host.rbac.can(user, "read:doc", **check)
        assert host.rbac.explain(user, "read:doc", **check).allowed == allowed
        assert bool(host.rbac.who_can("read:doc", **check)) == allowed
    return allowed


@pytest.mark.parametrize(
    ("kind", "ids", "spellings"),
    [
        (sa.Integer, (7, 8), ["07", "+7", " 7", "7 ", "0" * 5000 + "7"]),
        (sa.Uuid, (ONE, TWO), UUID_SPELLINGS),
        (sa.Uuid(as_uuid=False), (str(ONE), str(TWO)), UUID_SPELLINGS),
        (Guid, (ONE, TWO), UUID_SPELLINGS),
    ],
    ids=["integer", "uuid", "uuid as text", "decorated"],
)
@pytest.mark.parametrize("limit", ["objects", "domain"])
def test_a_rule_holds_for_every_spelling_of_its_id(host, kind, ids, spellings, limit):
    model(host, kind, *ids)
    named = {limit: f"doc:{ids[0]}"}

    def checks(id):
        return (
            [{"obj": id}, {"obj": {"id": id}}] if limit == "objects" else [{"domain": f"doc:{id}"}]
        )

    rules(host, allow(**named))
    assert all(answers(host, **check) for id in spellings for check in checks(id))
    assert not any(answers(host, **check) for check in checks(ids[1]))
    rules(host, allow(), deny(**named))
    assert not any(answers(host, **check) for id in spellings for check in checks(id))
    assert all(answers(host, **check) for check in checks(ids[1]))


@pytest.mark.parametrize(
    "lookalike",
    ["7.0", "7e0", "7abc", "0x7", "7-habits", "0_7", "7_0", "\u0667", "70e-001", "6." + "9" * 20],
)
def test_what_a_lax_database_reads_as_an_id_meets_its_deny_and_not_its_allow(host, lookalike):
    model(host, sa.Integer, 7)
    assert not answers(rules(host, allow(objects="doc:7")), obj=lookalike)
    assert not answers(rules(host, allow(), deny(objects="doc:7")), obj=lookalike)
    assert answers(host, obj="new")


def test_no_url_serves_a_denied_row(any_host):
    doc = model(any_host, sa.Integer, 7, 8)

    @any_host.app.get("/docs/<id>")
    @require("read:doc", obj="id")
    def show(id):
        return str(any_host.db.get_or_404(doc, int(id)).id)

    rules(any_host, allow(), deny(objects="doc:7"), allow("user:app") | {"allow": "*:rbac"})
    ann, app = any_host.client("ann"), caller(any_host, "app")
    assert [ann.get(f"/docs/{id}").status_code for id in ("08", "7", "07")] == [200, 403, 403]
    check = {"user": "ann", "permission": "read:doc", "object": "07"}
    assert app.post("/rbac/api/v1/check", json=check).json["allowed"] is False
    page = any_host.client("app").get("/rbac/permissions/show?key=read:doc&tab=people&object=07")
    assert "id=ann" not in page.text
    assert "id=ann" in any_host.client("app").get(page.request.url.replace("07", "08")).text


def test_text_is_read_by_the_columns_collation(any_host, database_url):
    dialect = sa.make_url(database_url).get_backend_name()
    kind, other = {
        "sqlite": (sa.String(20, collation="NOCASE"), "SECRET"),
        "postgresql": (sa.String(20, collation="nocase"), "SECRET"),
        "mysql": (sa.String(20), "S\u00c9CRET "),
    }[dialect]
    if dialect == "postgresql":
        rules_of_icu = "provider = icu, locale = 'und-u-ks-level2', deterministic = false"
        run_sql(database_url, f"CREATE COLLATION IF NOT EXISTS nocase ({rules_of_icu})")
    model(any_host, kind, "secret", "public")
    rules(any_host, allow())
    with any_host.app.app_context():
        any_host.rbac.can("ann", "read:doc")
        with recorded_queries() as queries:
            assert any_host.rbac.can("ann", "read:doc", obj=other)
    assert queries == []
    rules(any_host, deny(objects="doc:secret"))
    assert [answers(any_host, obj=id) for id in (other, "public", "none")] == [False, True, True]


@on_server("mysql")
def test_a_rule_is_saved_in_the_rows_own_case(any_host):
    doc = model(any_host, sa.String(20), "secret")
    assert not answers(rules(any_host, allow(), deny(objects="doc:SECRET")), obj=doc(id="secret"))


def test_exact_text_has_one_spelling(host):
    model(host, sa.String(20), "7", "07")
    rules(host, allow(), deny(objects="doc:7"))
    assert [answers(host, obj=id) for id in ("7", "07")] == [False, True]


def test_what_is_saved_takes_the_models_spelling(host):
    model(host, sa.Integer, 7)
    model(host, sa.Uuid, ONE, name="person")
    stated = {
        "version": 1,
        "permissions": ["read:doc"],
        "roles": [{"name": "reader"}],
        "users": [{"id": ONE.hex, "name": "Ann"}],
        "scopes": [{"name": "some", "match": [{"resource": "doc", "in": ["07", "7", "x"]}]}],
        "rules": [deny(f"user:{ONE.hex}", objects="doc:07")],
        "assignments": [{"to": f"user:{ONE.urn}", "role": "reader", "domain": "doc:007"}],
        "owners": [{"to": f"user:{ONE.hex}", "role": "reader", "domain": "doc:+7"}],
    }
    with host.app.app_context():
        for expected_to_change in (True, False):
            with host.rbac.change() as change:
                change.apply(stated, prune=True)
            assert (bool(change.diff), change.warnings) == (expected_to_change, [])
        saved = host.rbac.export()
        assert saved["users"] == [{"id": str(ONE), "name": "Ann"}]
        assert saved["scopes"][0]["match"][0]["in"] == ["7", "x"]
        assert (saved["rules"][0]["to"], saved["rules"][0]["objects"]) == (f"user:{ONE}", "doc:7")
        for section in ("assignments", "owners"):
            assert saved[section] == [{"to": f"user:{ONE}", "role": "reader", "domain": "doc:7"}]
        with host.rbac.change() as change:
            change.revoke(f"user:{ONE.hex}", "read:doc", objects="doc:07")
        assert not host.rbac.export().get("rules")
        with host.rbac.change() as change:
            change.forget_object("doc:07")
        assert not host.rbac.export().get("assignments")
        with pytest.raises(InvalidChange, match="already exists"), host.rbac.change() as change:
            change.add_user(ONE.hex)


def test_a_user_is_the_same_under_any_spelling(host):
    model(host, sa.Integer, 7, name="person")
    rules(host, allow("signed-in"))
    with host.app.app_context():
        assert host.rbac.can("07", "read:doc")
        for enabled in (False, True):
            with host.rbac.change() as change:
                change.update_user("007", enabled=enabled)
            assert [host.rbac.can(id, "read:doc") for id in (7, "07")] == [enabled, enabled]
        with host.rbac.change() as change:
            change.add_user("0007", service=True)
            change.remove_user("07")
        assert [host.rbac.can(id, "read:doc") for id in (7, "0007")] == [False, True]


def test_what_was_stored_in_another_spelling_means_what_it_did(make_host):
    before = make_host()
    rules(
        before,
        allow("role:reader", objects="doc:08"),
        allow("user:01"),
        deny("user:01", objects="doc:07"),
        roles=[{"name": "reader"}],
        assignments=[{"to": "user:2", "role": "reader"}],
    )
    host = make_host()
    model(host, sa.Integer, 7, 8)
    model(host, sa.Integer, 1, 2, name="person")
    with host.app.app_context():
        with host.rbac.change() as change:
            change.rename_role("reader", "viewer")
        assert 'spells the id "doc:08" as "doc:8"' in change.warnings[0]
        can = host.rbac.can
        assert [can(2, "read:doc", obj=id) for id in ("08", 8)] == [True, False]
        assert [can("01", "read:doc", obj=id) for id in ("07", 8)] == [False, True]
        assert not can(1, "read:doc", obj=8)


def test_the_command_says_when_an_id_is_nobodys(host):
    model(host, sa.Uuid, ONE, name="person")
    run = host.app.test_cli_runner().invoke
    right = run(args=["rbac", "assign", ONE.hex, "administrator", "--superuser"])
    wrong = run(args=["rbac", "assign", "ann", "administrator"])
    assert "No user" not in right.output
    assert 'No user of the app has the id "ann"' in wrong.output
    with host.app.app_context():
        assert host.rbac.can(ONE, "update:rbac")


def test_a_key_of_any_name_is_the_id(any_host):
    doc = model(any_host, sa.Integer, 1, 2, 3, key="number")
    scope = {"name": "own", "match": [{"resource": "doc", "field": "owner", "is": "user"}]}
    rules(any_host, allow(objects="doc:1"), allow(objects="own"), scopes=[scope])
    with any_host.app.app_context():
        session, rbac = any_host.db.session, any_host.rbac
        session.get(doc, 3).owner = "ann"
        rows = session.scalars(sa.select(doc).order_by(doc.number)).all()
        assert [rbac.can("ann", "read:doc", obj=row) for row in rows] == [True, False, True]
        assert rbac.can("ann", "read:doc", obj={"number": "01"})
        alias = orm.aliased(doc)
        for source, number in (doc, doc.number), (alias, alias.number), (doc.__table__, doc.number):
            query = sa.select(number).where(rbac.filter("ann", "read:doc", source))
            assert sorted(session.scalars(query)) == [1, 3]
        session.delete(rows[0])
        session.commit()
        assert not rbac.can("ann", "read:doc", obj=1)


def columns(**more):
    return {"shop": sa.Column(sa.String(9), primary_key=True), **more}


@pytest.mark.parametrize(
    ("attributes", "cause"),
    [
        (lambda: columns(id=sa.Column(sa.Integer, primary_key=True)), "neither the whole primary"),
        (lambda: columns(id=sa.Column(sa.Integer)), "nor declared unique"),
        (lambda: columns(number=sa.Column(sa.Integer, primary_key=True)), "several columns"),
        (lambda: columns(id=property(lambda row: row.shop)), "is not a column"),
    ],
)
def test_a_model_whose_rows_cannot_be_told_apart_is_refused(host, attributes, cause):
    invoice = type("Invoice", (host.db.Model,), attributes())
    with pytest.raises(SetupError, match=f"{cause}.*forget_deleted=False"):
        host.rbac.expose(invoice, "invoice")
    host.rbac.expose(invoice, "invoice", fields=["shop"], forget_deleted=False)
    with host.app.app_context():
        assert not host.rbac.can("ann", "read:invoice", obj="1")


@pytest.mark.parametrize("bulk", [False, True])
@pytest.mark.parametrize("way", ["unique", "joined"])
def test_a_composite_key_is_followed_by_an_id_that_is_unique(host, way, bulk):
    class Doc(host.db.Model):
        shop = sa.Column(sa.String(9), primary_key=True)
        number = sa.Column(sa.Integer, primary_key=True)
        joined = shop + "/" + sa.cast(number, sa.String)
        id = orm.column_property(joined) if way == "joined" else sa.Column(sa.Text, unique=True)
        del joined

    host.rbac.expose(Doc, "doc")
    rules(host, allow(), deny(objects="doc:north/1"), deny(objects="doc:south/1"))
    with host.app.app_context():
        session = host.db.session
        host.db.create_all()
        session.add_all(Doc(shop=shop, number=1, id=f"{shop}/1") for shop in ("north", "south"))
        session.commit()
        if bulk:
            session.execute(sa.delete(Doc).where(Doc.shop == "north"))
        else:
            session.delete(session.get(Doc, ("north", 1)))
        session.commit()
    assert [answers(host, obj=id) for id in ("north/1", "south/1")] == [True, False]


@pytest.mark.parametrize(
    ("field", "told"),
    [("ownr", 'no column "ownr".*Did you mean "owner"'), ("price", "type Float"), ("owner", None)],
)
def test_a_scope_on_a_field_that_no_list_can_use_is_pointed_out(host, field, told):
    model(host, sa.Integer, price=sa.Column(sa.Float))
    with host.app.app_context(), host.rbac.change() as change:
        change.add_scope("some", match={"resource": "doc", "field": field, "in": ["1"]})
        change.add_scope("other", match={"resource": "note", "field": field, "in": ["1"]})
    assert [bool(re.search(told, one)) for one in change.warnings] == [True] * bool(told)


def test_a_host_that_spells_its_users_otherwise_keeps_its_guards_and_its_own_rows(make_host):
    host = make_host(identity=lambda person: person.id.hex)
    person = model(host, sa.Uuid, ONE, name="person")
    own = {"name": "own", "match": [{"resource": "doc", "field": "owner", "is": "user"}]}
    owners = [{"to": f"user:{ONE.hex}", "role": "reader"}]
    rules(host, allow("signed-in"), deny("signed-in", objects="own"), scopes=[own])
    host.apply(roles=[{"name": "reader"}], owners=owners)
    with host.app.app_context():
        ann = host.db.session.get(person, ONE)
        owned_by = (ONE.hex, str(ONE), TWO.hex)
        allowed = [host.rbac.can(ann, "read:doc", obj={"owner": one}) for one in owned_by]
        assert allowed == [False, False, True]
        assert host.rbac.assignable(ann) == ["reader"]
        with host.rbac.change(ann) as change:
            change.assign(f"user:{TWO.hex}", "reader")
        with pytest.raises(NotAllowed), host.rbac.change(ann) as change:
            change.assign(f"user:{ONE.hex}", "reader")


def test_a_subclass_with_an_id_of_its_own_is_known_by_the_exposed_key(host):
    doc = model(host, sa.Integer, key="number")

    class Memo(doc):
        __tablename__ = "memo"
        id = sa.Column(sa.Integer)
        number = sa.Column(sa.ForeignKey("doc.number"), primary_key=True)

    rules(host, allow(), deny(objects="doc:1"))
    with host.app.app_context():
        host.db.create_all()
        memos = [Memo(number=1, id=2), Memo(number=2, id=1)]
        host.db.session.add_all(memos)
        assert [host.rbac.can("ann", "read:doc", obj=memo) for memo in memos] == [False, True]
        query = sa.select(Memo.number).where(host.rbac.filter("ann", "read:doc", Memo))
        assert host.db.session.scalars(query).all() == [2]


@on_server("mysql")
def test_an_id_that_the_columns_character_set_lacks_is_no_row(any_host):
    model(any_host, mysql.VARCHAR(20, charset="latin1"), "secret")
    assert answers(rules(any_host, allow(), deny(objects="doc:secret")), obj="\u4e2d")
