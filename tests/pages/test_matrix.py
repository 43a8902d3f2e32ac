"""What the matrix shows, and what a save does."""

import json
import re
from html import unescape

from tests.support.role_pages import LATER, can, confirm, links, main, state, submit, text, url


def cells(response):
    """The attributes of each cell, by role and key."""
    roles = [unescape(role) for role in re.findall(r'data-role="(.*?)"', response.text)]
    found = {}
    for key, row in re.findall(r'<tr data-key="(.*?)">(.*?)</tr>', response.text, re.S):
        for role, tag in zip(roles, re.findall(r"<td (data-was.*?)>", row), strict=True):
            found[role, unescape(key)] = dict(re.findall(r'data-(\w+)(?:="(.*?)")?', tag))
    return found


def keys(response):
    return list(dict.fromkeys(key for _role, key in cells(response)))


def save(client, *edits):
    return submit(client, client.get(url("matrix")), edits=json.dumps(edits))


def test_cells_say_what_they_hold_and_where_the_rest_comes_from(ann):
    grid = cells(ann.get(url("matrix")))
    assert grid["viewer", "read:order"] == {"was": "a", "value": "a"}
    assert grid["auditor", "read:order"] == {"was": "u", "value": "u"}
    assert grid["clerk", "read:order"]["from"] == "Inherits allow from viewer."
    assert grid["clerk", "view:blog.entry"]["from"] == "Allowed by the group basics."
    assert grid["blogger", "edit:blog.entry"]["from"] == "Allowed by *:blog.*."
    assert "It expires Jan 1, 2999" in grid["manager", "edit:order"]["from"]
    assert grid["admin", "read:order"]["fallback"] == "s"
    assert "for some domains or objects" in grid["manager", "delete:order"]["note"]
    assert "lapsed" in grid["clerk", "delete:order"]["note"]
    locked = {cell for cell, attributes in grid.items() if "locked" in attributes}
    outside = {("blogger", key) for _role, key in grid if ":blog." not in key}
    assert locked == {("clerk", "edit:order"), *outside}


def test_an_allow_under_the_roles_own_wildcard_deny_is_flagged(site, ann):
    site.apply(rules=[{"to": "role:viewer", "deny": "*:order"}])
    grid = cells(ann.get(url("matrix")))
    assert "overrules" in grid["viewer", "read:order"]
    assert "overrules" not in grid["clerk", "read:order"]
    assert grid["clerk", "read:order"]["fallback"] == "d"


def test_filters(ann):
    def shown(**filters):
        return keys(ann.get(url("matrix", **filters)))

    assert shown(system="blog") == ["edit:blog.entry", "view:blog.entry"]
    assert shown(q="admin pages") == ["read:rbac"]
    assert shown(kind="page") == ["view:blog.entry"]
    assert shown(q="see orders") == ["read:order"]
    assert shown(roles="viewer, clerk", differ=1) == ["edit:order"]
    assert shown(roles="viewer", used=1) == ["view:blog.entry", "read:order"]
    assert list(cells(ann.get(url("matrix", roles="viewer,edits", q="see orders")))) == [
        ("viewer", "read:order"),
        ("clerk", "read:order"),
    ]
    assert "Nothing matches" in text(ann.get(url("matrix", roles="zzz", differ=1)))


def test_rows_that_differ_only_for_some_objects_are_shown_and_downloaded(site, ann):
    site.apply(rules=[{"to": "role:clerk", "deny": "read:order", "objects": "order:1"}])
    page = ann.get(url("matrix", roles="viewer,clerk", differ=1))
    assert keys(page) == ["edit:order", "read:order"]
    download = ann.get(links(page, "/exports/")[0]).text
    assert [line.partition(",")[0] for line in download.splitlines()[1:]] == keys(page)


def test_paging_shows_every_row_once_and_keeps_a_resource_together(site, ann):
    sizes = {"a": 30, "b": 30, "c": 120, "d": 1}
    added = [f"do{i:03}:big.{name}" for name, size in sizes.items() for i in range(size)]
    site.apply(permissions=added, roles=[{"name": f"r{i:02}"} for i in range(20)])
    pages = [keys(ann.get(url("matrix", q="big.", roles="r00", page=n))) for n in range(1, 6)]
    assert [len(page) for page in pages] == [30, 30, 50, 50, 21]
    assert [key for page in pages for key in page] == added
    last = cells(ann.get(url("matrix", q="see orders", roles_page=99)))
    assert [role for role, _key in last] == ["r18", "r19", "viewer"]


def test_a_save_is_previewed_and_touches_only_its_cells(site, ann):
    page, before = ann.get(url("matrix")), state(site).revision
    site.apply(rules=[{"to": "role:viewer", "allow": "edit:blog.entry"}])
    edits = [["viewer", "edit:order", "u", "a"], ["manager", "delete:order", "a", "u"]]
    preview = submit(ann, page, edits=json.dumps(edits), reason="Ticket 4")
    assert "1 person gains 1 permission" in text(preview)
    assert 'value="Ticket 4"' in preview.text
    assert not can(site, "eve", "edit:order")
    assert "data-replace" in ann.get(confirm(ann, preview).location).text
    assert "data-replace" not in ann.get(url("matrix")).text
    assert state(site).revision == before + 2
    assert can(site, "eve", "edit:order")
    assert can(site, "eve", "edit:blog.entry")
    (kept,) = state(site).policy.rules["role:manager"]["delete:order"]
    assert kept.objects == "order:7"


def test_a_conflict_keeps_the_other_edits_and_can_be_overwritten(site, ann):
    preview = save(
        ann,
        ["viewer", "edit:order", "u", "a"],
        ["viewer", "delete:order", "u", "a"],
        ["auditor", "edit:order", "u", "d"],
    )
    site.apply(
        rules=[{"to": ["role:viewer", "role:auditor"][i], "deny": "edit:order"} for i in (0, 1)]
    )
    back = submit(ann, preview)
    assert back.status_code == 422
    assert "changed 1 of these cells" in text(back)
    assert not can(site, "eve", "delete:order")
    assert "conflict" in cells(back)["viewer", "edit:order"]
    assert cells(back)["viewer", "delete:order"]["value"] == "a"
    assert "Save 1 cell?" in text(submit(ann, back))
    overwrite = unescape(re.search(r'name="overwrite" value="(.*?)"', back.text)[1])
    confirm(ann, submit(ann, back, overwrite=overwrite))
    assert can(site, "eve", "delete:order")
    assert can(site, "eve", "edit:order")


def test_a_save_never_drops_an_expiry_or_leaves_a_system(site, ann):
    site.apply(rules=[{"to": "role:viewer", "allow": "read:order", "expires": LATER}])
    before = state(site).revision
    for edit, message in [
        (["viewer", "read:order", "a", "u"], "set to expire"),
        (["viewer", "read:order", "a", "d"], "set to expire"),
        (["nobody", "read:order", "u", "a"], "Deleted, renamed"),
        (["viewer", "*:*", "u", "a"], "Deleted, renamed"),
        (["blogger", "read:order", "u", "a"], "read:order is outside it"),
    ]:
        assert message in text(save(ann, edit))
    assert state(site).revision == before


def test_going_back_from_the_preview_keeps_the_edits(ann):
    back = submit(ann, save(ann, ["viewer", "edit:order", "u", "d"]), _step="back")
    assert cells(back)["viewer", "edit:order"]["value"] == "d"


def test_a_malformed_save_is_refused(ann):
    page = ann.get(url("matrix"))
    many = json.dumps([["viewer", f"do:{i}", "u", "a"] for i in range(5001)])
    for fields in [
        {"edits": "{"},
        {"edits": '[["viewer", "read:order", "a", "x"]]'},
        {"edits": "[" * 100_000},
        {"edits": many},
        {"cell.9.9": "ua"},
        {"cell.0.0": "?", "row": "read:order", "column": "viewer"},
    ]:
        assert submit(ann, page, **fields).status_code == 400


def test_a_reader_gets_no_controls(site):
    page = site.client("dan").get(url("matrix"))
    assert cells(page)["viewer", "read:order"]["value"] == "a"
    assert "matrix-form" not in page.text
    assert "data-block" not in main(page)
