"""The list of every request, and what the list of waiting ones costs."""

import pytest

from rbac_admin.engine.records import Assignment
from rbac_admin.features.requests.trial import could_assign, preloaded
from rbac_admin.installation import current
from tests.support.access_requests import POLICY, ask
from tests.support.hosts import recorded_queries
from tests.support.screens import look


def test_all_requests_are_searched_and_filtered(any_host, advance):
    with any_host.apply(POLICY).app.app_context():
        desk = any_host.rbac.requests
        ask(desk, "payer", reason="Month end")
        advance(7 * 86400)
        desk.reject(ask(desk, user="eve").id, "olga", "No")
        desk.give_back(ask(desk, "watcher", domain="app:billing").id, "bob")
        desk.cancel(ask(desk).id, "bob")
        ask(desk, "payer", "eve", reason="100% urgent")

    def listed(query):
        page = look(any_host.client("aud"), f"/rbac/requests/all?{query}")
        return [id for id in range(1, 6) if f"Open request {id}" in page.html]

    expected = {
        "": [1, 2, 3, 4, 5],
        "state=nonsense": [1, 2, 3, 4, 5],
        "state=lapsed": [1],
        "state=rejected": [2],
        "state=approved": [3],
        "state=cancelled": [4],
        "state=pending": [5],
        "q=ORR": [2, 5],
        "q=ray+payer": [1],
        "q=billing": [3],
        "q=%25": [5],
        "q=month&state=pending": [],
    }
    assert {query: listed(query) for query in expected} == expected
    page = look(any_host.client("aud"), "/rbac/audit").follow("All requests")
    assert "Given back" in page.row("Bob Ray watcher")
    assert any_host.client("olga").get("/rbac/requests/all").status_code == 403


@pytest.mark.parametrize("path", ["/me", "/requests"])
def test_a_limited_administrators_queries_do_not_grow_with_the_waiting_requests(firm, path):
    """Requesters with a record, with the role and with neither; some have his vote already."""
    firm.apply(eligible=[{"to": "signed-in", "role": role} for role in ("payer", "releaser")])
    desk, counts = firm.host.rbac.requests, []
    for numbers in (range(6), range(6, 18)):
        people = [f"u{number}" for number in numbers]
        firm.apply(
            users=[{"id": user, "departments": ["eng"]} for user in people[::3]],
            assignments=[{"to": f"user:{user}", "role": "payer"} for user in people[1::3]],
        )
        with firm.app.app_context():
            for user in people:
                ask(desk, "releaser", user)
                ask(desk, "payer", user, domain=f"app:{user}")
                desk.approve(ask(desk, "payer", user).id, "help")
        with recorded_queries() as queries:
            page = firm.open(path, "help")
        assert f">{numbers.stop}<" in page.html
        counts.append(len(queries))
    assert counts[1] <= counts[0]


def test_preloading_changes_no_answer(rbac, desk):
    with rbac.change() as change:
        change.allow("user:eve", "deploy:site")
        change.allow("user:eve", "read:log")
        change.assign("user:bob", "releaser")
        change.assign("user:otto", "payer", active=False)
    state, people = current().snapshot(), ["bob", "eve", "otto", "new"]
    wanted = [Assignment(f"user:{user}", role) for user in people for role in state.policy.roles]
    answers, from_memory = (
        [could_assign(one, "help", assignment) for assignment in wanted]
        for one in (state, preloaded(state, people))
    )
    assert (from_memory, set(answers)) == (answers, {True, False})
