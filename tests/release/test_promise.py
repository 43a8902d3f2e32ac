"""A program written against a release keeps working: the public surface may only grow.

Each JSON file here is one release's surface, named for its commit, and is never edited. To record
a later release, add its new optional parts to ``EVERY_PART`` in surface.py, and run this in a
checkout of it, with the extras installed:

    PYTHONPATH=. python tests/release/surface.py > tests/release/$(git rev-parse --short HEAD).json

Keep the earlier files. Every one of them is checked.
"""

import json
from pathlib import Path

import pytest

import rbac_admin
from rbac_admin import RBAC
from tests.release import surface

HERE = Path(__file__).parent
FIRST = json.loads((HERE / "5239037.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("record", sorted(HERE.glob("*.json")), ids=lambda path: path.stem)
def test_all_that_a_release_offered_is_still_there(record):
    assert surface.breaks(json.loads(record.read_text(encoding="utf-8")), surface.read()) == []


@pytest.mark.parametrize(
    ("method", "fault"),
    [
        (lambda self, user, key, *, domain=None, obj=None, more=1: 0, None),
        (lambda self, user, key=None, domain=None, obj=None: 0, None),
        (lambda self, user, key, *, domain=None: 0, "obj is gone"),
        (lambda self, who, key, *, domain=None, obj=None: 0, "user is gone"),
        (lambda self, key, user, *, domain=None, obj=None: 0, "user has moved"),
        (lambda self, user, *, key, domain=None, obj=None: 0, "key: its kind was"),
        (lambda self, user, key, *, domain, obj=None: 0, "domain: its default was None"),
        (lambda self, user, key, *, domain="", obj=None: 0, "domain: its default was None"),
        (lambda self, user, key, *, more, domain=None, obj=None: 0, "more is new and required"),
    ],
)
def test_a_signature_may_only_grow(method, fault):
    line = "name RBAC.can"
    found = surface.breaks({line: FIRST[line]}, {line: surface._facts(method)})
    assert found[0].startswith(f"{line}: {fault}") if fault else found == []


def test_what_is_taken_from_the_code_is_noticed(monkeypatch):
    from rbac_admin.cli.main import main

    monkeypatch.delattr(RBAC, "protect")
    monkeypatch.setattr(
        rbac_admin, "InvalidCheck", type("InvalidCheck", (rbac_admin.RBACError,), {})
    )
    monkeypatch.setattr(main.get_command(None, "serve"), "params", [])
    monkeypatch.delitem(surface.EVERY_PART, "RBAC_DINGTALK_TOKEN")
    monkeypatch.delitem(surface.EVERY_PART, "RBAC_DINGTALK_AES_KEY")
    assert set(surface.breaks(FIRST, surface.read())) >= {
        "name RBAC.protect: is gone",
        "name rbac_admin.InvalidCheck: ValueError is gone from its bases",
        "command rbac-admin serve: --port is gone",
        "route host POST /rbac/hooks/dingtalk: is gone",
        "route standalone POST /hooks/dingtalk: is gone",
    }


def test_a_setting_keeps_its_name_and_its_default():
    now = {**FIRST, "setting RBAC_MAX_BATCH": {"default": "10"}, "setting RBAC_NEW": {}}
    del now["setting RBAC_AUDIT_KEY"]
    assert surface.breaks(FIRST, now) == [
        "setting RBAC_AUDIT_KEY: is gone",
        "setting RBAC_MAX_BATCH: its default was 1000, and is 10",
    ]
