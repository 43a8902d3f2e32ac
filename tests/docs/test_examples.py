"""Runs the examples that explain the hard ideas, from the manual's own text."""

import json
import re
from unittest import mock

import pytest
import yaml
from flask import render_template_string
from flask_login import login_user

from rbac_admin import Denied, EscalationError
from tests.support.api import V1, add_callers, caller
from tests.support.hosts import ROOT, Person
from tests.support.nested import plant


def section(page, title):
    text = (ROOT / "docs" / page).read_text("utf-8")
    return re.search(rf"(?ms)^(#+) {title}\n(.*?)^\1 ", text)[2]


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def test_the_escalation_guard(host):
    [code] = blocks(section("security.md", "The escalation guard"), "python")
    rbac = host.rbac

    def refused(edit):
        with pytest.raises(EscalationError), rbac.change(actor="dan") as change:
            edit(change)

    with host.app.app_context():
        with pytest.raises(EscalationError, match="pay:bill"):
            exec(code, {"rbac": rbac})
        assert list(rbac.permissions("eve")) == ["read:bill"]
        with rbac.change() as change:
            change.add_department("bank")
            change.assign("department:bank", "payer")
            change.assign("user:fay", "payer")
            change.deny("user:fay", "pay:bill")
            change.allow("user:gus", ["update:rbac", "escalate:rbac"])
        refused(lambda change: change.update_user("eve", departments=["bank"]))
        refused(lambda change: change.revoke("user:fay", "pay:bill"))
        with rbac.change(actor="gus") as change:
            change.assign("user:dan", "payer")
        assert rbac.can_all("dan", "read:bill", "pay:bill")
        refused(lambda change: change.allow("user:eve", "*:bill"))


def test_limits_in_a_check(host):
    text = section("decisions.md", "Limits in a check")
    rows = re.findall(r"(?m)^\| `(\w+)` \| `(.*?)` \| (allow|deny) \|", text)
    assert len(rows) == 8
    with host.app.app_context():
        with host.rbac.change() as change:
            change.apply(yaml.safe_load(*blocks(text, "yaml")))
        for user, arguments, answer in rows:
            allowed = host.rbac.can(user, "read:order", **eval(f"dict({arguments})"))
            assert allowed == (answer == "allow"), (user, arguments)


def test_nested_domains(host):
    text = (ROOT / "docs/nesting.md").read_text("utf-8")
    exposing, *examples = blocks(text, "python")
    with mock.patch.object(host.rbac, "expose"):  # The page's own lines do that.
        names = vars(plant(host))
    exec(exposing, names)
    with host.app.app_context():
        for code in examples:
            exec(code, names)
        doc, folders = host.db.session.get(names["Doc"], 41), names["Folder"]
        with pytest.raises(Denied):
            names["move"]("ann", doc, host.db.session.get(folders, 5))
        names["move"]("ann", doc, host.db.session.get(folders, 4))
        assert not host.rbac.can("cat", "read:doc", obj=41)
    asked = json.loads(*blocks(text, "json"))
    assert caller(add_callers(host), "service").post(f"{V1}/check", json=asked).json["allowed"]
    with host.app.test_request_context():
        login_user(Person("ann"))
        drawn = render_template_string(*blocks(text, "jinja"), folder={"id": 3})
    assert 'src="/rbac/share?object=folder:3"' in drawn


def test_own_posts_unless_the_topic_is_locked(rbac):
    with rbac.change() as change:
        condition = json.loads(*blocks(section("decisions.md", "Limits in a check"), "json"))
        change.add_scope("own", match=condition)
        change.add_permission("edit:post")
        change.allow("signed-in", "edit:post", objects="own")
    posts = [{"author": "ann", "topic_state": state} for state in ("open", None, "locked")]
    posts += [{"author": "bob", "topic_state": "open"}, {"author": "ann"}, None]
    assert [rbac.can("ann", "edit:post", obj=post) for post in posts] == [True] * 2 + [False] * 4


def test_the_five_ideas(host):
    db = host.db

    class Order(db.Model):
        __tablename__ = "example_orders"
        id = db.mapped_column(db.Integer, primary_key=True)

    examples = blocks(section("architecture.md", "Five ideas"), "python")
    assert len(examples) == 5
    names = {"rbac": host.rbac, "db": db, "Order": Order}
    with host.app.app_context():
        db.create_all()
        db.session.add(Order(id=7))
        db.session.commit()
        for code in examples:
            exec(code, names)
        assert [order.id for order in db.session.scalars(names["orders"])] == [7]


def test_the_architecture_names_every_part_and_only_files_that_exist():
    text = (ROOT / "docs/architecture.md").read_text("utf-8")
    [layout] = blocks(section("architecture.md", "Layout").replace("```\n", "```text\n", 1), "text")
    package = ROOT / "rbac_admin"
    parts = [p.name + "/" * p.is_dir() for p in package.iterdir() if p.name != "__pycache__"]
    assert [part for part in parts if part not in layout and part != "py.typed"] == []
    files = set(re.findall(r"[\w/]+\.py\b", text))
    assert [f for f in files if not (ROOT / f).exists() and not any(package.rglob(f))] == []
