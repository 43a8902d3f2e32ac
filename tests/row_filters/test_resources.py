import uuid

import pytest
import sqlalchemy as sa
from sqlalchemy import orm

from rbac_admin import RBAC, SetupError
from tests.support.databases import SERVERS


@pytest.fixture
def invoice():
    class Base(orm.DeclarativeBase):
        pass

    class Invoice(Base):
        __tablename__ = "invoices"
        key = orm.mapped_column(sa.Uuid, primary_key=True)
        id = orm.synonym("key")
        title = orm.mapped_column(sa.Text)
        paid = orm.mapped_column(sa.Boolean)
        state = orm.mapped_column(sa.Enum("open", "closed", name="state"))
        total = orm.mapped_column(sa.Numeric)

    return Invoice


def resources(host):
    with host.app.app_context():
        return host.rbac.export().get("resources", []), host.rbac.snapshot().revision


def test_set_up_records_the_resource_once_and_only_adds(make_host, invoice):
    first = make_host().apply(resources=[{"name": "invoice", "fields": ["from_a_file"]}])
    first.rbac.expose(invoice, "invoice", fields=["paid", invoice.state], description="Bills")
    recorded, revision = resources(first)
    fields = ["from_a_file", "paid", "state"]
    assert recorded == [{"name": "invoice", "description": "Bills", "fields": fields}]
    second = make_host()
    second.rbac.expose(invoice, "invoice", fields=["paid"])
    assert resources(second) == (recorded, revision)
    with second.app.app_context():
        assert second.rbac.verify_audit()


def test_it_can_stand_before_the_models_that_a_model_refers_to():
    class Base(orm.DeclarativeBase):
        pass

    class Line(Base):
        __tablename__ = "lines"
        number = orm.mapped_column(sa.Integer, primary_key=True)
        id = orm.synonym("number")
        later_id = orm.mapped_column(sa.ForeignKey("later.id"))
        later = orm.relationship("Later")

    RBAC().expose(Line, "line", fields=["id", "later_id"])
    assert not sa.inspect(Line).configured
    Base.registry.dispose()


def test_mistakes_stop_the_import(invoice):
    rbac = RBAC()
    rbac.expose(invoice, "invoice")
    for message, model, name, options in [
        ("has no column 'payd' to expose. It has: ", invoice, "a", {"fields": ["payd"]}),
        ("has no column 'name'", invoice, "a", {"label": "name"}),
        ("Invoice.total has the type Numeric", invoice, "a", {"fields": ["total"]}),
        ("not the name of a resource", invoice, "read:invoice", {}),
        ("needs a model class", "invoice", "a", {}),
        ("already exposed", invoice, "invoice", {"fields": ["paid"]}),
    ]:
        with pytest.raises(SetupError, match=message):
            rbac.expose(model, name, **options)


def test_values_of_every_type_can_be_picked_and_reflected(any_host, database_url, invoice):
    key = uuid.UUID("0f8fad5b-d9cb-469f-a165-70867728950e")
    any_host.rbac.expose(invoice, "invoice", fields=["paid", "state"], label="title")
    with any_host.app.app_context():
        invoice.metadata.create_all(any_host.db.engine)
        any_host.db.session.add(invoice(key=key, title="<Rent>", paid=True, state="open"))
        any_host.db.session.commit()
    client = any_host.apply(rules=[{"to": "user:ann", "allow": "read:rbac"}]).client("ann")
    for field, typed, value in [
        ("id", "ad5b-d9", key),
        ("id", "rent", key),
        ("paid", "tr", "true"),
        ("state", "clo", "closed"),
    ]:
        found = client.get(f"/rbac/resources/values?resource=invoice&field={field}&q={typed}").text
        assert found.count("data-value") == found.count(f'data-value="{value}"') == 1
        assert "<Rent>" not in found

    def expose(*args, resource="bill"):
        command = ["rbac", "expose", resource, "--table", "invoices", *args]
        return any_host.app.test_cli_runner().invoke(args=command, input=database_url)

    before = resources(any_host)
    listed = expose().output
    assert "(cannot be exposed)" in next(line for line in listed.splitlines() if "total" in line)
    assert database_url not in listed
    for message, result in [
        ('Did you mean "state"?', expose("--field", "stat")),
        ("cannot be compared", expose("--field", "total")),
        ('Did you mean "invoices"?', expose("--table", "invoice")),
        ("Change its fields there", expose("--field", "title", resource="invoice")),
    ]:
        assert result.exit_code == 2
        assert message in result.output
    assert resources(any_host) == before
    assert expose("--url", database_url, "--field", "state", "--field", "paid").exit_code == 0
    assert {"name": "bill", "fields": ["state", "paid"]} in resources(any_host)[0]


def test_the_password_is_never_printed(host, tmp_path):
    urls = [
        "no url s3cret",
        "unknown://me:s3cret@127.0.0.1/db",
        "unknown://me:s3cret/db",
        "unknown://me:one@s3cret@127.0.0.1/db",
        f"sqlite:///{tmp_path}/s3cret.db",
        # These servers name the missing database or user in their errors.
        *(
            sa.make_url(server).set(database="s3cret", password="s3cret").render_as_string(False)
            for server in SERVERS.values()
        ),
    ]
    for url in urls:
        result = host.app.test_cli_runner().invoke(args=["rbac", "expose", "bill", "--url", url])
        assert result.exit_code == 2, result.exception
        assert "s3cret" not in result.output
    assert not (tmp_path / "s3cret.db").exists()
