import json
import threading

from flask_wtf import CSRFProtect

from rbac_admin.features.directory.dingtalk.envelope import Envelope
from rbac_admin.features.directory.inbox import CLAIM
from rbac_admin.features.directory.source import DirectoryEvent
from rbac_admin.guards.discovery import routes
from tests.support.dingtalk import DROP, callback, error, opened
from tests.support.directory import Site, eventually
from tests.support.standalone import sign_in

HOOK = "/rbac/hooks/dingtalk"


def test_the_published_samples(make_site, shared_data):
    path = shared_data / "dingtalk-callback-vectors.json"
    _answer, event = samples = json.loads(path.read_text())
    for sample in samples:
        envelope = Envelope(sample["token"], sample["aes_key"], sample["owner_key"])
        signed = (sample["timestamp"], sample["nonce"], sample["encrypt"])
        message = sample["message"].encode()
        assert envelope.open(sample["signature"], *signed) == message
        assert envelope.encrypt(message, sample["prefix"].encode()) == sample["encrypt"]

    names = ("token", "aes_key", "owner_key")
    site = make_site(**{f"RBAC_DINGTALK_{name.upper()}": event[name] for name in names})
    query = {key: event[key] for key in ("signature", "timestamp", "nonce")}
    body = {"encrypt": event["encrypt"]}
    reply = site.app.test_client().post(HOOK, query_string=query, json=body)
    keys = {"token": event["token"], "aes_key": event["aes_key"]}
    assert opened(reply.json, **keys) == ("success", event["owner_key"])


def test_the_hook_is_public_and_passes_a_hosts_csrf_protection(make_site):
    site = make_site()
    CSRFProtect(site.app)
    site.app.add_url_rule("/own", "own", lambda: "", methods=["POST"])
    for length in range(32):  # Every length of padding.
        site.post("check_url", filler="x" * length)
    assert site.app.test_client().post("/own").status_code == 400
    assert [route.public for route in routes(site.app) if route.rule == HOOK] == [True]


def test_bad_calls_are_refused_with_their_cause(make_site, caplog):
    site = make_site(RBAC_MAX_REQUEST_BYTES=2000)
    leave = {"EventType": "user_leave_org", "userId": ["ann"]}
    for request, status, words in [
        (callback(leave, token="wrong"), 403, "RBAC_DINGTALK_TOKEN"),
        (callback(leave, aes_key="w" * 43), 403, "RBAC_DINGTALK_AES_KEY"),
        (callback(leave, owner="another"), 403, "RBAC_DINGTALK_OWNER_KEY"),
        ({**callback(leave), "query_string": {"signature": "签名"}}, 403, "signature"),
        ({"data": b"\xff"}, 400, "JSON"),
        ({"json": {"encrypt": 7}}, 400, "JSON"),
        ({"json": {"encrypt": "x" * 3000}}, 413, "RBAC_MAX_REQUEST_BYTES"),
        (callback([leave]), 400, "cannot be read"),
        (callback({**leave, "userId": ["a\0"]}), 400, "list of ids"),
        (callback({"EventType": "org_dept_remove"}), 400, "list of ids"),
    ]:
        reply = site.app.test_client().post(HOOK, **request)
        assert (reply.status_code, words in reply.text) == (status, True), reply.text
        assert "HUSH" not in reply.text + caplog.text
    assert site.entries() == []
    assert site.backlog().last_received is None


def test_a_working_day_on_each_database(ding, make_site, database_url):
    site = make_site(database_url)
    site.sync()
    ding.add_department(5, "East", parent=2)
    ding.add_department(6, "Shanghai", parent=5)
    ding.add_user("eve", 6, leads=[6])
    ding.add_user("Eve", 4)
    site.tell("user_add_org", UserId=["eve", "Eve"])
    assert (site.places("eve"), site.places("Eve")) == ({"6": True}, {"4": False})
    assert (site.tree()["6"], site.tree()["5"]) == ("5", "2")

    ding.add_user("eve", 4, name="伊芙 🙂")
    site.tell("user_modify_org", userId=["eve"])
    assert (site.users()["eve"].name, site.places("eve")) == ("伊芙 🙂", {"4": False})

    del ding.users["eve"], ding.departments[5], ding.departments[6]
    site.tell("user_leave_org", userId=["eve"])
    site.tell("org_dept_remove", DeptId=[5])
    assert site.departed() == {"eve"}
    assert set(site.tree()) == {"1", "2", "3", "4"}

    del ding.users["bob"], ding.users["di"]
    site.tell("user_leave_org", userId=["bob", "di"])
    assert site.backlog()[-2:] == (2, ["dingtalk:bob", "dingtalk:di"])
    site.sync("--allow-leavers", "2")
    assert site.backlog().held == 0
    assert "Nothing new." in site.sync()
    site.close()


def test_a_leavers_sign_in_and_token_stop_working(ding, make_standalone):
    standalone = make_standalone(**ding.settings())
    site = Site(standalone.app, root="")
    site.sync()
    standalone.apply(rules=[{"to": "user:dingtalk:bob", "allow": "read:rbac"}])
    browser, program = standalone.client("dingtalk:bob"), standalone.client()
    bearer = {"Authorization": f"Bearer {standalone.token('dingtalk:bob')}"}

    def statuses():
        by_token = program.get("/api/v1/me/permissions", headers=bearer)
        return browser.get("/directory").status_code, by_token.status_code

    assert statuses() == (200, 200)
    del ding.users["bob"]
    site.tell("user_leave_org", userId=["bob"])
    site.close()
    assert statuses() == (302, 401)
    assert sign_in(standalone.client(), "dingtalk:bob").status_code == 422


def test_repeated_late_and_reordered_events_do_no_harm(ding, site):
    del ding.users["bob"]
    site.tell("user_leave_org", userId=["bob"])
    entries = site.entries()
    site.post("user_add_org", userId=["bob", "nobody"])
    site.post("user_leave_org", userId=["bob", "bob", "ann"])
    site.post("org_dept_remove", deptId=[4, -7])
    site.post("chat_update_title", ChatId="c1")
    site.settle()
    assert site.departed() == {"bob"}
    assert site.entries() == entries


def test_an_event_that_outruns_the_record_is_looked_at_again(ding, site):
    ding.fail("user/get", lambda: ding.users.pop("bob") and None, after=1, times=1)
    site.tell("user_leave_org", userId=["bob"])
    assert site.departed() == {"bob"}


def test_department_events_turn_the_tree_and_change_leaders(ding, site):
    ding.add_department(3, "North", parent=1)
    ding.add_department(2, "Sales", parent=3)
    site.tell("org_dept_modify", deptId=[2])
    assert site.tree() == {"1": None, "3": "1", "2": "3", "4": "1"}

    ding.add_user("cy", 3, 4)
    ding.add_user("di", 4, leads=[4])
    site.tell("org_dept_modify", deptId=["4"])
    assert (site.places("cy")["4"], site.places("di")["4"]) == (False, True)

    del ding.departments[4]
    ding.add_user("cy", 3)
    ding.add_user("di", 2)
    site.tell("org_dept_remove", deptId=[4])
    assert site.places("di") == {"2": False}


def test_a_cycle_in_the_answers_is_left_out(ding, site, caplog):
    ding.add_department(2, "Renamed", parent=3)
    site.tell("org_dept_modify", deptId=[2])
    assert site.tree()["2"] == "1"
    assert "would have a cycle" in caplog.text
    assert len(site.entries()) == 2


def test_the_reply_does_not_wait_for_the_fetch(ding, site):
    replied = threading.Event()
    ding.fail("user/get", lambda: replied.wait(60) and None)
    del ding.users["bob"]
    site.post("user_leave_org", userId=["bob"])
    assert (site.backlog().waiting, site.departed()) == (1, set())
    replied.set()
    site.settle()
    assert not site.can("bob", "read:order")


def test_a_failing_event_is_kept_and_holds_up_no_other(ding, site):
    ding.fail("user/get", error(60019), userid="ann")
    ding.users["ann"]["name"] = "Anna"
    del ding.users["bob"]
    site.post("user_modify_org", userId=["ann", "bob"])
    eventually(lambda: site.departed() == {"bob"} and site.backlog().waiting == 1)
    assert "code 60019" in site.backlog().error
    ding.faults.clear()
    site.settle()
    assert site.users()["ann"].name == "Anna"

    ding.fail("user/get", DROP, times=8)
    ding.users["ann"]["name"] = "Anne"
    site.tell("user_modify_org", userId=["ann", "cy"])
    assert site.users()["ann"].name == "Anne"


def test_events_outlive_their_process(ding, site, make_site, advance):
    site.link.worker.stop()
    del ding.users["bob"], ding.users["di"]
    site.post("user_leave_org", userId=["bob"])
    with site.app.app_context():
        site.link.sync.inbox.claim()  # And then it dies.
    site.post("user_leave_org", userId=["di"])
    assert site.departed() == set()

    advance(CLAIM.total_seconds())
    restarted = make_site()
    restarted.app.test_client().get("/login")
    restarted.settle()
    assert restarted.departed() == {"bob", "di"}


def test_an_event_that_cannot_be_stored_is_not_acknowledged(site):
    with site.app.app_context(), site.installation.database.transaction() as connection:
        connection.exec_driver_sql("DROP TABLE rbac_directory_inbox")
    request = callback({"EventType": "user_leave_org", "userId": ["bob"]})
    assert site.app.test_client().post(HOOK, **request).status_code == 503


def test_a_slow_pull_does_not_undo_newer_events(ding, site, make_site):
    other = make_site()
    ding.add_user("eve", 2)
    ding.add_user("bob", 2)
    ding.add_user("gus", 2)

    def once_sales_is_read():
        del ding.users["eve"], ding.users["bob"]
        ding.add_user("fay", 2)
        ding.add_department(2, "Selling")
        other.post("user_leave_org", userId=["eve", "bob"])
        other.post("user_add_org", userId=["fay"])
        other.tell("org_dept_modify", deptId=[2])

    ding.fail("user/list", once_sales_is_read, dept_id=3, times=1)
    site.sync()
    assert site.departed() == {"bob"}
    assert set(site.users()) == {"ann", "bob", "cy", "di", "fay", "gus"}
    assert "Nothing new." in site.sync()


def test_a_slow_worker_does_not_undo_a_newer_one(ding, site, make_site):
    other, stale = make_site(), {"errcode": 0, "result": {**ding.users["bob"], "leads": None}}

    def meanwhile():
        del ding.users["bob"]
        other.post("user_leave_org", userId=["bob"])
        eventually(other.departed)
        return stale

    ding.fail("user/get", meanwhile, times=1)
    site.tell("user_modify_org", userId=["bob"])
    assert site.departed() == {"bob"}


def test_a_look_that_begins_during_the_save_is_repeated(ding, site, monkeypatch):
    ding.add_user("eve", 2)
    inbox = site.link.sync.inbox
    real = inbox.looked_at_since

    def then_eve_leaves(sequence):
        found = real(sequence)
        if ding.users.pop("eve", None):
            inbox.add([DirectoryEvent("user", "dingtalk:eve", gone=True)])
            site.link.sync.apply_events()
        return found

    monkeypatch.setattr(inbox, "looked_at_since", then_eve_leaves)
    site.sync()
    assert site.departed() == {"eve"}


def test_leavers_one_at_a_time_meet_the_brake(ding, site, advance):
    ding.add_user("eve", 4)
    for userid in ("ann", "bob", "cy"):
        del ding.users[userid]
        site.tell("user_leave_org", userId=[userid])
    site.tell("user_add_org", userId=["eve"])
    assert (site.departed(), site.backlog().some_held) == ({"ann", "bob"}, ["dingtalk:cy"])
    assert "eve" in site.users()
    site.sync(status=1)

    ding.add_user("cy", 4)
    site.tell("user_add_org", userId=["cy"])
    assert site.backlog().held == 0
    del ding.users["cy"]
    site.tell("user_leave_org", userId=["cy"])
    assert site.backlog().held == 1

    advance(3601)
    site.sync()
    assert (site.departed(), site.backlog().held) == ({"ann", "bob", "cy"}, 0)


def test_events_on_an_in_memory_database(ding, make_site):
    site = make_site("sqlite://")
    site.sync()
    del ding.users["bob"]
    site.post("user_leave_org", userId=["bob"])
    assert site.departed() == {"bob"}
