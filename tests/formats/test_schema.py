import json

import pytest
from jsonschema import Draft202012Validator

from rbac_admin import InvalidChange
from rbac_admin.changes import fields
from rbac_admin.engine.records import PERMISSION_KINDS, RELATIONS
from rbac_admin.formats.policy_file import read_policy
from rbac_admin.formats.policy_text import json_schema
from rbac_admin.store.kinds import sections
from rbac_admin.support.settings import Settings
from tests.support.files import exported, succeed
from tests.support.hosts import POLICIES, example

SCHEMA = json_schema()
VALIDATOR = Draft202012Validator(SCHEMA)
READERS = {kind.section: kind.readers for kind in sections()}
CONDITIONS = [
    {"resource": "order", "in": ["7", 8]},
    {"resource": "order"},
    {"resource": "order", "in": ["7"], "is": "user"},
    {"resource": "order", "is": "boss"},
    {"resource": "order", "field": "", "is": "user"},
    {"resource": "order", "not_in": ["7"]},
    {"resource": "order", "not_in": ["7"], "in": ["8"]},
    {"all": [{"resource": "order", "is": "user"}, {"resource": "order", "not_in": 7}]},
    {"all": [{"resource": "order", "is": "user"}], "resource": "order"},
    {"all": []},
    *({"resource": "order", "is": relation} for relation in RELATIONS),
]
VALUES = [
    *(None, "", " ", "a", "a b", "a.b", "a\tb", "管理员", "x" * 256, "x" * 4001, 7, "yes", {}),
    *("read:a", "read:a.*", "read:a*", "*:*", "a:b:c", "app:", ["a"], ["read:a"], [["a"]], []),
    *("user:a", "role:a", "leaders:1", "user:", "signed-in", "2030-01-31", "2030-01-31T18:00:00"),
    *("2030-01-31T18:00:00Z", "2030-01-31 18:00+08:00", *PERMISSION_KINDS, *CONDITIONS),
    *("8h", "0h", "8w", 0, "2", "anonymous", "group:a", {"user": "a"}, [{"user": "a", "why": ""}]),
]


def fields_of(section):
    entry = SCHEMA["properties"][section]["items"]
    return (entry if "properties" in entry else entry["anyOf"][1])["properties"]


def is_read(read, value):
    try:
        read(value)
    except InvalidChange:
        return False
    return True


def read_in_a_file(value):
    text = json.dumps({"version": 1, "rules": [{"expires": value}]})
    return fields.expiry(read_policy(text.encode(), Settings.read({}))["rules"][0]["expires"])


def test_it_has_the_sections_and_fields_of_the_readers():
    Draft202012Validator.check_schema(SCHEMA)
    assert SCHEMA["properties"].keys() == {"$schema", "version", *READERS}
    for section, readers in READERS.items():
        assert fields_of(section).keys() == readers.keys()


@pytest.mark.parametrize("section", READERS)
def test_it_takes_the_values_that_the_readers_take(section):
    for field, read in READERS[section].items():
        if field == "expires":  # A file's reader first gives a zone to a time that has none.
            read = read_in_a_file
        validator = VALIDATOR.evolve(schema=fields_of(section)[field])
        # The grammar of a route is Werkzeug's, which no pattern can hold.
        values = [None, "GET /apps/<id>", 7, []] if field == "route" else VALUES
        assert [v for v in values if validator.is_valid(v) != is_read(read, v)] == [], field


@pytest.mark.parametrize("name", sorted(path.stem for path in POLICIES.glob("*.yaml")))
def test_it_accepts_the_examples_and_their_exports(make_host, name):
    VALIDATOR.validate(example(name))
    VALIDATOR.validate(exported(make_host("sqlite://").apply(name)))


def test_the_command_prints_it_and_a_file_may_point_to_it(make_host):
    host = make_host("sqlite://")
    assert json.loads(succeed(host, "schema").stdout) == SCHEMA
    succeed(host, "apply", '{"$schema": "policy.schema.json", "version": 1}')
