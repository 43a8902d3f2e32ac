import gzip
import json
import tracemalloc

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from rbac_admin import InvalidChange
from rbac_admin.formats import syntax
from rbac_admin.formats.policy_file import read_policy
from rbac_admin.formats.policy_text import as_json, as_yaml
from rbac_admin.support.settings import Settings
from tests.support.files import exported, refusal, revision, run, succeed
from tests.support.hosts import POLICIES

EXAMPLES = sorted(POLICIES.glob("*.yaml"))
AWKWARD = [
    "no",
    "on",
    "00417",
    "~",
    "null",
    "管理员",
    "1:30",
    "1e3",
    "<<",
    "a: b",
    "a #b",
    " x ",
    "*",
]


@pytest.fixture
def host(make_host):
    return make_host("sqlite://")


def assert_round_trips(make_host, content, *options):
    first, second = make_host("sqlite://"), make_host("sqlite://")
    succeed(first, "apply", content)
    export = succeed(first, "export", None, *options).stdout_bytes
    succeed(second, "apply", export)
    assert succeed(second, "export", None, *options).stdout_bytes == export
    return second, export


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_round_trips_and_applies_only_once(make_host, path):
    host, export = assert_round_trips(make_host, path.read_bytes())
    assert yaml.safe_load(export) == exported(make_host("sqlite://").apply(path.stem))
    assert succeed(host, "apply", path.read_bytes()).stdout == "Nothing to change.\n"
    assert succeed(host, "apply", export, "--check", "--prune").stdout == "Nothing to change.\n"


def test_google_clouds_roles_round_trip(make_host, shared_data):
    path = shared_data / "gcp-iam.json.gz"
    _host, export = assert_round_trips(make_host, gzip.decompress(path.read_bytes()))
    assert sum(len(rule["allow"]) for rule in read_policy(export, Settings())["rules"]) == 165_179


@pytest.mark.parametrize("syntax_name", ["yaml", "json"])
def test_awkward_names_round_trip(make_host, syntax_name):
    document = {
        "version": 1,
        "roles": [{"name": name, "description": f"{name}\n\t\u2028😀"} for name in AWKWARD],
        "users": [{"id": name} for name in AWKWARD],
    }
    host, _export = assert_round_trips(make_host, json.dumps(document), "--format", syntax_name)
    assert exported(host)["roles"] == sorted(document["roles"], key=lambda role: role["name"])


@settings(max_examples=60)
@given(st.lists(st.text() | st.text("ab: #-'\"1.,*é"), min_size=1, max_size=6))
def test_any_text_survives_our_reader_and_an_ordinary_one(texts):
    document = {"roles": [{"name": text, "inherits": texts} for text in texts]}
    assert yaml.safe_load(as_yaml(document)) == document
    for written in (as_yaml(document), as_json(document)):
        assert read_policy(written, Settings()) == document


@pytest.mark.parametrize("loader", [syntax._Loader, yaml.BaseLoader])
def test_scalars_stay_text_and_anchors_work_with_or_without_libyaml(host, monkeypatch, loader):
    monkeypatch.setattr(syntax, "_Loader", loader)
    text = """version: 1
roles: [&base {name: no, enabled: off}, {<<: *base, name: on}]
users: [{id: 00417, email: ~}, {id: 1_0}]
assignments: [{to: "user:00417", role: no, expires: 2999-01-01 08:00:00+08:00}]
"""
    succeed(host, "apply", text)
    policy = exported(host)
    assert policy["roles"] == [{"name": "no", "enabled": False}, {"name": "on", "enabled": False}]
    assert policy["users"] == [{"id": "00417"}, {"id": "1_0"}]
    assert policy["assignments"][0]["expires"] == "2999-01-01T00:00:00Z"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "gbk"])
@pytest.mark.parametrize(
    "text",
    ["version: 1\r\nroles:\r\n- name: 管理员\r\n", '{"version":1,\r\t"roles":[{"name":"管理员"}]}'],
)
def test_ordinary_encodings(text, encoding):
    assert read_policy(text.encode(encoding), Settings())["roles"] == [{"name": "管理员"}]


def test_an_encoding_that_cannot_be_told_is_asked_for(host):
    content = "version: 1\nroles: [{name: Администратор}]".encode("cp1251")
    said = refusal(host, "apply", content)
    assert "line 2: The file's encoding cannot be told" in said
    assert "--encoding windows-1251" in said
    succeed(host, "apply", content, "--encoding", "windows-1251")
    assert exported(host)["roles"] == [{"name": "Администратор"}]


FAULTY_YAML = """version: 1
permissions: [read:order]
roles:
  - name: viewer
  - name: editor
    inherits: [veiwer]
    enabeld: true
rules:
  - to: role:editor
    allow: read:ordr
"""


@pytest.mark.parametrize(
    ("text", "lines"),
    [(FAULTY_YAML, (6, 7, 9)), (json.dumps(yaml.safe_load(FAULTY_YAML), indent=1), (12, 15, 19))],
)
def test_every_problem_has_its_line_and_the_nearest_name(host, text, lines):
    places = ["roles[1].inherits", "roles[1].enabeld", "rules[0]"]
    *said, summary = refusal(host, "apply", text).splitlines()
    for told, line, place, near in zip(
        said, lines, places, ["viewer", "enabled", "read:order"], strict=True
    ):
        assert told.startswith(f"line {line}, {place}: ")
        assert told.endswith(f'Did you mean "{near}"?')
    assert summary == "Error: 3 problems. Nothing was changed."


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("version: 1\nroles: []\nroles: []", 'line 3: "roles" is already stated at line 2'),
        ('{"version": 1,\n"roles": [{"name": "a",\n"n\\u0061me": "b"}]}', 'line 3: "name" is'),
        ('{"version": 1,\n"rules": [{"domain": ,}]}', "line 2: This is not valid JSON"),
        ("version: 1\nrules:\n- allow: *:*", "in quotes"),
        ("version: 1\nroles:\n\t- name: a", "not tabs"),
        ("version: 1\n---\nroles: []", "line 2: A second document"),
        ("version: !!python/name:os.getcwd ''", "has no meaning here"),
        ("version: 1\nroles: &a [*a]", "line 2: No anchor"),
        ("version: 1\n? [a]\n: b", "must be text"),
        ("version: 1\nroles: [\x07]", "line 2: The text holds a character"),
        ('{"version": 1, "\\ud800": 1}', "is not a field"),
        ('version: 1\nroles: ["\\UFFFFFFFF"]', "not valid YAML"),
        ("version：1\nroles: []", "colon and the space at line 1"),
        ("version: 2", "must say version: 1"),
        ("# nothing", "empty"),
        ("- a", "mapping of sections"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
    ],
)
def test_a_bad_file_names_its_cause(host, content, message):
    assert message in refusal(host, "apply", content)


LAUGHS = "a0: &a0 [x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)
MERGES = "a0: &a0 {x: y}\n" + "".join(
    f"a{n}: &a{n} {{<<: [{', '.join([f'*a{n - 1}'] * 9)}]}}\n" for n in range(1, 12)
)
DEEP_BY_ALIAS = "a0: &a0 []\n" + "".join(f"a{n}: &a{n} [*a{n - 1}]\n" for n in range(1, 40))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LAUGHS, "aliases expanded, the file is larger than the limit of 64 MiB"),
        (MERGES, "aliases expanded"),
        (DEEP_BY_ALIAS, "deeper than the limit of 32"),
        ("- " * 200_000, "deeper than the limit of 32"),
        ("[" * 200_000, "deeper than the limit of 32"),
        ('{"a":' * 100_000, "deeper than the limit of 32"),
        ('{"a":' * 33 + "1" + "}" * 33, "deeper than the limit of 32"),
    ],
    ids=["aliases", "merges", "alias-depth", "block", "flow", "json", "json-just-past"],
)
def test_limits_are_met_in_little_memory(text, message):
    data = text.encode()
    tracemalloc.start()
    try:
        with pytest.raises(InvalidChange, match=message):
            read_policy(data, Settings())
        assert tracemalloc.get_traced_memory()[1] < 5 * 2**20
    finally:
        tracemalloc.stop()


def test_the_limits_are_settings(make_host):
    host = make_host("sqlite://", RBAC_MAX_FILE_BYTES=100, RBAC_MAX_NESTING=3)
    assert "limit of 100 bytes" in refusal(host, "apply", "version: 1".ljust(101))
    assert "limit of 3" in refusal(host, "apply", "version: 1\nroles: [{name: a, groups: []}]")
    succeed(host, "apply", "version: 1\nroles: [{name: a}]".ljust(100))


def test_dry_run_check_and_prune(host):
    host.apply("repo")
    before, at = exported(host), revision(host)
    fewer = "version: 1\nassignments: [{to: 'user:dev', role: Developer}]"
    succeed(host, "apply", fewer, "--check")
    shown = succeed(host, "apply", fewer, "--prune", "--dry-run").stdout
    assert "- Removed the assignment of role Administrator to user admin" in shown
    assert "  admin: loses create:repo, delete:repo, read:repo, update:repo" in shown
    assert run(host, "apply", fewer, "--prune", "--dry-run", "--check").exit_code == 1
    assert run(host, "apply", fewer, "--prune", "--check").exit_code == 1
    assert revision(host) == at
    succeed(host, "apply", fewer, "--prune")
    assert exported(host) == {**before, "assignments": [{"to": "user:dev", "role": "Developer"}]}


def test_a_file_cannot_write_to_the_terminal_and_warnings_show(host):
    role = {"name": "a\u202eb", "description": "\x1b[2J\nSaved as revision 9."}
    document = {"version": 1, "roles": [role], "permissions": ["read:a", "read:A"]}
    result = succeed(host, "apply", json.dumps(document), "--dry-run")
    assert r"role a\u202eb (description: \x1b[2J\nSaved as revision 9.)" in result.stdout
    assert "only by case" in result.stderr


def test_export_to_a_file(host, tmp_path):
    succeed(host.apply("repo"), "export", None, "-o", str(tmp_path / "policy.json"))
    assert json.loads((tmp_path / "policy.json").read_bytes()) == exported(host)
    assert run(host, "export", None, "-o", str(tmp_path / "no" / "p.yaml")).exit_code == 2
