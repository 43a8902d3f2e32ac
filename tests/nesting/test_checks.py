"""The domains of a check, where they nest."""

from contextlib import suppress
from datetime import UTC, datetime

import pytest
from sqlalchemy import event, update
from sqlalchemy.orm import load_only, with_loader_criteria

from rbac_admin import Denied, EscalationError, InvalidCheck, NotAllowed
from tests.support.hosts import recorded_queries
from tests.support.nested import listed, plant


def grant(tree, method, *arguments, **limits):
    with tree.rbac.change() as change:
        getattr(change, method)(*arguments, **limits)
    return change


def of_the_host(statements):
    return [sql for sql in statements if "rbac_" not in sql]


def test_a_role_reaches_all_that_is_inside_and_a_deny_wins(any_tree):
    tree, rbac = any_tree, any_tree.rbac
    grant(tree, "assign", "user:ann", "editor", domain="org:1")
    assert [rbac.can("ann", "edit:doc", obj=id) for id in (41, 42, "042", 43, 99)] == [
        *(True, True, True, False, False)
    ]
    assert rbac.can("ann", "invite:member", domain="project:7")
    assert (listed(tree, "ann"), listed(tree, "ann", domain="folder:4")) == ([41, 42], [42])
    decision = rbac.explain("ann", "edit:doc", obj=42)
    assert decision.domains == ("doc:42", "folder:4", "folder:3", "project:7", "org:1")
    assert "doc:42, in folder:4, in folder:3, in project:7, in org:1." in decision.message

    grant(tree, "deny", "signed-in", "edit:doc", domain="folder:4")
    grant(tree, "assign", "user:ann", "editor", domain="doc:42")
    assert rbac.actions("ann", "doc", [41, 42, 43]) == [{"read", "edit"}, {"read"}, set()]
    # MySQL would load the row 42 for this.
    assert not rbac.can("ann", "edit:doc", obj="42abc")
    assert rbac.explain("ann", "read:doc", obj="43abc", domain="org:1").reason == "outside_domain"


def test_a_named_domain_must_hold_the_object_even_for_a_superuser(tree):
    rbac = tree.rbac
    grant(tree, "add_role", "root", superuser=True)
    grant(tree, "assign", "user:ann", "root")
    assert rbac.explain("ann", "read:doc", obj=43, domain="org:1").reason == "outside_domain"
    assert listed(tree, "ann", domain="org:1") == [41, 42]
    assert listed(tree, "ann", domain="app:M") == [41, 42, 43]
    assert rbac.can("ann", "read:doc", domain=["org:1", "folder:4", "app:M"])
    assert rbac.explain("ann", "read:doc", domain=["org:1", "org:2"]).reason == "outside_domain"
    with pytest.raises(InvalidCheck, match='Neither "app:M" nor "app:N"'):
        rbac.can("ann", "read:doc", domain=["app:M", "app:N"])
    for bad in ([None], [""], [["org:1"]], {"org:1"}):
        with pytest.raises(InvalidCheck, match="A domain is an id"):
            rbac.can("ann", "read:doc", domain=bad)


def test_a_stored_row_has_its_stored_parents_and_an_unsaved_one_its_own(tree):
    rbac, session, Doc = tree.rbac, tree.db.session, tree.Doc
    grant(tree, "assign", "user:ann", "editor", domain="project:7")
    secret = session.get(Doc, 43)
    secret.folder_id = 3
    for claim in (secret, {"id": 43, "folder_id": 3}, Doc(id=43, folder_id=3)):
        assert not rbac.can("ann", "read:doc", obj=claim)
    assert secret in session.dirty  # Nothing was flushed.
    session.rollback()
    in_new_folder = Doc(folder=tree.Folder(parent_id=4))
    for new in (Doc(folder_id="03"), Doc(folder=session.get(tree.Folder, 4)), in_new_folder):
        assert rbac.can("ann", "edit:doc", obj=new)
    assert not rbac.can("ann", "edit:doc", obj=Doc(folder_id=3, folder=session.get(tree.Folder, 5)))
    assert not rbac.can("ann", "edit:doc", obj=Doc())


def test_a_check_of_an_expired_row_flushes_nothing(tree):
    session = tree.db.session
    grant(tree, "add_scope", "open", match={"resource": "doc", "field": "state", "not_in": "shut"})
    grant(tree, "assign", "user:ann", "viewer", domain="org:1", objects="open")
    docs = session.scalars(tree.db.select(tree.Doc)).all()
    session.commit()
    session.add(pending := tree.Doc(id=50))
    assert tree.rbac.can("ann", "read:doc", obj=docs[0])
    with recorded_queries() as statements:
        assert tree.rbac.actions("ann", "doc", docs) == [{"read"}, {"read"}, set()]
    assert len(of_the_host(statements)) == 2
    assert pending in session.new


def test_a_soft_deleted_folder_is_still_a_parent(tree):
    grant(tree, "assign", "user:ann", "viewer")
    grant(tree, "deny", "user:ann", "read:doc", domain="project:7")

    @event.listens_for(tree.db.session(), "do_orm_execute")
    def hide(state):
        hidden = with_loader_criteria(tree.Folder, tree.Folder.id != 3, include_aliases=True)
        state.statement = state.statement.options(hidden)

    assert not tree.rbac.can("ann", "read:doc", obj=42)
    assert listed(tree, "ann") == [43]


def test_ancestors_take_one_query_and_are_forgotten_at_a_write(any_tree):
    tree, rbac, session = any_tree, any_tree.rbac, any_tree.db.session
    grant(tree, "assign", "user:ann", "editor", domain="project:7")
    grant(tree, "assign", "user:bob", "editor")
    with tree.host.app.test_request_context():
        with recorded_queries() as statements:
            assert rbac.can("bob", "read:doc", obj=42)
            assert of_the_host(statements) == []
            assert rbac.actions("ann", "doc", range(1, 51))[41] == {"read", "edit"}
            assert rbac.can("ann", "read:doc", obj=42, domain="org:1")
        assert len(of_the_host(statements)) == 1
        session.execute(update(tree.Folder).where(tree.Folder.id == 4).values(parent_id=5))
        assert not rbac.can("ann", "read:doc", obj=42)
        session.rollback()
        assert rbac.can("ann", "read:doc", obj=42)
        with session.begin_nested() as savepoint:
            session.get(tree.Doc, 42).folder_id = 5
            session.flush()
            assert not rbac.can("ann", "read:doc", obj=42)
            savepoint.rollback()
        assert rbac.can("ann", "read:doc", obj=42)
        rbac.refresh()
        with recorded_queries() as statements:
            assert rbac.can("ann", "read:doc", obj=42)
        assert len(of_the_host(statements)) == 1


def test_a_filter_works_twice_in_a_statement_in_an_update_and_in_a_loader(any_tree):
    tree, session, Doc = any_tree, any_tree.db.session, any_tree.Doc
    grant(tree, "assign", "user:ann", "editor", domain="org:1")
    grant(tree, "assign", "user:bob", "editor", domain="org:2")
    where = tree.rbac.filter("ann", "read:doc", Doc)
    count = tree.db.select(tree.db.func.count()).select_from(Doc).where(where).scalar_subquery()
    both = tree.db.select(Doc.id, count).where(where).order_by(Doc.id)
    assert session.execute(both).all() == [(41, 2), (42, 2)]
    assert session.execute(update(Doc).where(where).values(state="seen")).rowcount == 2
    for loader in (tree.db.joinedload, tree.db.selectinload, tree.db.lazyload):
        for user, seen in (("ann", [3, 4, None]), ("bob", [None, None, 5])):
            session.expunge_all()
            option = loader(Doc.folder.and_(tree.rbac.filter(user, "read:folder", tree.Folder)))
            docs = session.scalars(tree.db.select(Doc).options(option).order_by(Doc.id)).all()
            assert [doc.folder and doc.folder.id for doc in docs] == seen


def test_any_object_looks_only_inside_the_domain(tree):
    def some(user, domain=None):
        return tree.rbac.can(user, "read:doc", domain=domain, any_object=True)

    grant(tree, "assign", "user:ann", "viewer", domain="folder:4")
    grant(tree, "allow", "user:bob", "read:doc", objects="doc:43")
    places = (None, "org:1", "folder:3", "doc:42", "doc:41", "org:2")
    assert [some("ann", place) for place in places] == [True, True, True, True, False, False]
    assert [some("bob", place) for place in places] == [True, False, False, False, False, True]
    grant(tree, "deny", "user:ann", "read:doc", domain="project:7")
    assert not any(some("ann", place) for place in places)


def test_a_row_of_the_systems_domain_resource_meets_domain_required(tree):
    rbac, Doc = tree.rbac, tree.Doc
    rbac.expose(Doc, "work.doc", within={"folder": "folder_id"})
    tree.host.apply(
        systems=[{"name": "work", "domain": "org"}],
        permissions=["read:work.doc"],
        rules=[{"to": "user:ann", "allow": "read:work.doc"}],
    )
    tree.db.session.add(Doc(id=44))
    tree.db.session.commit()
    assert rbac.can("ann", "read:work.doc", obj=42)
    assert rbac.explain("ann", "read:work.doc", obj=44).reason == "domain_required"
    assert not rbac.can("ann", "read:work.doc", obj=44)
    assert listed(tree, "ann", "read:work.doc") == [41, 42, 43]
    assert listed(tree, "ann", "read:work.doc", domain=2) == [43]


def test_the_past_goes_by_todays_ancestry_and_says_so(tree):
    grant(tree, "assign", "user:ann", "viewer", domain="org:1")
    decision = tree.rbac.as_of(datetime.now(UTC)).explain("ann", "read:doc", obj=42)
    assert decision.allowed
    assert "where things are today" in decision.message


def test_lifting_a_deny_inside_is_a_gain(tree):
    tree.host.apply(
        rules=[
            {"to": "user:dan", "allow": "update:rbac"},
            {"to": "user:ann", "deny": "read:doc", "domain": "folder:3"},
        ],
        assignments=[{"to": "user:ann", "role": "viewer", "domain": "project:7"}],
    )
    with pytest.raises(EscalationError, match="read:doc"), tree.rbac.change("dan") as change:
        change.revoke("user:ann", "read:doc", domain="folder:3")
    lifted = grant(tree, "revoke", "user:ann", "read:doc", domain="folder:3")
    assert [(s.users, s.widened) for s in lifted.impact.shifts] == [(("ann",), ("read:doc",))]


def test_an_owner_reaches_inner_domains_but_not_past_a_deny_of_their_own(tree):
    rbac = tree.rbac
    tree.host.apply(
        owners=[{"to": "role:editor", "role": "viewer", "domain": "org:1"}],
        eligible=[{"to": "user:bob", "role": "viewer", "domain": "project:7"}],
        assignments=[{"to": "user:ann", "role": "editor", "domain": "project:7"}],
    )

    def share(domain):
        with rbac.change("ann") as change:
            change.assign("user:cat", "viewer", domain=domain)

    places = ("doc:42", "project:7", "org:1", "doc:43", None)
    assert [rbac.assignable("ann", domain=one) for one in places] == [["viewer"]] * 2 + [[]] * 3
    share("doc:42")
    with pytest.raises(NotAllowed, match="only in project:7"):
        share("doc:43")
    request = rbac.requests.create("bob", "viewer", domain="folder:4", reason="To help")
    assert rbac.requests.approve(request.id, "ann").state == "approved"
    review = rbac.reviews.start("Shares", roles=["viewer"])
    assert [item.reviewers for item in rbac.reviews.items(review.id)] == [["ann"], ["ann"]]
    rbac.reviews.decide(rbac.reviews.items(review.id)[0].id, "ann", "keep")

    grant(tree, "deny", "signed-in", "read:doc", domain="doc:41")
    share("folder:3")
    grant(tree, "deny", "user:ann", "read:doc", objects="doc:42")
    with pytest.raises(NotAllowed, match="read:doc is denied to you there"):
        share("project:7")
    share("doc:41")


def test_a_refusal_offers_the_role_in_the_narrowest_domain(host):
    tree = plant(host)
    host.apply(eligible=[{"to": "user:bob", "role": "viewer", "domain": "project:7"}])
    with host.app.test_request_context(), pytest.raises(Denied) as refused:
        tree.rbac.ensure("bob", "read:doc", obj=42)
    assert "role=viewer&domain=doc:42" in refused.value.request_url


def test_any_object_with_a_list_or_with_all_domains_but_one(tree):
    def some(domain):
        return tree.rbac.can("ann", "read:doc", domain=domain, any_object=True)

    grant(tree, "add_scope", "others", match={"resource": "project", "not_in": [7]})
    grant(tree, "assign", "user:ann", "viewer", domain="others")
    places = (
        "project:7",
        "doc:42",
        "project:8",
        ["project:8", "org:2"],
        ["project:7", "project:8"],
    )
    assert [some(place) for place in places] == [False, False, True, True, False]
    tree.db.session.get(tree.Folder, 4).project_id = 8  # It now has a parent in each.
    tree.db.session.commit()
    assert all(map(some, places))


def test_an_owners_deny_counts_where_it_is_real_and_for_the_roles_that_a_role_owns(tree):
    locked = {"resource": "doc", "field": "state", "in": ["locked"]}
    tree.host.apply(
        roles=[{"name": "sharer"}],
        scopes=[
            {"name": "locked", "match": locked},
            {"name": "most", "match": {"resource": "folder", "not_in": [5]}},
        ],
        owners=[
            *({"to": "user:ann", "role": role} for role in ("viewer", "sharer")),
            {"to": "role:sharer", "role": "viewer"},
        ],
        rules=[{"to": "user:ann", "deny": "read:doc", "domain": "org:1", "objects": "locked"}],
    )
    tree.db.session.get(tree.Doc, 42).state = "locked"
    tree.db.session.commit()

    def may_give(role, domain):
        with suppress(NotAllowed), tree.rbac.change("ann") as change:
            change.assign("user:cat", role, domain=domain)
        return change.revision is not None

    for role in ("viewer", "sharer"):
        places = ("doc:41", "org:2", "doc:42", "folder:4", "most")
        assert [may_give(role, place) for place in places] == [True, True, False, False, False]


def test_an_administrator_passes_on_an_ownership_inside_their_own(tree):
    tree.host.apply(
        roles=[{"name": "sharer"}],
        owners=[{"to": "role:sharer", "role": "viewer"}],
        rules=[{"to": "user:dan", "allow": "update:rbac"}],
        assignments=[{"to": "user:dan", "role": "sharer", "domain": "project:7"}],
    )
    with tree.rbac.change("dan") as change:
        change.assign("user:cat", "sharer", domain="folder:3")
    with pytest.raises(EscalationError), tree.rbac.change("dan") as change:
        change.assign("user:cat", "sharer", domain="folder:5")


def test_actions_loads_a_deferred_field_once(tree):
    grant(tree, "add_scope", "open", match={"resource": "doc", "field": "state", "not_in": "shut"})
    grant(tree, "assign", "user:ann", "viewer", objects="open")
    docs = tree.db.session.scalars(tree.db.select(tree.Doc).options(load_only(tree.Doc.id))).all()
    with recorded_queries() as statements:
        assert tree.rbac.actions("ann", "doc", docs) == [{"read"}] * 3
    assert len(of_the_host(statements)) == 2
