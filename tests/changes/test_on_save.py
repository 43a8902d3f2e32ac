"""What is saved together with a change."""

import pytest
from sqlalchemy import text

from rbac_admin import ConflictError, NotAllowed, RBACError
from rbac_admin.installation import current


@pytest.fixture
def notes(any_host):
    """Gives the rows of a table that stands for a feature's own."""
    session = any_host.db.session
    with any_host.app.app_context():
        current().set_up()
        session.execute(text("CREATE TABLE notes (n INTEGER)"))
        session.commit()

        def read():
            session.commit()
            return sorted(session.scalars(text("SELECT n FROM notes")))

        yield read


def note(number):
    return lambda connection: connection.execute(
        text("INSERT INTO notes VALUES (:n)"), {"n": number}
    )


def role_names():
    return set(current().store.latest().policy.roles)


@pytest.mark.parametrize("mode", ["apart", "commit", "defer"])
def test_both_are_saved_or_neither(notes, mode):
    def refuse(connection):
        raise ConflictError("Already answered.")

    def add(role, *callbacks):
        with current().change(mode=mode) as change:
            change.add_role(role)
            for callback in callbacks:
                change.on_save(callback)

    add("kept", note(1), note(2))
    assert notes() == [1, 2]
    with pytest.raises(ConflictError, match="Already answered"):
        add("dropped", note(3), refuse)
    assert notes() == [1, 2]
    assert role_names() & {"kept", "dropped"} == {"kept"}


def test_it_runs_once_and_for_its_own_change_when_another_writer_comes_first(notes):
    with current().change() as change:
        change.on_save(note(1))
        change.add_role("ours")
        with current().change() as other:
            other.add_role("theirs")
        assert notes() == []
    assert notes() == [1]
    assert change.revision == other.revision + 1


def test_it_does_not_run_unless_the_change_is_saved(notes):
    def add(**options):
        with current().change(**options) as change:
            change.on_save(note(1))
            change.add_role("clerk")

    add(dry_run=True)
    with pytest.raises(NotAllowed):
        add(actor="nobody")
    with current().change() as empty:
        empty.on_save(note(2))
    assert notes() == []
    with pytest.raises(RBACError, match="inside its block"):
        empty.on_save(note(3))
