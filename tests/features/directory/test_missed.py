"""The events that DingTalk gave up pushing."""

import pytest

from tests.support.dingtalk import error, wrapped
from tests.support.directory import eventually

CALL = "call_back/get_call_back_failed_result"


def missed(tag, **ids):
    return {"call_back_tag": tag, "event_time": 1700000000000, tag: {**ids, "corpid": "ding1"}}


@pytest.fixture
def restart(site, make_site):
    """Another process on the synced site's database, with the default pace."""
    return lambda **settings: make_site(RBAC_DINGTALK_COLLECT_SECONDS="", **settings)


def collect(site):
    with site.app.app_context():
        site.link.worker.collect_missed()
        site.link.worker.apply_due()


def test_a_leaver_of_an_outage_is_out_without_a_pull(ding, restart):
    del ding.users["bob"]
    ding.departments[4]["name"] = "Help"
    ding.missed = [missed("bpms_instance_change", bpmsCallBackData={})] * 200
    ding.missed += [None, {"call_back_tag": []}, missed("user_add_org", userid=7)]
    ding.missed += [missed("user_leave_org", userid=["bob"])]
    ding.missed += [{"call_back_tag": "org_dept_modify", "deptid": [4]}]
    site = restart()
    assert site.can("bob", "read:order")
    site.host.client().get("/login")
    eventually(lambda: site.departed() == {"bob"})
    site.settle()
    assert not site.can("bob", "read:order")
    assert ding.calls[CALL] == 2
    with site.app.app_context():
        assert site.installation.snapshot().policy.departments["dingtalk:4"].name == "Help"


def test_all_processes_keep_one_pace(ding, restart, advance):
    first, second = restart(), restart()
    collect(first)
    collect(second)
    assert ding.calls[CALL] == 1
    advance(601)
    collect(second)
    assert ding.calls[CALL] == 2


def test_a_list_that_never_empties_is_read_once(ding, restart):
    page = {"failed_list": [missed("user_modify_org", userid=["ann"])], "has_more": True}
    ding.fail(CALL, {**error(0), **page})
    collect(restart())
    assert (ding.calls[CALL], ding.calls["user/get"]) == (2, 1)


def test_a_failure_is_shown_beside_the_public_callback_address(ding, restart):
    ding.fail(CALL, wrapped(60011))
    site = restart(RBAC_PUBLIC_URL="https://access.example")
    collect(site)
    site.host.apply(rules=[{"to": "user:root", "allow": "read:rbac"}])
    page = site.host.client("root").get("/rbac/directory").text
    assert "could not be collected" in page
    assert "https://access.example/rbac/hooks/dingtalk" in page


def test_nothing_is_collected_without_a_callback(ding, restart):
    site = restart(RBAC_DINGTALK_TOKEN="", RBAC_DINGTALK_AES_KEY="")
    assert site.link.worker.collect_missed is None


def test_a_pull_outlives_a_fault_with_a_code_in_words(ding, site):
    del ding.users["bob"]
    ding.fail("user/list", wrapped("isp.-1"), times=2)
    site.sync()
    assert site.departed() == {"bob"}
