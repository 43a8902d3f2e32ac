import random

import pytest
from flask import current_app
from sqlalchemy import text

from rbac_admin.support import clock
from tests.support.edits import build_world, random_edit, try_edits
from tests.support.hosts import example


def view_rows():
    with current_app.extensions["sqlalchemy"].engine.connect() as connection:
        query = text("SELECT user_id, permission, source FROM rbac_effective_permissions")
        return sorted(map(tuple, connection.execute(query)))


def engine_rows(rbac):
    return sorted(
        (user["id"], key, sources[0])
        for user in rbac.export()["users"]
        for key, sources in rbac.permissions(user["id"]).items()
    )


def test_the_devops_example_gives_21_rows(any_rbac):
    with any_rbac.change() as change:
        change.apply(example("devops"))
    assert len(view_rows()) == 21
    assert ("User3", "read:devops", "role") in view_rows()


@pytest.mark.thorough
def test_the_view_equals_the_engine(any_rbac):
    rng, start, sources = random.Random(1), clock.now(), set()
    for _ in range(3):
        build_world(any_rbac, rng, start, edits=25)
        for _ in range(10):
            document = any_rbac.export()
            try_edits(any_rbac, [random_edit(rng, start, document) for _ in range(3)])
            rows = view_rows()
            assert rows == engine_rows(any_rbac)
            sources.update(source for _user, _key, source in rows)
    assert len(sources) >= 4


def test_the_view_follows_the_deepest_trees_and_exact_names(any_rbac):
    levels = range(1, 1000)
    with any_rbac.change() as change:
        change.apply(
            {
                "version": 1,
                "permissions": ["read:文档.a", "read:文档b", "Read:文档.a", "edit:x", "drop:x"],
                "groups": [{"name": "g"}],
                "roles": [
                    {"name": "r0", "groups": ["g"]},
                    *({"name": f"r{n}", "inherits": [f"r{n - 1}"]} for n in levels),
                    {"name": "root", "superuser": True},
                ],
                "departments": [
                    {"id": "d0"},
                    *({"id": f"d{n}", "parent": f"d{n - 1}"} for n in levels),
                ],
                "users": [{"id": "ann", "departments": ["d999"]}, {"id": "Ann"}, {"id": "ann "}],
                "assignments": [
                    {"to": "user:ann", "role": "r999"},
                    {"to": "user:boss", "role": "root"},
                ],
                "rules": [
                    {"to": "role:r0", "allow": "read:文档.*"},
                    {"to": "group:g", "allow": "drop:x"},
                    {"to": "department:d0", "allow": "edit:x"},
                ],
            }
        )
    assert view_rows() == engine_rows(any_rbac)
    assert [row for row in view_rows() if row[0] != "boss"] == [
        ("ann", "drop:x", "group"),
        ("ann", "edit:x", "department"),
        ("ann", "read:文档.a", "role"),
    ]
