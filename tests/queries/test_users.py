"""Every search for a user finds the same people."""

from tests.support.screens import look

SEARCHES = [
    ("/rbac/users", {}),
    ("/rbac/search", {}),
    ("/rbac/search/suggest", {}),
    ("/rbac/search/pick", {"kind": "user"}),
    ("/rbac/objects/show", {"object": "order:17"}),
]


def test_each_search_folds_accented_letters_and_knows_phone_numbers(any_host):
    any_host.apply(
        permissions=["read:order"],
        roles=[{"name": "root", "superuser": True}],
        users=[
            {"id": "u1", "name": "Émile Roy", "phone": "555-0142"},
            {"id": "u2", "name": "Bob Ray"},
        ],
        rules=[
            {"to": f"user:{id}", "allow": "read:order", "objects": "order:17"}
            for id in ("u1", "u2")
        ],
        assignments=[{"to": "user:ann", "role": "root"}],
    )
    client = any_host.client("ann")
    for path, arguments in SEARCHES:
        for typed in ("émile", "555-0142"):
            page = look(client, path, q=typed, **arguments)
            assert "Émile Roy" in page, (path, typed)
            assert "Bob Ray" not in page, (path, typed)


def test_a_page_past_the_end_shows_the_last(any_host):
    users = [{"id": f"temp{n:02}"} for n in range(60)]
    any_host.apply(
        roles=[{"name": "root", "superuser": True}],
        users=users,
        assignments=[{"to": "user:ann", "role": "root"}],
    )
    client = any_host.client("ann")
    for number in (2, 3, 10**30):
        assert "51–60 of 60" in look(client, "/rbac/users", q="temp", page=number)
        assert "ann" in look(client, "/rbac/attention", about="superusers", page=number)
