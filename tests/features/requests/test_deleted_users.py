"""Whoever is given a deleted user's id inherits no request."""

import pytest
import sqlalchemy as sa
from sqlalchemy.orm import Session

from rbac_admin import ConflictError
from tests.support.access_requests import POLICY, ask
from tests.support.screens import look


def in_another_session(db, model):
    with Session(db.engine) as session, session.begin():
        session.execute(sa.delete(model))


WAYS = {
    "statement": lambda db, model: db.session.execute(sa.delete(model)),
    "rows": lambda db, model: [db.session.delete(row) for row in model.query.all()],
    "query": lambda db, model: model.query.delete(synchronize_session=False),
    "table": lambda db, model: db.session.execute(model.__table__.delete()),
    "cascade": lambda db, model: db.session.execute(db.metadata.tables["team"].delete()),
    "another session": in_another_session,
}


@pytest.mark.parametrize("forget_deleted", [True, False])
@pytest.mark.parametrize("way", WAYS)
def test_a_hosts_next_user_inherits_no_request(host, way, forget_deleted):
    db, desk = host.db, host.rbac.requests

    class Team(db.Model):
        id = db.Column(db.Integer, primary_key=True)

    class Member(db.Model):
        id = db.Column(db.Integer, primary_key=True)
        username = db.Column(db.String(20))
        team = db.Column(db.ForeignKey("team.id", ondelete="CASCADE"))

    host.rbac.expose_users(Member, label="username", forget_deleted=forget_deleted)
    host.apply(POLICY).apply(
        eligible=[{"to": "signed-in", "role": "payer"}], owners=[{"to": "user:2", "role": "payer"}]
    )
    with host.app.app_context():
        db.engine.dispose()
        sa.event.listen(db.engine, "connect", lambda raw, _: raw.execute("PRAGMA foreign_keys=ON"))
        db.create_all()
        db.session.add(Team(id=1))
        db.session.flush()
        # Only the second, as an owner, has a record here.
        db.session.add_all(Member(id=id, username="leaver", team=1) for id in (1, 2))
        db.session.commit()
        ids = [ask(desk, "payer", user).id for user in (1, 2)]
        WAYS[way](db, Member)
        db.session.commit()
        db.session.expunge_all()
        db.session.add_all(Member(id=id, username="newcomer") for id in (1, 2))
        db.session.commit()
        assert [desk.get(id).state for id in ids] == ["cancelled"] * 2
        assert desk.made_by(1) == desk.made_by(2) == []
        with pytest.raises(ConflictError):
            desk.approve(ids[0], "olga")
    for path in ("all", f"show?id={ids[0]}"):
        page = look(host.client("aud"), f"/rbac/requests/{path}")
        assert "A removed user (1)" in page
    assert "newcomer" not in look(host.client("aud"), "/rbac/requests/all")
