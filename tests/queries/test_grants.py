"""Whether a grant is in force is the same question in Python and in SQL."""

from datetime import UTC, datetime, timedelta

from rbac_admin.engine.records import Assignment, Rule, in_force
from rbac_admin.installation import current
from rbac_admin.queries.grants import rows_in_force
from rbac_admin.store.rows import select_records, table_of, to_records

NOW = datetime(2090, 1, 1, tzinfo=UTC)
TICK = timedelta(microseconds=1)
ENDS = {"before": NOW - TICK, "at": NOW, "after": NOW + TICK, "never": None}


def test_in_force_and_its_sql_twin_agree_to_the_microsecond(any_rbac):
    rules = [Rule(f"user:{name}", "read:rbac", expires=end) for name, end in ENDS.items()]
    given = [Assignment(f"user:{name}", "staff", expires=end) for name, end in ENDS.items()]
    given.append(Assignment("user:off", "staff", active=False))
    with current().change() as change:
        change.add_role("staff")
        change.edit(lambda draft: [draft.put(grant) for grant in (*rules, *given)])
    for kind, grants in ((Rule, rules), (Assignment, given)):
        query = select_records(kind).where(rows_in_force(table_of(kind), NOW))
        with current().database.reading() as connection:
            by_sql = {grant.holder for grant in to_records(kind, connection.execute(query))}
        by_python = {grant.holder for grant in grants if in_force(grant, NOW)}
        assert by_sql == by_python == {"user:after", "user:never"}
