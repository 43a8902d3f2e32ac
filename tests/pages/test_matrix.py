"""What the matrix shows, and what a save does."""

import json

from tests.support.office import LATER


def cells(page):
    """The data attributes of each cell, by role and key."""
    roles = [column.attributes["data-role"] for column in page.element.having("data-role")]
    return {
        (role, row.attributes["data-key"]): {
            name.removeprefix("data-"): value
            for name, value in cell.attributes.items()
            if name.startswith("data-")
        }
        for row in page.element.all("tr")
        if "data-key" in row.attributes
        for role, cell in zip(roles, row.having("data-was"), strict=True)
    }


def keys(page):
    return list(dict.fromkeys(key for _role, key in cells(page)))


def save(shop, *edits):
    return shop.open("/matrix").submit(edits=json.dumps(edits))


def test_cells_say_what_they_hold_and_where_the_rest_comes_from(shop):
    grid = cells(shop.open("/matrix"))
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


def test_an_allow_under_the_roles_own_wildcard_deny_is_flagged(shop):
    shop.apply(rules=[{"to": "role:viewer", "deny": "*:order"}])
    grid = cells(shop.open("/matrix"))
    assert "overrules" in grid["viewer", "read:order"]
    assert "overrules" not in grid["clerk", "read:order"]
    assert grid["clerk", "read:order"]["fallback"] == "d"


def test_filters(shop):
    def shown(**filters):
        return keys(shop.open("/matrix", **filters))

    assert shown(system="blog") == ["edit:blog.entry", "view:blog.entry"]
    assert shown(q="admin pages") == ["read:rbac"]
    assert shown(kind="page") == ["view:blog.entry"]
    assert shown(q="see orders") == ["read:order"]
    assert shown(roles="viewer, clerk", differ=1) == ["edit:order"]
    assert shown(roles="viewer", used=1) == ["view:blog.entry", "read:order"]
    assert list(cells(shop.open("/matrix", roles="viewer,edits", q="see orders"))) == [
        ("viewer", "read:order"),
        ("clerk", "read:order"),
    ]
    assert "Nothing matches" in shop.open("/matrix", roles="zzz", differ=1)


def test_rows_that_differ_only_for_some_objects_are_shown_and_downloaded(shop):
    shop.apply(rules=[{"to": "role:clerk", "deny": "read:order", "objects": "order:1"}])
    page = shop.open("/matrix", roles="viewer,clerk", differ=1)
    assert keys(page) == ["edit:order", "read:order"]
    download = shop.client().get(page.hrefs("/exports/")[0]).text
    assert [line.partition(",")[0] for line in download.splitlines()[1:]] == keys(page)


def test_paging_shows_every_row_once_and_keeps_a_resource_together(shop):
    sizes = {"a": 30, "b": 30, "c": 120, "d": 1}
    added = [f"do{i:03}:big.{name}" for name, size in sizes.items() for i in range(size)]
    shop.apply(permissions=added, roles=[{"name": f"r{i:02}"} for i in range(20)])
    pages = [keys(shop.open("/matrix", q="big.", roles="r00", page=n)) for n in range(1, 6)]
    assert [len(page) for page in pages] == [30, 30, 50, 50, 21]
    assert [key for page in pages for key in page] == added
    last = cells(shop.open("/matrix", q="see orders", roles_page=99))
    assert [role for role, _key in last] == [*(f"r{i:02}" for i in range(8, 20)), "viewer"]


def test_a_save_is_previewed_and_touches_only_its_cells(shop):
    page, before = shop.open("/matrix"), shop.state.revision
    shop.apply(rules=[{"to": "role:viewer", "allow": "edit:blog.entry"}])
    edits = [["viewer", "edit:order", "u", "a"], ["manager", "delete:order", "a", "u"]]
    preview = page.submit(edits=json.dumps(edits), reason="Ticket 4")
    assert "1 person gains 1 permission" in preview
    assert 'value="Ticket 4"' in preview.html
    assert not shop.can("eve", "edit:order")
    assert "data-replace" in preview.confirm().html
    assert "data-replace" not in shop.open("/matrix").html
    assert shop.state.revision == before + 2
    assert shop.can("eve", "edit:order")
    assert shop.can("eve", "edit:blog.entry")
    (kept,) = shop.state.policy.rules["role:manager"]["delete:order"]
    assert kept.objects == "order:7"


def test_a_conflict_keeps_the_other_edits_and_can_be_overwritten(shop):
    preview = save(
        shop,
        ["viewer", "edit:order", "u", "a"],
        ["viewer", "delete:order", "u", "a"],
        ["auditor", "edit:order", "u", "d"],
    )
    shop.apply(
        rules=[{"to": ["role:viewer", "role:auditor"][i], "deny": "edit:order"} for i in (0, 1)]
    )
    back = preview.submit()
    assert back.status == 422
    assert "changed 1 of these cells" in back
    assert not shop.can("eve", "delete:order")
    assert "conflict" in cells(back)["viewer", "edit:order"]
    assert cells(back)["viewer", "delete:order"]["value"] == "a"
    assert "Save 1 cell?" in back.submit()
    overwrite = back.values("overwrite")[0]
    back.submit(overwrite=overwrite).confirm()
    assert shop.can("eve", "delete:order")
    assert shop.can("eve", "edit:order")


def test_a_save_never_drops_an_expiry_or_leaves_a_system(shop):
    shop.apply(rules=[{"to": "role:viewer", "allow": "read:order", "expires": LATER}])
    before = shop.state.revision
    for edit, message in [
        (["viewer", "read:order", "a", "u"], "set to expire"),
        (["viewer", "read:order", "a", "d"], "set to expire"),
        (["nobody", "read:order", "u", "a"], "Deleted, renamed"),
        (["viewer", "*:*", "u", "a"], "Deleted, renamed"),
        (["blogger", "read:order", "u", "a"], "read:order is outside it"),
    ]:
        assert message in save(shop, edit)
    assert shop.state.revision == before


def test_going_back_from_the_preview_keeps_the_edits(shop):
    back = save(shop, ["viewer", "edit:order", "u", "d"]).submit(_step="back")
    assert cells(back)["viewer", "edit:order"]["value"] == "d"


def test_a_malformed_save_is_refused(shop):
    page = shop.open("/matrix")
    many = json.dumps([["viewer", f"do:{i}", "u", "a"] for i in range(5001)])
    for fields in [
        {"edits": "{"},
        {"edits": '[["viewer", "read:order", "a", "x"]]'},
        {"edits": "[" * 100_000},
        {"edits": many},
        {"cell.9.9": "ua"},
        {"cell.0.0": "?", "row": "read:order", "column": "viewer"},
    ]:
        assert page.submit(**fields).status == 400


def test_a_reader_gets_no_controls(shop):
    page = shop.open("/matrix", "dan")
    assert cells(page)["viewer", "read:order"]["value"] == "a"
    assert "matrix-form" not in page.html
    assert not page.element.having("data-block")
