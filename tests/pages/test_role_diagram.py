"""The diagram of a role's neighbourhood."""

import random
import re
from itertools import combinations, pairwise

import pytest

from rbac_admin.engine.graphs import reachable
from rbac_admin.pages.roles import diagram


def drawn(page):
    """The title of each box's link, by the role's name, from the top down."""
    links = [link for box in page.element.all("foreignobject") for link in box.all("a")]
    assert len({link.text for link in links}) == len(links)
    return {link.text: link.attributes["title"] for link in links}


def test_each_role_is_drawn_once_and_leads_to_its_own_diagram(shop):
    page = shop.open("/roles/show", name="viewer", tab="links")
    assert list(drawn(page).items()) == [
        ("manager", "manager inherits clerk, viewer"),
        ("clerk", "clerk inherits viewer"),
        ("viewer", "viewer"),
    ]
    assert "not drawn" not in page
    assert not page.element.having("style")
    clerk = page.card("Neighbourhood").follow("clerk").card("Neighbourhood")
    assert [link.text for link in clerk.element.having("aria-current")] == ["clerk"]


def test_a_role_without_links_has_no_diagram(shop):
    assert "Neighbourhood" not in shop.open("/roles/show", name="auditor", tab="links")


def test_a_wide_and_deep_neighbourhood_is_cut_and_says_so(shop):
    chain = [{"name": f"d{n}", "inherits": [f"d{n + 1}"] if n < 29 else []} for n in range(30)]
    shop.apply(roles=[*chain, *({"name": f"h{n:03}", "inherits": ["d0"]} for n in range(300))])
    page = shop.open("/roles/show", name="d0", tab="links")
    assert list(drawn(page)) == [*(f"h{n:03}" for n in range(6)), *(f"d{n}" for n in range(5))]
    assert "294 more roles inherit it and are not drawn." in page
    assert "It inherits 25 more roles that are not drawn." in page


@pytest.mark.parametrize("density", [0.08, 0.2, 0.9])
def test_any_graph_is_drawn_truly_with_nothing_on_top_of_a_box(shop, density):
    chance, names = random.Random(density), [f"r{n}" for n in range(30)]
    shop.apply(
        roles=[
            {"name": name, "inherits": [other for other in names[:n] if chance.random() < density]}
            for n, name in enumerate(names)
        ]
    )
    policy = shop.state.policy
    for name in names:
        related = {*reachable([name], policy.inherits), *reachable([name], policy.heirs)}
        found = diagram.around(policy, name)
        if not found:
            assert related == {name}
            continue
        boxes = {box.role.name: box for box in found.boxes}
        assert len(boxes) == len(found.boxes) <= 2 * diagram.MAX_ROLES + 1
        assert boxes.keys() <= related
        assert len(boxes) + found.more_heirs + found.more_inherited == len(related)
        for one, other in combinations(found.boxes, 2):
            assert one.top != other.top or one.left + one.width < other.left
        assert all(0 <= box.left <= 100 - box.width for box in found.boxes)
        links = {
            (role, to) for role in boxes for to in policy.inherits.get(role, ()) if to in boxes
        }
        assert followed(found) == links
        assert {role for role in boxes if boxes[role].is_inherited} == {to for _role, to in links}
        assert all(boxes[role].top < boxes[to].top for role, to in links)
        assert len({b - a for a, b in pairwise(sorted({box.top for box in found.boxes}))}) == 1


def followed(found):
    """The links that a reader finds by following each line until it meets a box."""
    onward = {}
    for line in found.lines:
        x, y, *_bends, to, bottom, further = map(float, re.findall(r"[\d.]+", line))
        onward.setdefault((x, y), []).append((to, bottom, further))

    def box_at(x, y):
        inside = (b for b in found.boxes if b.left <= x <= b.left + b.width)
        return next((b.role.name for b in inside if b.top <= y <= b.top + found.box_height), None)

    def ends(start):
        for x, y, further in onward[start]:
            met = box_at(x, y + 10)
            assert (met is None) == bool(further)
            yield from [met] if met else ends((x, y + further))

    return {(box_at(*start), end) for start in onward if box_at(*start) for end in ends(start)}
