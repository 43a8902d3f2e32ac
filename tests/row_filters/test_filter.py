"""``filter`` against ``can``, row by row, on real databases."""

import enum
import os
import random
import sqlite3
import subprocess
import sys
import uuid
from datetime import timedelta

import pytest
import sqlalchemy as sa
from sqlalchemy import event, orm
from sqlalchemy.dialects import mssql, mysql, postgresql
from sqlalchemy.ext.hybrid import hybrid_property

from rbac_admin import InvalidCheck
from rbac_admin.engine.check_arguments import as_text
from rbac_admin.support import clock
from tests.support import edits
from tests.support.databases import KINDS, scratch_database
from tests.support.hosts import ROOT, Host, recorded_queries


class Colour(enum.Enum):
    RED = "red"
    red = "RED"
    GREEN = 2


class Level(enum.IntEnum):
    LOW = 1
    HIGH = 2


class Guid(sa.TypeDecorator):
    impl = sa.CHAR(32)
    cache_ok = True

    def load_dialect_impl(self, dialect):
        return postgresql.UUID() if dialect.name == "postgresql" else sa.CHAR(32)

    def process_bind_param(self, value, dialect):
        return value and (str(value) if dialect.name == "postgresql" else value.hex)

    def process_result_value(self, value, dialect):
        return value and uuid.UUID(str(value))


class LowerOnWrite(sa.TypeDecorator):
    impl = sa.String(40)
    cache_ok = True

    def process_bind_param(self, value, dialect):
        return value and value.lower()


class Ticket(sa.TypeDecorator):
    impl = sa.Integer
    cache_ok = True
    python_type = str

    def process_bind_param(self, value, dialect):
        return value and int(value[2:])

    def process_result_value(self, value, dialect):
        return value and f"T-{value}"


class ByName(sa.TypeDecorator):
    impl = sa.String(10)
    cache_ok = True

    def __init__(self, members):
        super().__init__()
        self.members = members

    def process_bind_param(self, value, dialect):
        return value and value.name

    def process_result_value(self, value, dialect):
        return value and self.members[value]


class Base(orm.DeclarativeBase):
    pass


LOOSE = (
    sa.String(40)
    .with_variant(sa.String(40, collation="NOCASE"), "sqlite")
    .with_variant(sa.String(40, collation="loose"), "postgresql")
    .with_variant(mysql.VARCHAR(40, charset="utf8mb4", collation="utf8mb4_general_ci"), "mysql")
)
LATIN = sa.String(40).with_variant(mysql.VARCHAR(40, charset="latin1"), "mysql")
UUIDS = [uuid.UUID(f"{c * 8}-0000-4000-8000-00000000000{c}") for c in "abc"]
AWKWARD = ["o'b", 'a"b', "a\\", "%s", "%(id)s", ":id", "?", "{a,b}", "NULL", "') OR 1=1 --", "😀"]
# Each field's type and the values in its rows.
FIELDS = {
    "number": (sa.Integer, [0, 7, -7, 2**31 - 1]),
    "big": (sa.BigInteger, [7, 2**53, 2**53 + 1, 2**63 - 1, -(2**63)]),
    "text": (LOOSE, ["north", "North", "north ", "nörth", "", " ", "7", "07", "北", *AWKWARD]),
    "latin": (LATIN, ["north", "NORTH", "nörth", "?"]),
    "padded": (sa.CHAR(6), ["north", "North", "abcdef"]),
    "native": (sa.Uuid, UUIDS),
    "native_text": (sa.Uuid(as_uuid=False), [str(UUIDS[0]), str(UUIDS[1]).upper()]),
    "hex": (sa.Uuid(native_uuid=False), UUIDS),
    "hex_text": (sa.Uuid(as_uuid=False, native_uuid=False), [str(UUIDS[0]), str(UUIDS[1]).upper()]),
    "flag": (sa.Boolean, [True, False]),
    "level": (sa.Enum(Level), list(Level)),
    "colour": (sa.Enum(Colour, native_enum=False), list(Colour)),
    "word": (sa.Enum("north", "7", "1", name="word"), ["north", "7", "1"]),
    "guid": (Guid, UUIDS),
    "lower": (LowerOnWrite, ["North", "south"]),
    "ticket": (Ticket, ["T-7", "T-8"]),
    "named": (ByName(Colour), list(Colour)),
}
NEAR_MISSES = [
    *("07", "7.0", "+7", " 7", "7 ", "-0", "٧", "abc", "7abc", "1e0", "True", "1", "None", "LOW"),
    *(str(2**31), str(2**63), str(2**64), "9" * 400, "NORTH", "north  ", "T-07", "X-7", "😀"),
    *(UUIDS[0].hex, str(UUIDS[1]).upper(), "00000000-0000-f000-0000-000000000001"),
]
Sample = type(
    "Sample",
    (Base,),
    {
        "__tablename__": "sample",
        "id": orm.mapped_column("sample_no", sa.Integer, primary_key=True, autoincrement=False),
        **{
            name: orm.mapped_column(f"c_{name}", kind, index=True)
            for name, (kind, _) in FIELDS.items()
        },
    },
)


class Order(Base):
    __tablename__ = "orders"
    number = orm.mapped_column(sa.Integer, primary_key=True, autoincrement=False)
    id = orm.synonym("number")
    owner = orm.mapped_column("seller", LOOSE)
    dept = orm.mapped_column(sa.String(10))
    sample = orm.relationship(Sample, primaryjoin=orm.foreign(number) == Sample.id, viewonly=True)

    @hybrid_property
    def shouted(self):
        return self.owner.upper()


@pytest.fixture(scope="module", params=KINDS)
def filled(request, tmp_path_factory):
    with scratch_database(request.param, tmp_path_factory.mktemp("filter")) as url:
        host = Host(url).apply(permissions=["read:thing"])
        with host.app.app_context():
            session = host.db.session
            if request.param == "postgres":
                loose = "provider = icu, locale = 'und-u-ks-level1', deterministic = false"
                session.execute(sa.text(f"CREATE COLLATION loose ({loose})"))
            Base.metadata.create_all(session.connection())
            for i in range(len(FIELDS["text"][1]) + 1):
                row = {
                    name: [*values, None][i % (len(values) + 1)]
                    for name, (_, values) in FIELDS.items()
                }
                session.add(Sample(id=i, **row))
            owners = [*edits.USERS, *edits.EMAILS, "U1", "u1 "]
            rng = random.Random(0)
            for i in range(1, 41):
                dept = rng.choice([*edits.DEPARTMENTS, "D1", None])
                session.add(Order(id=i, owner=rng.choice(owners), dept=dept))
            session.commit()
        yield host
        host.close()


@pytest.fixture
def host(filled):
    with filled.app.app_context():
        if filled.db.engine.name == "sqlite":
            # Debian raises this limit; most builds do not.
            event.listen(filled.db.engine, "checkout", stock_limit)
        yield filled


def stock_limit(connection, *_rest):
    connection.setlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER, 32_766)


def limit_to(host, **lists):
    """``only`` is allowed the rows in the scope, and ``but`` all the others."""
    match = [{"resource": "thing", "field": name, "in": values} for name, values in lists.items()]
    rules = [
        {"to": "user:only", "allow": "read:thing", "objects": "listed"},
        {"to": "user:but", "allow": "read:thing"},
        {"to": "user:but", "deny": "read:thing", "objects": "listed"},
    ]
    scopes = [{"name": "listed", "match": match}]
    users = [{"id": user, "enabled": True} for user in ("only", "but")]
    sections = {"permissions": ["read:thing"], "users": users, "scopes": scopes, "rules": rules}
    with host.rbac.change() as change:
        change.apply({"version": 1, **sections})


def agreed(host, user, rows, model=Sample, key="read:thing", domain=None):
    """The ids that ``can`` allows, once ``filter`` has said the same of every row."""
    policy = host.rbac.snapshot()
    condition = policy.filter(user, key, model, domain=domain)
    expected = {row.id for row in rows if policy.can(user, key, domain=domain, obj=row)}
    assert set(host.db.session.scalars(sa.select(model.id).where(condition))) == expected
    others = set(host.db.session.scalars(sa.select(model.id).where(~condition)))
    assert others == {row.id for row in rows} - expected
    return expected


def loaded(host, model=Sample):
    rows = host.db.session.scalars(sa.select(model)).all()
    host.db.session.expunge_all()
    return rows


@pytest.mark.parametrize("field", FIELDS)
def test_each_type_compares_as_can_does(host, field):
    rows = loaded(host)
    texts = sorted({as_text(v) for row in rows if (v := getattr(row, field)) is not None})
    for listed in (texts[::2], texts[1::2], [*texts[-1:], *NEAR_MISSES]):
        limit_to(host, **{field: listed})
        allowed = agreed(host, "only", rows)
        assert 0 < len(allowed) < len(rows)
        assert agreed(host, "but", rows) == {row.id for row in rows} - allowed


def test_numbers_match_only_their_own_spelling(host):
    limit_to(host, number=["07", "7.0", "abc", "7abc", "", str(2**31 + 7), str(2**70)])
    rows = loaded(host)
    assert agreed(host, "only", rows) == set()
    assert len(agreed(host, "but", rows)) == len(rows)


@pytest.mark.thorough
def test_random_policies(host):
    rows = loaded(host, Order)
    alias, partial = orm.aliased(Order), 0
    for seed in range(4):
        rng = random.Random(seed)
        edits.build_world(host.rbac, rng, clock.now() + timedelta(minutes=5), edits=12)
        for _ in range(4):
            # Few of the general edits are limited to objects, and those are the point here.
            with host.rbac.change() as change:
                people = ["signed-in", "department:d1", f"user:{rng.choice(edits.USERS)}"]
                roles = [role["name"] for role in host.rbac.export()["roles"]]
                limits = ["order:1", "order:2", *edits.SCOPES]
                for rule in (change.allow, change.allow, change.deny):
                    holder = rng.choice([*people, f"role:{rng.choice(roles)}"])
                    rule(holder, "*:order", objects=rng.choice(limits))
                change.assign(rng.choice(people), rng.choice(roles), objects=rng.choice(limits))
                change.update_scope(rng.choice(edits.SCOPES), match=rng.sample(edits.CONDITIONS, 3))
                change.update_user(rng.choice(edits.USERS), departments=[rng.choice(["d0", "d1"])])
            for user in [*edits.USERS, None]:
                model, domain = rng.choice([Order, alias]), rng.choice(edits.DOMAINS)
                partial += 0 < len(agreed(host, user, rows, model, "read:order", domain)) < 40
    assert partial > 30
    with host.rbac.change() as change:
        change.apply({"version": 1, "rules": [], "assignments": []}, prune=True)


@pytest.mark.thorough
def test_fifty_thousand_values(host):
    rows = loaded(host)
    many = range(100, 50_100)
    lists = {
        "id": [1, *many],
        "text": ["North", *(f"v{n}" for n in many)],
        "latin": ["nörth", *(f"v{n}" for n in many[:2000])],
        "native": [UUIDS[2], *(uuid.UUID(int=n, version=4) for n in many[:2000])],
    }
    limit_to(host, **lists)
    assert 0 < len(agreed(host, "only", rows)) < len(rows)
    assert 0 < len(agreed(host, "but", rows)) < len(rows)


@pytest.mark.thorough
def test_more_alternatives_than_sqlite_nests(host):
    limit_to(host, flag=[True])
    with host.rbac.change() as change:
        for n in range(1100):
            change.add_role(f"keeper-{n}")
            change.allow(f"role:keeper-{n}", "read:thing", objects="listed")
            change.assign("user:keeper", f"keeper-{n}", objects=f"thing:{n}")
    condition = host.rbac.filter("keeper", "read:thing", Sample)
    found = host.db.session.scalars(sa.select(Sample.id).where(condition))
    assert set(found) == {row.id for row in loaded(host) if row.flag}


@pytest.mark.parametrize(
    ("field", "size"),
    [
        ("number", 1),
        ("number", 30),
        ("text", 1),
        ("text", 30),
        ("latin", 1),
        ("native", 30),
        ("hex", 1),
        ("level", 1),
    ],
)
def test_the_index_is_used(host, field, size):
    filler = [str(uuid.UUID(int=n, version=4)) if field != "number" else n for n in range(1, size)]
    limit_to(host, **{field: [as_text(FIELDS[field][1][0]), *filler]})
    session, name = host.db.session, host.db.engine.name
    session.execute(sa.insert(Sample.__table__), [{"sample_no": n} for n in range(1000, 1300)])
    if name == "postgresql":
        session.execute(sa.text("SET LOCAL enable_seqscan = off"))
    query = sa.select(Sample).where(host.rbac.filter("only", "read:thing", Sample))
    connection, plans = session.connection(), []

    @event.listens_for(connection, "before_cursor_execute")
    def explain(_connection, cursor, statement, values, *_rest):
        cursor.execute(f"EXPLAIN {'QUERY PLAN' if name == 'sqlite' else ''} {statement}", values)
        plans.extend(cursor.fetchall())

    assert session.scalars(query).first()
    index, plan = f"ix_sample_c_{field}", "\n".join(map(str, plans))
    # A search for the values: "is not null" alone could walk the index too.
    if name == "sqlite":
        assert f"USING INDEX {index} (c_{field}=?)" in plan
    elif name == "postgresql":
        assert index in plan
        assert any("Index Cond" in line and " = " in line for (line,) in plans)
    else:
        assert any(row[5] == index and int(row[8]) <= 40 for row in plans), plan


def test_it_fits_wherever_a_condition_does(host):
    limit_to(host, text=["north", *AWKWARD], number=[7])
    session, rows = host.db.session, loaded(host)
    expected = agreed(host, "only", rows)
    with recorded_queries() as statements:
        condition = host.rbac.filter("only", "read:thing", Sample)
    assert not [sql for sql in statements if "sample" in sql]
    assert "sample.c_text" in str(condition)
    flags = dict(session.execute(sa.select(Sample.id, condition)).all())
    assert flags == {row.id: row.id in expected for row in rows}
    alias = orm.aliased(Sample)
    for user, ids in [("only", expected), ("but", set(flags) - expected)]:
        # The second user must not be given the first one's statement from a cache.
        criteria = orm.with_loader_criteria(Sample, host.rbac.filter(user, "read:thing", Sample))
        assert {row.id for row in session.scalars(sa.select(Sample).options(criteria))} == ids
        joined = sa.select(Order).options(orm.joinedload(Order.sample), criteria).limit(40)
        assert {order.sample.id for order in session.scalars(joined) if order.sample} == ids - {0}
        session.expunge_all()
    pairs = sa.select(alias.id).join(Sample, Sample.id == 0)
    pairs = pairs.where(host.rbac.filter("only", "read:thing", alias))
    assert set(session.scalars(pairs)) == expected
    assert session.execute(sa.update(Sample).where(condition).values(big=1)).rowcount == len(
        expected
    )
    session.rollback()
    limit_to(host, c_number=[7])
    table = Sample.__table__
    found = session.execute(table.select().where(host.rbac.filter("only", "read:thing", table)))
    assert {row.c_number for row in found} == {7}


@pytest.mark.slow
def test_the_sql_is_the_same_in_every_process():
    script = """if True:
        import sqlalchemy as sa
        from rbac_admin.engine.formula import In
        from rbac_admin.row_filters.conditions import rows_where
        table = sa.table("t", *(sa.column(name, sa.String) for name in "abcdef"))
        a, b, c, d, e, f = (In("object", name, frozenset("uvwxyz")) for name in "abcdef")
        condition = rows_where((a | b | c) & ~(d | e) & ~f | a & f, table)
        print(condition.compile(compile_kwargs={"literal_binds": True}))
    """
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", script], cwd=ROOT, env={**os.environ, "PYTHONHASHSEED": seed}
        )
        for seed in "12"
    }
    (sql,) = outputs
    assert b"'u', 'v', 'w', 'x', 'y', 'z'" in sql


class LowerOnRead(LowerOnWrite):
    cache_ok = True
    python_type = str

    def process_result_value(self, value, dialect):
        return value and value.lower()


class Salted(sa.TypeDecorator):
    impl = sa.Text
    cache_ok = True

    def process_bind_param(self, value, dialect):
        return uuid.uuid4().hex + value

    def process_result_value(self, value, dialect):
        return value and value[32:]


class NeverNull(sa.TypeDecorator):
    impl = sa.Text
    cache_ok = True

    def process_result_value(self, value, dialect):
        return value or "none"


@pytest.fixture
def small_host(make_host):
    host = make_host("sqlite://")
    with host.app.app_context():
        yield host


@pytest.mark.parametrize(
    "kind",
    [sa.Float, sa.Numeric, sa.DateTime, sa.JSON, sa.PickleType, LowerOnRead, Salted, NeverNull],
)
def test_a_type_that_cannot_be_exact_is_refused(small_host, kind):
    limit_to(small_host, odd=["1"])
    table = sa.table("things", sa.column("odd", kind))
    with pytest.raises(InvalidCheck, match=rf"things\.odd has the type {kind.__name__}"):
        small_host.rbac.filter("but", "read:thing", table)


def test_mistakes_are_named(small_host):
    rbac = small_host.rbac
    for field in ("region", "seller", "shouted", "metadata"):
        limit_to(small_host, **{field: []})
        with pytest.raises(InvalidCheck, match=f'Order has no column "{field}"'):
            rbac.filter("but", "read:thing", Order)
    with pytest.raises(InvalidCheck, match="Expected a model class"):
        rbac.filter("nobody", "read:thing", Order())
    limit_to(small_host, dept=["a"])
    with pytest.raises(InvalidCheck, match="on mssql"):
        rbac.filter("but", "read:thing", Order).compile(dialect=mssql.dialect())
