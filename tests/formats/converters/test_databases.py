"""The converters that read a database, against the real Flask-Security and Flask-AppBuilder."""

import json
import random
import re
import socket
import subprocess
import sys
from urllib.parse import unquote

import pytest
import yaml
from sqlalchemy import NullPool, create_engine

from tests.support.converting import SKIP, convert, load, refused
from tests.support.hosts import ROOT
from tests.support.old_apps import security_app

PERMISSIONS = ["read:order", "user-read", "has:user-read", "a b", "ab", "*", "x:y:z", "read:rbac"]


def execute(url, script):
    """Returns the last statement's rows."""
    with create_engine(url, poolclass=NullPool).begin() as connection:
        for statement in script.split(";"):
            result = connection.exec_driver_sql(statement)
        return result.all() if result.returns_rows else None


def test_flask_security_on_random_policies(target, old_url):
    rng = random.Random(0)
    with security_app(old_url) as old, old.app.app_context():
        roles = [
            old.datastore.create_role(name=f"team {n}", permissions=rng.sample(PERMISSIONS, n % 5))
            for n in range(12)
        ]
        users = [old.add_user(n, rng.sample(roles, n % 4), rng.random() < 0.8) for n in range(40)]
        old.datastore.commit()
        expected = {
            (user.id, user.email): {
                *(name for name in PERMISSIONS if user.is_active and user.has_permission(name)),
                *(f"be:{role.name}" for role in roles if user.is_active and user.has_role(role)),
            }
            for user in users
        }
        inactive = {str(user.id) for user in users if not user.is_active}

    def held(ours, user):
        return {unquote(key.removeprefix("has:")) for key in ours.permissions(user)}

    ours = load(target, convert("flask-security", "--url", old_url, "--role-keys"))
    assert {user: held(ours, user[0]) for user in expected} == expected
    assert {user["id"] for user in ours.export()["users"] if "enabled" in user} == inactive != set()
    assert ours.who_can("read:order") != [] == ours.who_can("read:rbac")
    ours = load(target, convert("flask-security", "--url", old_url, "--user-id", "email"))
    for (_id, email), names in expected.items():
        assert held(ours, email) == {name for name in names if not name.startswith("be:")}


OWN_TABLES = """
    CREATE TABLE people (uid INT PRIMARY KEY, login VARCHAR(9), active INT, fs_uniquifier TEXT);
    CREATE TABLE roles (id INT PRIMARY KEY, name VARCHAR(9), permissions TEXT);
    CREATE TABLE given (who INT, what INT,
        FOREIGN KEY (who) REFERENCES people (uid), FOREIGN KEY (what) REFERENCES roles (id));
    INSERT INTO people VALUES (1, 'ann', 1, 'a'), (2, 'bob', 1, 'b'), (3, 'bob', 1, 'c'),
        (4, NULL, 1, 'd'), (5, 'eve', NULL, 'e');
    INSERT INTO roles VALUES (1, 'staff', 'read:a'), (2, 'Staff', 'read:b'), (3, 'json', '["x"]');
    INSERT INTO given VALUES (1, 1), (1, 2), (2, 1), (4, 1), (5, 1)
"""


def test_flask_securitys_tables_are_found_and_odd_rows_are_named(target, old_url):
    execute(old_url, OWN_TABLES)
    arguments = "flask-security", "--url", old_url
    assert 'no column "id". Did you mean "uid"?' in refused(convert(*arguments))
    arguments += "--user-id", "login"
    places = re.findall(r"(?m)^(\w+ \d)", refused(convert(*arguments)))
    assert places == ["people 2", "people 3", "people 4", "roles 2", "roles 3"]
    ours = load(target, convert(*arguments, SKIP))
    assert (ours.who_can("read:a"), ours.who_can("read:b")) == (["ann"], [])
    execute(old_url, "CREATE TABLE role (id INT)")
    assert "--role-table. It could be role or roles." in refused(convert(*arguments))
    assert convert(*arguments, SKIP, "--role-table", "roles").exit_code == 0
    assert "no table" in refused(convert("flask-appbuilder", "--url", old_url))


@pytest.mark.slow
def test_flask_appbuilder_on_random_policies(target, old_url):
    # In a process of its own, since it keeps its models and its session in globals.
    command = [sys.executable, "-m", "tests.support.appbuilder", old_url, "0"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    old = json.loads(done.stdout)
    arguments = "flask-appbuilder", "--url", old_url, "--user-id", "username"
    unaware = refused(convert(*arguments))
    assert "is longer than the limit" in unaware
    assert '"Lister" has regular expressions' in unaware
    result = convert(*arguments, SKIP, "--builtin-roles", json.dumps(old["builtin"]))
    assert result.stderr.count("Left out") == 1
    ours = load(target, result)
    for user, pairs in old["allowed"]:
        held = {tuple(map(unquote, key.split(":"))) for key in ours.permissions(user)}
        assert held == {(action, view) for action, view in pairs if len(view) < 250}, user
    assert ours.permissions(None)
    assert "Expected JSON" in refused(convert(*arguments, "--builtin-roles", '{"a": ["bc"]}'))


SHOP = """
    CREATE TABLE members (who VARCHAR(9), team VARCHAR(9), live BOOLEAN, shop VARCHAR(9));
    CREATE TABLE rights (team VARCHAR(9), verb VARCHAR(9), thing VARCHAR(9), effect VARCHAR(9));
    INSERT INTO members VALUES ('ann', 'clerk', TRUE, NULL), ('bob', 'clerk', FALSE, NULL),
        ('cat', 'clerk', TRUE, '7'), ('dan', NULL, FALSE, NULL), ('eve', 'clerk', TRUE, NULL),
        ('eve', 'banned', TRUE, NULL);
    INSERT INTO rights VALUES ('clerk', 'read', 'order', 'allow'), ('clerk', 'pay', 'a b', 'allow'),
        ('banned', 'read', 'order', 'deny')
"""
MEMBERS = "SELECT who, team, live AS active, shop AS domain FROM members ORDER BY who, team"
RIGHTS = "SELECT team, verb, thing AS resource, effect FROM rights ORDER BY team, verb"


def by_queries(url, *options, assignments=MEMBERS, rules=RIGHTS):
    return convert("sql", "--url", url, "--assignments", assignments, "--rules", rules, *options)


def test_two_queries(target, old_url):
    execute(old_url, SHOP)
    ours = load(target, by_queries(old_url, "--domain-resource", "shop"))
    assert (ours.who_can("read:order"), ours.who_can("pay:a%20b")) == (["ann"], ["ann", "eve"])
    assert ours.who_can("read:order", domain="shop:7") == ["ann", "cat"]
    assert ours.explain("dan", "read:order").reason == "user_disabled"
    queries = {
        "assignments": "/* ; */ SELECT team, who FROM members WHERE who LIKE 'a%' OR who = ';';",
        "rules": "SELECT 'clerk' AS a, 'edit:order' AS b UNION SELECT 'clerk', 'export'",
    }
    ours = load(target, by_queries(old_url, "--user-id", "who", **queries))
    assert list(ours.permissions("ann")) == ["edit:order", "has:export"]
    for columns in ("who", "who, team, shop AS expires"):
        said = refused(by_queries(old_url, assignments=f"SELECT {columns} FROM members"))
        assert "--assignments must give user and role" in said
    denies = "SELECT team, verb AS deny FROM rights"
    assert "--rules must give role and permission" in refused(by_queries(old_url, rules=denies))
    assert "cannot be read" in refused(by_queries(old_url, rules="SELECT a, b FROM missing"))


@pytest.mark.parametrize(
    ("script", "place"),
    [
        ("UPDATE rights SET effect = 'never' WHERE team = 'banned'", "--rules, row 1"),
        ("UPDATE rights SET thing = '*' WHERE team = 'banned'", "--rules, row 1"),
        ("UPDATE members SET shop = '' WHERE team = 'banned'", "--assignments, row 5"),
        ("INSERT INTO rights VALUES ('Banned', 'a', 'b', 'allow')", "--rules, row 2"),
    ],
)
def test_what_a_skipped_row_denied_stays_denied(target, tmp_path, script, place):
    url = f"sqlite:///{tmp_path}/old.db"
    execute(url, f"{SHOP};{script}")
    assert place in refused(by_queries(url))
    assert load(target, by_queries(url, SKIP)).who_can("read:order") == ["ann"]


def test_a_query_cannot_write(old_url, tmp_path):
    execute(old_url, SHOP)
    for query in (
        "DELETE FROM rights",
        "DROP TABLE rights",
        "SELECT 1, 2; COMMIT; DELETE FROM rights",
        "SELECT $$'$$, 2; COMMIT; DELETE FROM rights; COMMIT --'",
        "WITH gone AS (DELETE FROM rights RETURNING team, verb) SELECT * FROM gone",
        "WITH one AS (SELECT 1) DELETE FROM rights",
        f"VACUUM INTO '{tmp_path}/copy'",
        f"SELECT 1, 2 INTO OUTFILE '{tmp_path}/copy'",
    ):
        assert refused(by_queries(old_url, rules=query))
    assert execute(old_url, "SELECT COUNT(*) FROM rights") == [(3,)]
    assert not (tmp_path / "copy").exists()


def test_nothing_is_created_and_no_password_is_shown(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "no SQLite file" in refused(convert("flask-security", "--url", "sqlite:///missing.db"))
    with socket.socket() as closed:  # Ours, and not listening.
        closed.bind(("127.0.0.1", 0))
        server = f"127.0.0.1:{closed.getsockname()[1]}"
        for url in (
            f"postgresql://me:hunter2@{server}/old",
            f"mysql://me:hunter2@{server}/old",
            f"mysql://me:hunter2@{server}/old?connect_timeout=hunter2",
            f"postgresql://me:a@hunter2@{server}/old",
            f"nothing://me:hunter2@{server}/old",
        ):
            assert "hunter2" not in refused(convert("flask-security", "--url", url))
    assert list(tmp_path.iterdir()) == []
    execute("sqlite:///old #1.db", SHOP)
    assert yaml.safe_load(by_queries("sqlite:///old #1.db").stdout)["roles"]
    assert [path.name for path in tmp_path.iterdir()] == ["old #1.db"]
