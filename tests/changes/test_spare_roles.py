"""Every guard counts the roles that a person could switch on or take without approval."""

from datetime import UTC, datetime

import pytest

from rbac_admin import ConflictError, EscalationError, NotAllowed
from rbac_admin.changes.safeguards.escalation import guard_credentials
from rbac_admin.installation import current
from tests.changes.test_hidden_grants import edit, make, switch

END = datetime(2999, 1, 1, tzinfo=UTC)


def match(field, relation):
    return [{"resource": "pay", "field": field, "is": relation}]


POLICY = {
    "version": 1,
    "systems": [{"name": "blog"}],
    "permissions": ["read:pay", "pay:bill", "read:doc"],
    "departments": [{"id": "eng"}, {"id": "sub", "parent": "eng"}, {"id": "board"}],
    "users": [
        *({"id": id, "email": f"{id}@x.test", "departments": ["eng"]} for id in ("dan", "eve")),
        {"id": "abe", "email": "abe@x.test", "departments": ["eng"]},
        {"id": "lee", "leads": ["eng"]},
    ],
    "scopes": [{"name": "near", "match": match("dept", "department") + match("mail", "email")}],
    "roles": [
        *({"name": name, "approvals": 0} for name in ("peek", "gate")),
        *({"name": name} for name in ("payer", "no-pay", "annex")),
        *({"name": name, "system": "blog"} for name in ("reader", "boss")),
        {"name": "vault", "approvals": 2, "inherits": ["annex"]},
    ],
    "rules": [
        {"to": "user:dan", "allow": ["read:rbac", "update:rbac", "read:doc"]},
        *({"to": f"role:{r}", "allow": "read:pay", "objects": "near"} for r in ("peek", "vault")),
        {"to": "role:payer", "allow": "pay:bill"},
        {"to": "role:no-pay", "deny": "pay:bill"},
    ],
}
WAYS_TO_PEEK = {
    "everyone may take it": [edit("add_eligible", "signed-in", "peek")],
    "he alone may": [edit("add_eligible", "user:dan", "peek")],
    "in one domain": [edit("add_eligible", "user:dan", "peek", domain="app:M")],
    "by way of a disabled role": [
        edit("add_eligible", "user:dan", "gate"),
        edit("add_eligible", "role:gate", "peek"),
        switch("gate", False),
    ],
    "it is disabled": [edit("add_eligible", "user:dan", "peek"), switch("peek", False)],
    "it is switched off": [edit("assign", "user:dan", "peek", active=False)],
}
TO_TREE = edit("update_scope", "near", match=match("dept", "department_tree"))
GAINS = {
    "own deny": ([edit("deny", "user:dan", "read:pay")], edit("revoke", "user:dan", "read:pay")),
    "department": ([], edit("update_user", "dan", departments=["board"])),
    "email": ([], edit("update_user", "dan", email="ceo@x.test")),
    "scope": ([], TO_TREE),
}


@pytest.fixture
def firm(rbac):
    make(rbac, None, edit("apply", POLICY))
    return rbac


@pytest.mark.parametrize("way", WAYS_TO_PEEK)
def test_an_edit_is_judged_as_if_each_spare_role_were_held(firm, way):
    make(firm, None, *WAYS_TO_PEEK[way])
    for given, attempt in GAINS.values():
        setup = make(firm, None, *given)
        with pytest.raises(EscalationError, match="read:pay"):
            make(firm, "dan", attempt)
        if setup.revision:
            make(firm, None, edit("undo", setup.revision))
    for harmless in (
        edit("update_user", "dan", departments=[]),
        edit("allow", "role:peek", "read:doc"),
        edit("update_scope", "near", match=match("mail", "email")),
    ):
        assert make(firm, "dan", harmless, dry_run=True).diff


def test_a_role_that_needs_approval_is_no_spare(firm):
    make(firm, None, edit("add_eligible", "signed-in", "vault"))
    assert make(firm, "dan", GAINS["department"][1]).revision


def test_the_deny_of_a_spare_role_holds_nothing_back(firm):
    make(firm, None, edit("add_eligible", "user:eve", "gate"), edit("deny", "role:gate", "*:bill"))
    make(firm, None, edit("assign", "user:eve", "payer"))
    assert make(firm, "dan", edit("revoke", "role:gate", "*:bill")).revision


def test_a_spare_role_counts_for_a_temporary_superuser_and_for_credentials(firm):
    make(firm, None, *WAYS_TO_PEEK["everyone may take it"])
    with pytest.raises(EscalationError, match="read:pay"):
        guard_credentials(current().snapshot(), "dan", "eve")
    make(firm, None, edit("allow", "user:dan", "escalate:rbac", expires=END))
    with pytest.raises(EscalationError, match="outlasts"):
        make(firm, "dan", GAINS["department"][1])


@pytest.mark.parametrize(
    "hiding",
    [
        [edit("assign", "user:eve", "payer", active=False)],
        [edit("assign", "department:eng", "payer", active=False)],
        [edit("assign", "user:eve", "payer"), switch("payer", False)],
        [edit("update_role", "payer", approvals=0), edit("add_eligible", "user:eve", "payer")],
    ],
)
def test_neither_an_edit_nor_a_review_lifts_a_deny_over_hidden_access(firm, hiding):
    make(firm, None, edit("assign", "user:eve", "no-pay"), *hiding)
    (item,) = firm.reviews.items(firm.reviews.start("q", roles=["no-pay"]).id)
    assert firm.reviews.decide(item.id, "lee", "remove").decision is None
    with pytest.raises(EscalationError, match="pay:bill"):
        firm.reviews.decide(item.id, "dan", "remove")
    with pytest.raises(EscalationError, match="pay:bill"):
        make(firm, "dan", edit("unassign", "user:eve", "no-pay"))


def test_a_deny_over_nothing_can_be_lifted(firm):
    make(firm, None, edit("assign", "user:eve", "no-pay"))
    assert make(firm, "dan", edit("unassign", "user:eve", "no-pay"), dry_run=True).diff
    (item,) = firm.reviews.items(firm.reviews.start("q", roles=["no-pay"]).id)
    assert firm.reviews.decide(item.id, "lee", "remove").decision == "remove"


INHERIT = edit("update_role", "reader", inherits=["boss"])


@pytest.mark.parametrize(
    ("given", "attempt"),
    [([], INHERIT), ([INHERIT, switch("boss", False)], switch("boss", True))],
)
def test_only_a_lasting_owner_of_a_system_opens_the_way_to_an_owning_role(firm, given, attempt):
    make(firm, None, edit("add_owner", "role:boss", system="blog"), *given)
    make(firm, None, edit("add_owner", "user:cy", system="blog", expires=END))
    with pytest.raises(NotAllowed, match="will expire"):
        make(firm, "cy", attempt)
    make(firm, None, edit("add_owner", "user:cy", system="blog"))
    assert make(firm, "cy", attempt).revision


WIDENINGS = {
    "behind a switch": [switch("annex", False), edit("allow", "role:annex", "pay:bill")],
    "a role that it may take": [edit("allow", "role:gate", "pay:bill")],
    "a hidden ownership": [switch("annex", False), edit("add_owner", "role:annex", role="payer")],
    "her scope": [TO_TREE],
    "her department": [edit("update_user", "eve", departments=["board"])],
}


@pytest.mark.parametrize("widening", WIDENINGS)
def test_a_vote_is_void_once_the_role_could_give_the_requester_more(firm, widening):
    owners = (edit("add_owner", f"user:{user}", role="vault") for user in ("ann", "lee"))
    make(firm, None, *owners, edit("add_eligible", "user:eve", "vault"))
    make(firm, None, edit("add_eligible", "role:vault", "gate"))
    asked = firm.requests.create("eve", "vault", reason="x")
    firm.requests.approve(asked.id, "ann")
    revision = make(firm, None, *WIDENINGS[widening]).revision
    with pytest.raises(ConflictError, match="gives more"):
        firm.requests.approve(asked.id, "lee")
    assert firm.requests.approve(asked.id, "lee", seen_revision=revision).state == "pending"
