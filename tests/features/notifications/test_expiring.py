from datetime import timedelta

import pytest

from rbac_admin.support import clock
from tests.support.receivers import deliver

HOUR, DAY = 3600, 86400


def after(seconds):
    return (clock.now() + timedelta(seconds=seconds)).isoformat()


def give(host, seconds):
    given = {"to": "user:bob", "role": "payer", "expires": after(seconds)}
    return host.apply(roles=[{"name": "payer"}], assignments=[given])


@pytest.mark.parametrize(("length", "lead"), [(90 * DAY, 3 * DAY), (8 * HOUR, 2 * HOUR)])
def test_once_for_each_grant_and_expiry(sender, database_url, hook, advance, length, lead):
    host = sender(database_url, **hook.settings)
    for _renewal in range(2):
        give(host, length)
        advance(length - lead - 60)
        assert deliver(host) == {}
        advance(120)
        assert [deliver(host), deliver(host)] == [{"sent": 1}, {}]
    assert hook.bodies[0]["text"].startswith("payer, given to Bob Ray, expires at 20")
    assert hook.bodies[0]["recipients"] == ["bob"]


def test_only_access_that_someone_would_lose(sender, hook, advance):
    ending = {"expires": after(8 * HOUR)}
    host = sender(**hook.settings).apply(
        departments=[{"id": "1", "name": "Sales"}],
        users=[{"id": "off", "enabled": False}, {"id": "cy", "departments": ["1"]}],
        roles=[{"name": "payer"}, {"name": "idle", "enabled": False}],
        assignments=[
            {"to": "department:1", "role": "payer", **ending},
            {"to": "user:off", "role": "payer", **ending},
            {"to": "user:ann", "role": "idle", **ending},
            {"to": "user:ann", "role": "payer", "active": False, **ending},
            {"to": "user:bob", "role": "payer", "expires": after(HOUR)},
        ],
        rules=[
            {"to": "user:ann", "allow": "read:rbac", **ending},
            {"to": "user:bob", "deny": "read:rbac", **ending},
        ],
    )
    advance(7 * HOUR)
    deliver(host)
    told = {body["data"]["access"]: body["recipients"] for body in hook.bodies}
    assert (told, len(hook.calls)) == ({"payer": ["cy"], "read:rbac": ["ann"]}, 2)


def test_it_can_be_turned_off(sender, hook, advance):
    host = give(sender(**hook.settings, RBAC_EXPIRY_NOTICE_DAYS=0), HOUR)
    advance(HOUR - 60)
    assert deliver(host) == {}
