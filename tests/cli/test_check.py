"""``check``, ``who-can`` and ``access``."""

import shlex
from datetime import timedelta

import pytest

from rbac_admin.support import clock

EAST = """'{"id": 7, "owner": "seller", "region": "east"}'"""


@pytest.fixture
def run(host):
    runner = host.apply("company").app.test_cli_runner()
    return lambda line: runner.invoke(args=["rbac", *shlex.split(line)], catch_exceptions=False)


def test_check_prints_the_path(run):
    result = run("check engineer view:portal.apps")
    assert result.exit_code == 0
    assert result.stdout == (
        "allowed (granted)\n"
        "A rule of role:staff allows view:portal.apps.\n"
        "\n"
        "Decided by:\n"
        "  user:engineer -> department:11 -> department:10 -> department:1 -> role:staff\n"
        "    the rule that allows view:portal.apps to role staff\n"
        "    through the assignment of role staff to department 1\n"
    )


def test_check_prints_what_lost_lapsed_or_is_missing(host, run):
    host.apply(rules=[{"to": "user:seller", "allow": "read:order", "expires": "2020-01-01T00:00Z"}])
    result = run(f"check seller read:order --object {EAST}")
    assert result.exit_code == 1
    assert "Decided by:\n  user:seller -> department:21\n" in result.stdout
    assert "Lost:\n  user:seller -> department:21 -> department:20  [overruled]" in result.stdout
    assert "Lapsed:\n  user:seller  [expired]" in result.stdout
    assert "Roles that would give it: staff." in run("check --anonymous view:portal.apps").stdout


@pytest.mark.parametrize(
    ("status", "lines"),
    [
        (0, ["check engineer run:console.build --domain M", "check engineer read:app --object N"]),
        (1, ["check engineer run:console.build", "check engineer read:app --object X"]),
        (
            2,
            [
                "check engineer",
                "check --anonymous engineer read:app",
                "check engineer nonsense",
                "check '' read:app",
                "check engineer read:app --domain M",
                "check engineer read:app --object '{broken'",
                """check engineer read:app --object '{"id": [1]}'""",
                "check engineer read:app --as-of yesterday",
                "who-can nonsense",
                "who-can run:console.build",
                "access",
                "access seller --anonymous",
                "access seller --system nothing",
            ],
        ),
    ],
)
def test_the_exit_status_tells_allowed_denied_and_error_apart(run, status, lines):
    for line in lines:
        result = run(line)
        assert (result.exit_code, "Error" in result.stderr) == (status, status == 2), line


def test_who_can_lists_ids_and_tells_of_those_it_cannot_list(host, run):
    result = run("who-can view:portal.apps")
    assert (result.stdout, result.stderr) == ("engineer\nsales-lead\nseller\n", "")
    assert run("who-can run:console.build --domain app:M").stdout == "engineer\n"
    assert run("who-can read:app --object M").stdout == "engineer\n"
    assert 'Did you mean "read:order"?' in run("who-can read:ordr").stderr
    host.apply(rules=[{"to": holder, "allow": "read:app"} for holder in ("signed-in", "anonymous")])
    notes = run("who-can read:app").stderr
    assert "everyone who signs in" in notes
    assert "not signed in" in notes


def test_access_lists_sources_and_ranges(run):
    result = run("access seller")
    assert result.stdout == (
        "call:portal.app-detail  role, department\n"
        "read:order              department        "
        'only objects where owner in ["seller"] and region not in ["east"]\n'
        "view:portal.apps        role, department\n"
    )
    assert "Add --domain" in result.stderr
    assert run("access engineer --system console --domain N").stdout == "view:console.build  role\n"
    assert "No permissions." in run("access --anonymous").stderr


def test_each_command_answers_for_an_earlier_time(host, run, advance):
    then = clock.now()
    advance(3 * 86400)
    host.apply(users=[{"id": "seller", "enabled": False}])
    assert run("check seller view:portal.apps").exit_code == 1
    assert "disabled" in run("access seller").stderr
    for moment in (then.isoformat(), f"{then:%Y-%m-%d}"):
        result = run(f"check seller view:portal.apps --as-of {moment}")
        assert (result.exit_code, "revision 1." in result.stderr) == (0, True)
        assert "seller" in run(f"who-can view:portal.apps --as-of {moment}").stdout
        assert "view:portal.apps" in run(f"access seller --as-of {moment}").stdout
    assert run(f"who-can view:portal.apps --as-of {then - timedelta(1):%Y-%m-%d}").stdout == ""


def test_users_text_cannot_drive_the_terminal(host, run):
    host.apply(
        scopes=[{"name": "s", "match": [{"resource": "app", "in": ["\x1b]0;x\x07\n\u202e"]}]}],
        rules=[{"to": "user:张\u202e三", "allow": "read:app", "objects": "s"}],
        assignments=[{"to": "user:张\u202e三", "role": "staff"}],
    )
    for line in (
        "access 张\u202e三",
        "check 张\u202e三 view:portal.apps",
        "who-can view:portal.apps",
    ):
        output = run(line).stdout
        assert "\\u202e" in output
        assert output.replace("\n", "").isprintable()
    assert "张\\u202e三" in output
    assert "\x1b" not in run("check a '\x1b[2J'").output


def test_a_console_that_lacks_a_character_does_not_turn_an_allow_into_a_failure(host):
    host.apply("company").apply(assignments=[{"to": "user:张三", "role": "staff"}])
    runner = host.app.test_cli_runner(charset="cp1252")
    assert runner.invoke(args=["rbac", "token", "create", "张三"]).exit_code == 0
    for line in ("check 张三 view:portal.apps", "who-can view:portal.apps", "token list"):
        result = runner.invoke(args=["rbac", *line.split()])
        assert (result.exit_code, r"\u5f20\u4e09" in result.stdout) == (0, True), line
