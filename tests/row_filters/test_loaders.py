"""``filter`` wherever SQLAlchemy takes a condition, while its statement cache is on."""

import sqlalchemy as sa
from sqlalchemy import orm

LOADERS = {
    "selectin": lambda path, _model, only: orm.selectinload(path.and_(only)),
    "subquery": lambda path, _model, only: orm.subqueryload(path.and_(only)),
    "joined": lambda path, _model, only: orm.joinedload(path.and_(only)),
    "lazy": lambda path, _model, only: orm.lazyload(path.and_(only)),
    "criteria": lambda _path, model, only: orm.with_loader_criteria(model, only),
}
SEES = {"ann": [1], "bob": [2], "cat": [1, 2, 3], "dan": [], "eve": [3], "fay": [2, 3], "gus": [1]}


def test_every_loader_narrows_a_relationship_for_each_user(any_host):
    db, rbac = any_host.db, any_host.rbac

    class Client(db.Model):
        id = sa.Column(sa.Integer, primary_key=True)
        orders = orm.relationship("Order", order_by="Order.id")

    class Order(db.Model):
        id = sa.Column(sa.Integer, primary_key=True)
        client_id = sa.Column(sa.ForeignKey("client.id"))
        owner = sa.Column(sa.String(20))

    with any_host.app.app_context():
        db.create_all()
        owners = enumerate(("ann", "bob", None), 1)
        db.session.add(Client(id=1, orders=[Order(id=id, owner=owner) for id, owner in owners]))
        with rbac.change() as change:
            change.add_permission("read:order")
            change.add_scope("own", match={"resource": "order", "field": "owner", "is": "user"})
            change.allow("user:ann", "read:order", objects="own")
            change.allow("user:bob", "read:order", objects="own")
            change.allow("user:cat", "read:order")
            change.allow("user:eve", "read:order", objects="order:3")
            for user, ids in ("fay", range(2, 90)), ("gus", [1, *range(4, 91)]):
                change.add_scope(user, match={"resource": "order", "in": list(ids)})
                change.allow(f"user:{user}", "read:order", objects=user)

    def seen(user, loader):
        with any_host.app.app_context():
            option = loader(Client.orders, Order, rbac.filter(user, "read:order", Order))
            client = db.session.scalars(sa.select(Client).options(option)).unique().one()
            return [order.id for order in client.orders]

    for name, loader in LOADERS.items():
        for _cached in range(2):
            assert {user: seen(user, loader) for user in SEES} == SEES, name
