"""``assign``, ``unassign``, ``allow``, ``deny`` and ``revoke``."""

import shlex

import pytest


@pytest.fixture
def run(shop):
    runner = shop.app.test_cli_runner()

    def invoke(line, status=0):
        result = runner.invoke(args=["rbac", *shlex.split(line)], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.output

    return invoke


def test_the_first_administrator_is_one_command(host):
    command = ["rbac", "assign", "1", "administrator", "--superuser"]
    assert "Saved as revision" in host.app.test_cli_runner().invoke(args=command).output
    assert host.client("1").get("/rbac/users").status_code == 200
    assert host.client("2").get("/rbac/users").status_code == 403
    assert host.app.test_cli_runner().invoke(args=command).output == "Nothing to change.\n"


def test_superuser_never_raises_anyone_else(shop, run):
    shop.apply(roles=[{"name": "spare"}])
    before = shop.state.revision
    for role in ("auditor", "clerk"):  # One is held, and the other only inherited.
        assert "would raise them too" in run(f"assign 7 {role} --superuser", 2)
    assert "for one user" in run("assign anonymous admin --superuser", 2)
    assert shop.state.revision == before
    run("assign 7 admin --superuser")
    run("assign 8 spare --superuser")
    assert [shop.can(user, "delete:rbac") for user in ("7", "8", "dan")] == [True, True, False]


def test_a_role_is_given_and_taken_with_its_limits(shop, run, advance):
    run("assign 7 clerk --objects order:3 --expires 2h")
    assert [shop.can("7", "edit:order", obj=n) for n in (3, 4)] == [True, False]
    assert "Nothing to remove" in run("unassign 7 clerk", 2)
    advance(7201)
    assert not shop.can("7", "edit:order", obj=3)
    run("unassign user:7 clerk --objects order:3")
    assert shop.holdings("7").assignments == ()
    run("assign department:2 clerk")
    assert shop.can("eve", "edit:order")
    assert "is disabled" in run("assign gone clerk")


def test_rules_are_stated_and_revoked(shop, run):
    assert "dry run" in run("allow user:7 read:order --dry-run")
    assert not shop.can("7", "read:order")
    run("allow user:7 read:order 'run:ci.*' --domain app:a --reason 'For the launch'")
    assert [shop.can("7", "run:ci.build", domain=app) for app in "ab"] == [True, False]
    assert "For the launch" in shop.open("/audit")
    run("deny role:manager read:order")
    assert not shop.can("bob", "read:order")
    run("revoke role:manager read:order")
    assert shop.can("bob", "read:order")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("assign 7 clerc", 'Did you mean "clerk"'),
        ("assign role:viewer clerk", "by inheriting"),
        ("assign '' clerk", "not a holder"),
        ("assign 7 clerk --objects ''", "cannot be empty"),
        ("assign 7 clerk --expires 2020-01-01T00:00Z", "has passed"),
        ("allow bob read:order", "Write user:ID"),
        ("deny user:bob read:ordr", 'Did you mean "read:order"'),
        ("revoke user:bob read:order", "Nothing to remove"),
    ],
)
def test_bad_input_names_its_cause_and_saves_nothing(shop, run, line, message):
    before = shop.state.revision
    assert message in run(line, 2)
    assert shop.state.revision == before
