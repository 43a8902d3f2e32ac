import logging
import sys
import threading
import time
import traceback

import pytest

from rbac_admin.features.directory.source import DirectoryError
from rbac_admin.store import jobs
from rbac_admin.support.errors import SetupError
from tests.support.dingtalk import AES_KEY, DROP, error, wrapped

# The call, its answer, what we say of it, and how often it is made.
FAULTS = [
    ("user/list", wrapped(60011), "permissions to read", 1),
    ("user/list", error(60020), "this server's address", 1),
    ("user/list", error(60019), "code 60019", 1),
    ("user/list", error(-1), "code -1", 4),
    ("user/list", wrapped("isp.-1"), "isp.-1", 4),
    ("user/list", {"errcode": 15, "sub_code": "isp.remote-service-timeout"}, "timeout", 4),
    ("user/list", wrapped("isv.invalid-parameter"), "isv.invalid-parameter", 1),
    ("user/list", {"errcode": 90018, "errmsg": 7, "sub_code": [], "sub_msg": {}}, "code 90018", 6),
    ("user/get", wrapped("isp.60121"), "isp.60121", 4),
    ("user/list", error(90018), "code 90018", 6),
    ("user/list", wrapped(42001), "code 42001", 2),
    ("user/list", DROP, "did not answer", 6),
    ("user/list", (500, "Oops"), "status 500", 6),
    ("user/list", (302, ""), "status 302", 1),
    ("user/list", (200, "<html>Denied</html>"), "cannot be read", 1),
    ("user/list", {"status": 1111, "punish": "deny"}, "cannot be read", 1),
    ("user/list", {"errcode": 0}, "cannot be read", 1),
    ("user/list", {"errcode": 0, "result": {"list": []}}, "has_more", 1),
    ("user/list", {"errcode": 0, "result": {"has_more": True}}, "no next page", 1),
    ("user/list", {"errcode": 0, "result": {"has_more": True, "next_cursor": 0}}, "no next", 1),
    ("department/listsub", error(400002), "code 400002", 1),
    ("user/get", wrapped(60011), "permissions to read", 1),
    ("user/get", {"errcode": 0, "result": {"userid": "x", "dept_id_list": []}}, "someone else", 1),
]


def test_no_fault_is_read_as_a_deletion_or_shows_a_secret(ding, site, caplog):
    caplog.set_level(logging.DEBUG)
    del ding.users["bob"]
    for call, answer, words, attempts in FAULTS:
        ding.calls.clear()
        ding.faults.clear()
        ding.fail(call, answer)
        output = site.sync(status=2)
        assert words in output
        assert ding.calls[call] == attempts, words
        with site.app.app_context():
            stored = jobs.latest(site.installation.database, "sync-dingtalk").error
        assert words in stored
        assert "HUSH" not in output + stored
    assert len(site.entries()) == 1
    assert "access_token=***" in caplog.text
    assert "appsecret=***" in caplog.text
    assert "HUSH" not in caplog.text


def test_errors_carry_no_secret_in_their_chain(ding, make_site):
    def chain_of(site):
        with pytest.raises(DirectoryError) as caught:
            site.link.sync.source.person("dingtalk:ann")
        error, texts = caught.value, []
        while error:
            texts += traceback.format_exception_only(error)
            error = error.__cause__ or error.__context__
        return "".join(texts)

    wrong = chain_of(make_site(RBAC_DINGTALK_APP_SECRET="HUSH but wrong"))
    assert "Check RBAC_DINGTALK_APP_KEY" in wrong
    ding.fail("user/get", ding.tokens.clear)
    echoed = chain_of(make_site())
    assert "bad access_token ***" in echoed
    ding.fail("gettoken", DROP)
    unreachable = chain_of(make_site())
    assert "ConnectionError" in unreachable
    assert "HUSH" not in wrong + echoed + unreachable


def test_a_silent_server_times_out(ding, make_site):
    over = threading.Event()
    ding.fail("gettoken", lambda: over.wait(60) and DROP)
    site = make_site(RBAC_DINGTALK_TIMEOUT=0.05, RBAC_DINGTALK_RETRIES=1)
    assert "Timeout" in site.sync(status=2)
    over.set()


def test_calls_keep_their_pace_and_retries_back_off(ding, make_site, monkeypatch):
    class Clock:
        now, time = 1000.0, time.time

        def monotonic(self):
            return self.now

        def sleep(self, seconds):
            self.now += seconds

    monkeypatch.setattr("rbac_admin.features.directory.dingtalk.client.time", clock := Clock())
    monkeypatch.setattr("rbac_admin.features.directory.dingtalk.client.pause", clock.sleep)
    moments = []
    ding.faults.append(lambda call, arguments: moments.append(clock.now - 1000))
    ding.fail("user/get", error(90018), after=1, times=3)
    site = make_site(RBAC_DINGTALK_CALLS_PER_SECOND=4, RBAC_DINGTALK_RETRY_WAIT=1)
    for _call in range(2):
        site.link.sync.source.person("dingtalk:ann")
    assert moments == [0, 0.25, 0.5, 1.5, 3.5, 7.5]


def test_the_token_is_renewed_before_it_runs_out(ding, make_site, advance):
    source = make_site().link.sync.source
    for seconds, tokens in ((0, 1), (6000, 1), (1000, 2)):
        advance(seconds)
        source.person("dingtalk:ann")
        assert ding.calls["gettoken"] == tokens


def test_unconfigured_there_is_no_route_and_no_button(host):
    host.apply(rules=[{"to": "user:root", "allow": "*:rbac"}])
    client = host.client("root")
    assert client.post("/rbac/hooks/dingtalk").status_code == 404
    assert client.get("/rbac/directory").status_code == 404
    assert "/rbac/directory" not in client.get("/rbac/").text
    result = host.app.test_cli_runner().invoke(args=["rbac", "sync", "dingtalk"])
    assert (result.exit_code, "RBAC_DINGTALK_APP_KEY" in result.output) == (2, True)


def test_without_callback_settings_there_is_no_hook(make_site):
    site = make_site(RBAC_DINGTALK_TOKEN=None, RBAC_DINGTALK_AES_KEY=None)
    assert site.app.test_client().post("/rbac/hooks/dingtalk").status_code == 404


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("RBAC_DINGTALK_APP_SECRET", None),
        ("RBAC_DINGTALK_TOKEN", None),
        ("RBAC_DINGTALK_AES_KEY", AES_KEY[:-1]),
        ("RBAC_DINGTALK_BASE_URL", "localhost"),
        ("RBAC_DINGTALK_USER_PREFIX", "a b"),
        ("RBAC_DIRECTORY_MAX_LEAVERS_PERCENT", 101),
    ],
)
def test_a_bad_setting_stops_start_up_by_name(make_site, name, value):
    with pytest.raises(SetupError, match=name) as caught:
        make_site(**{name: value})
    assert "HUSHaes" not in str(caught.value)


def test_a_missing_extra_names_itself(make_site, monkeypatch):
    monkeypatch.delitem(sys.modules, "rbac_admin.features.directory.dingtalk.client", raising=False)
    monkeypatch.setitem(sys.modules, "requests", None)
    with pytest.raises(SetupError, match=r"needs requests.*rbac-admin\[dingtalk\]"):
        make_site()


def test_options_that_do_not_go_together(make_site):
    site = make_site()
    assert "--dry-run" in site.sync("--stream", "--dry-run", status=2)
    assert "one pull" in site.sync("--every", "5", "--allow-leavers", "9", status=2)
    for minutes in ("0", "nan"):
        assert "--every" in site.sync("--every", minutes, status=2)
