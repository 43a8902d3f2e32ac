import random

import pytest

from rbac_admin.engine.records import Department, Membership, User
from rbac_admin.store import jobs
from tests.support.dingtalk import DROP, error, wrapped


def test_a_pull_brings_the_organisation_as_one_change_by_the_system(ding, make_site):
    ding.add_user(
        "eve",
        1,
        name="伊芙",
        org_email="eve@example.com",
        mobile="61234567",
        state_code="852",
        avatar="https://example.com/eve.png",
        active=False,
        access_limited=True,
    )
    site = make_site()
    output = site.sync()
    assert "5 people in 4 departments" in output
    assert "Reading the members of each department" in output
    assert site.tree() == {"1": None, "2": "1", "3": "2", "4": "1"}
    assert site.places("cy") == {"3": False, "4": True}
    assert site.users()["eve"] == User(
        "dingtalk:eve",
        "伊芙",
        "eve@example.com",
        "+852-61234567",
        "https://example.com/eve.png",
        source="dingtalk",
    )
    assert site.users()["ann"].phone == "13800000000"
    assert [(entry.actor, entry.reason) for entry in site.entries()] == [(None, "DingTalk sync")]

    ding.quoted = True
    assert "Nothing new." in site.sync()
    assert len(site.entries()) == 1
    assert ding.calls["gettoken"] == 1


def test_five_thousand_people_sync_through_faults(ding, make_site):
    chance = random.Random(6)
    for number in range(5, 301):
        ding.add_department(number, f"部门 {number}", chance.randrange(1, number))
    for n in range(4996):
        places = [7] if n < 450 else chance.sample(range(1, 301), chance.choice([1, 1, 2, 3]))
        leads = [place for place in places if chance.random() < 0.05]
        ding.add_user(f"u{n}", *places, leads=leads, email=f"u{n}@example.com")
    ding.fail("department/listsub", ding.tokens.clear, after=100, times=1)
    ding.fail("department/listsub", error(90018), after=200, times=3)
    ding.fail("user/list", wrapped(90002), after=20, times=2)
    ding.fail("user/list", DROP, dept_id=7, cursor=200, times=2)
    ding.fail("user/list", error(-1), after=150, times=3)
    ding.fail("user/list", (502, "Bad gateway"), after=250, times=1)

    site = make_site()
    assert "5,000 people in 300 departments" in site.sync()

    # A call for each department and each further page, and one more for each fault.
    assert ding.calls == {
        "gettoken": 2,
        "department/get": 1,
        "department/listsub": 300 + 4,
        "user/list": 300 + 4 + 8,
    }
    assert site.tree() == {
        str(number): str(d["parent_id"]) if number != 1 else None
        for number, d in ding.departments.items()
    }
    assert {id: (u.name, u.email, u.active) for id, u in site.users().items()} == {
        id: (u["name"], u.get("email"), True) for id, u in ding.users.items()
    }
    assert set(site.every(Membership)) == {
        Membership(f"dingtalk:{id}", f"dingtalk:{number}", number in user["leads"])
        for id, user in ding.users.items()
        for number in user["dept_id_list"]
    }
    assert len(site.entries()) == 1


def test_a_dry_run_tells_and_saves_nothing(make_site):
    site = make_site()
    output = site.sync("--dry-run")
    assert "Made user dingtalk:ann a leader of department dingtalk:2" in output
    assert "People added: 4" in output
    assert (site.users(), site.tree(), site.entries()) == ({}, {}, [])


def test_moves_edits_and_a_turned_tree(ding, site):
    assert site.can("bob", "read:order")
    ding.add_department(3, "North China", parent=1)
    ding.add_department(2, "Sales", parent=3)
    ding.add_user("ann", 4)
    site.sync()
    assert site.tree() == {"1": None, "3": "1", "2": "3", "4": "1"}
    assert site.places("ann") == {"4": False}
    assert site.users()["ann"].email is None
    assert not site.can("bob", "read:order")


def test_a_leaver_loses_access_keeps_their_record_and_may_return(ding, site):
    site.change(lambda change: change.allow("user:dingtalk:bob", "approve:order"))
    bob = ding.users.pop("bob")
    ding.users["di"]["disable_status"] = True
    assert "People who left: 2" in site.sync()
    assert site.departed() == {"bob", "di"}
    assert site.users()["bob"].enabled
    assert not site.can("bob", "approve:order")
    assert site.places("bob") == {}

    ding.users["bob"] = {**bob, "name": "Robert"}
    ding.users["di"]["disable_status"] = False
    site.sync()
    assert site.departed() == set()
    assert site.can("bob", "approve:order")


def test_the_administrators_word_stands(ding, site):
    site.change(lambda change: change.update_user("dingtalk:bob", enabled=False))
    site.change(lambda change: change.remove_user("dingtalk:cy"))
    assert "Nothing new." in site.sync()
    away = {id: ding.users.pop(id) for id in ("bob", "cy")}
    site.sync()
    ding.users.update(away)
    site.sync()
    assert not site.users()["bob"].active
    assert site.users()["cy"].deleted
    assert site.places("cy") == {}


def test_a_reused_id_inherits_nothing(ding, site):
    site.change(lambda change: change.allow("user:dingtalk:bob", "approve:order"))
    ding.add_user("bob", 2, name="Another Bob", unionid="someone-else")
    for _again in range(2):
        assert "now belongs to someone else" in site.sync()
        assert (site.departed(), site.users()["bob"].name) == ({"bob"}, "Bob")

    site.change(lambda change: change.remove_user("dingtalk:bob"))
    site.sync()
    site.change(lambda change: change.update_user("dingtalk:bob", enabled=True))
    site.sync()
    assert site.users()["bob"].name == "Another Bob"
    assert site.can("bob", "read:order")
    assert not site.can("bob", "approve:order")


def test_without_a_union_id_only_the_same_name_comes_back(ding, site):
    del ding.users["bob"], ding.users["di"]
    site.sync()
    ding.add_user("bob", 3, unionid=None)
    ding.add_user("di", 4, unionid=None, name="Dimitri")
    site.sync()
    assert site.departed() == {"di"}


def test_local_records_are_reported_and_never_taken_over(ding, make_site):
    site = make_site(RBAC_DINGTALK_USER_PREFIX="", RBAC_DINGTALK_DEPARTMENT_PREFIX="")
    site.host.apply(
        departments=[{"id": "2", "name": "Board"}],
        users=[{"id": "bob", "name": "Local Bob", "leads": ["2"]}, {"id": "zed"}],
    )
    output = site.sync()
    assert '"bob" was left out' in output
    assert 'The department "2" was left out' in output
    assert site.users()["bob"] == User("bob", "Local Bob")
    assert site.users()["zed"].active
    assert Department("2", "Board") in site.every(Department)
    assert (site.places("bob"), site.places("ann")) == ({"2": True}, {})
    assert site.tree()["3"] == "1"

    site.change(lambda change: change.update_user("di", departments=["4", "2"]))
    site.change(lambda change: change.update_user("zed", departments=["4"]))
    assert "Nothing new." in site.sync()


def test_a_department_in_use_is_kept_and_holds_up_nobody(ding, site):
    site.change(lambda change: change.allow("leaders:dingtalk:3", "approve:order"))
    site.change(lambda change: change.revoke("department:dingtalk:2", "read:order"))
    del ding.departments[2], ding.departments[3], ding.departments[4], ding.users["bob"]
    for userid in ding.users:
        ding.add_user(userid, 1)
    output = site.sync()
    assert output.count("is gone from the directory") == 2
    assert site.tree() == {"1": None, "2": "1", "3": "2"}
    assert (site.departed(), site.places("cy")) == ({"bob"}, {"1": False})

    site.change(lambda change: change.revoke("leaders:dingtalk:3", "approve:order"))
    site.sync()
    assert site.tree() == {"1": None}


def test_a_partial_listing_deletes_nothing(ding, site):
    ding.fail("department/listsub", {"errcode": 0, "result": []}, dept_id=2)
    ding.fail("user/list", {"errcode": 0, "result": {"has_more": False}}, dept_id=2)
    ding.fail("user/list", error(50004), dept_id=4)
    assert "Nothing new." in site.sync()


def test_out_of_scope_is_not_gone(ding, site):
    ding.scope, ding.scope_users = [3], ["eve"]
    ding.add_user("eve", 4)
    output = site.sync()
    assert '"dingtalk:ann" is outside the app\'s scope' in output
    assert site.departed() == set()
    assert site.tree() == {"1": None, "2": "1", "3": "2", "4": "1"}
    assert site.places("cy") == {"3": False, "4": True}
    assert "eve" in site.users()


def test_an_app_limited_to_a_branch_starts_there(ding, make_site):
    ding.scope = [2]
    site = make_site()
    site.sync()
    assert site.tree() == {"2": None, "3": "2"}
    assert (set(site.users()), site.places("cy")) == ({"ann", "bob", "cy"}, {"3": False})


def test_odd_text_is_cleaned(ding, make_site):
    ding.add_department(4, "Sup\x00port\n" + "x" * 300)
    ding.add_user("di", 4, name=" ", email="di\n@example.com", avatar="javascript:void(0)")
    ding.add_user("cy", 4, name="Half an emoji \ud83d")
    site = make_site()
    site.sync()
    assert site.users()["di"] == User("dingtalk:di", source="dingtalk")
    assert site.users()["cy"].name.startswith("Half an emoji")
    assert ("Sup port " + "x" * 246) in [d.name for d in site.every(Department)]


def test_the_brake_stops_and_asks(ding, site):
    for n in range(36):
        ding.add_user(f"u{n}", 4)
    site.sync()
    for n in range(5):
        del ding.users[f"u{n}"]
    ding.add_user("eve", 4)
    assert "People who left: 5" in site.sync("--dry-run", status=1)
    assert "--allow-leavers 5" in site.sync(status=1)
    site.sync("--allow-leavers", "3", status=1)
    assert site.departed() == set()
    assert "eve" not in site.users()

    site.sync("--allow-leavers", "5")
    assert len(site.departed()) == 5
    for n in range(5, 8):
        del ding.users[f"u{n}"]
    site.sync()
    assert len(site.departed()) == 8


def test_the_last_administrator_leaves_like_anyone(ding, site):
    site.change(lambda change: change.allow("user:dingtalk:ann", "update:rbac"))
    del ding.users["ann"]
    assert "Nobody who can administer access is left" in site.sync()
    assert not site.can("ann", "update:rbac")


def test_a_pull_holds_no_lock_and_a_second_one_is_refused(ding, site, make_site):
    other, refusals = make_site(), []

    def meanwhile():
        other.change(lambda change: change.update_user("dingtalk:bob", enabled=False))
        with other.app.app_context(), pytest.raises(jobs.AlreadyRunning) as refusal:
            jobs.run(other.installation.database, "sync-dingtalk", print, exclusive=True)
        refusals.append(refusal)

    ding.users["bob"]["name"] = "Robert"
    ding.fail("user/list", meanwhile, dept_id=4, times=1)
    site.sync()
    assert refusals
    assert (site.users()["bob"].name, site.users()["bob"].enabled) == ("Robert", False)


def test_names_from_the_directory_are_printed_safely_on_any_console(ding, make_site):
    ding.add_department(9, "销售\u202e", parent=1)
    runner = make_site().app.test_cli_runner(charset="cp1252")
    result = runner.invoke(args=["rbac", "sync", "dingtalk", "--dry-run"])
    assert (result.exit_code, r"\u9500\u552e\u202e" in result.stdout) == (0, True)
