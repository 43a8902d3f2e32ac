"""The rules and assignments that are limited to a scope or an object: listing and giving them."""

from collections.abc import Collection
from functools import partial
from typing import Any, NamedTuple

from werkzeug import Response
from wtforms import RadioField
from wtforms.validators import DataRequired

from rbac_admin.changes.draft import Draft
from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.keys import matches, pattern_fault
from rbac_admin.engine.records import Grant, owner_of
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.shared import forms
from rbac_admin.queries.grants import Wanted, count_grants, find_grants
from rbac_admin.queries.holders import names_of
from rbac_admin.support.i18n import N_, _

PAGE_SIZE = 25


class Uses(NamedTuple):
    # How many there are before any search.
    total: int
    page: kit.Page[Grant]


def uses(objects: Collection[str], domains: Collection[str]) -> Uses:
    """The page's share of the grants with one of these limits, searched by ``q``."""
    wanted = Wanted(objects, domains, kit.argument("q"))
    database = current().database
    page = kit.fetch_page(partial(find_grants, database, wanted), PAGE_SIZE)
    total = count_grants(database, Wanted(objects, domains)) if wanted.search else page.total
    kit.load_users(map(owner_of, page))
    return Uses(total, page)


class GiveForm(kit.Form):
    holder = kit.PickerField(
        N_("For whom"),
        [DataRequired()],
        kind="holder",
        description=N_("A person, a department, its leaders, a role, or everyone signed in."),
    )
    what = RadioField(
        N_("What"),
        choices=lambda: [("allow", _("Allow")), ("deny", _("Deny")), ("role", _("Give a role"))],
        default="allow",
    )
    pattern = kit.PickerField(N_("Permission"), kind="pattern")
    role = kit.PickerField(N_("Role"), kind="role")
    limit = RadioField(
        N_("Where it applies"),
        choices=lambda: [
            ("objects", _("As the object that a permission acts on, such as an order")),
            ("domain", _("As the domain that someone works in, such as an app")),
        ],
        default="objects",
    )
    expires = kit.ExpiryField()
    reason = kit.ReasonField()


def give_form(resources: Collection[str]) -> GiveForm:
    """It starts with the likeliest permission, or as a role in a domain where that is the use."""
    policy = current().snapshot().policy
    start: dict[str, Any] = {}
    if not policy.domain_resources.isdisjoint(resources):
        start = {"what": "role", "limit": "domain"}
    elif len(resources) == 1 and (key := f"read:{min(resources)}") in policy.permissions:
        start = {"pattern": key}
    return GiveForm(data=start)


def give(form: GiveForm, limit: str, resources: Collection[str]) -> Response | None:
    """Save the form if it was sent and is in order. The limit covers things of these resources."""
    if not form.validate_on_submit():
        return None
    what, holder = form.what.data, form.holder.data
    field = "role" if what == "role" else "pattern"
    name = form[field].data
    if field == "pattern" and form.limit.data == "objects" and _misses(name, resources):
        message = _(
            "%(key)s is not a permission on %(resources)s, so this rule would never apply.",
            key=name,
            resources=", ".join(sorted(resources)),
        )
        form.refuse(message, field)
        return None
    limits: dict[str, Any] = {"expires": form.expires.data, form.limit.data: limit}

    def check(draft: Draft) -> None:
        forms.refuse_strangers(draft, names_of("user", [holder]), "holder")

    def fill(change: Transaction) -> None:
        change.edit(check)
        put = change.assign if what == "role" else change.allow if what == "allow" else change.deny
        put(holder, name, **limits)

    if what == "role":
        done, words = _("The role was given."), (_("Give this role?"), _("Give role"))
    else:
        done, words = _("The rule was added."), (_("Add this rule?"), _("Add rule"))
    confirm = kit.Confirm(*words, only_with_impact=True)
    return kit.save(fill, form=form, field=field, done=done, confirm=confirm)


def _misses(pattern: str, resources: Collection[str]) -> bool:
    if pattern_fault(pattern) or not resources:
        return False  # The change names a malformed pattern, and an empty scope may yet be filled.
    action = pattern.partition(":")[0]
    return not any(matches(pattern, f"{action}:{resource}") for resource in resources)
