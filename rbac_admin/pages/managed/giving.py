"""An owner gives a role, changes when it ends, switches it and takes it away."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from flask import request, url_for
from werkzeug import Response
from wtforms import HiddenField, SelectField
from wtforms.validators import DataRequired, Optional

from rbac_admin.changes.draft import Draft
from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.keys import UPDATE_RBAC, name_fault
from rbac_admin.engine.records import Assignment, Role
from rbac_admin.guards.decorators import signed_in, viewer_can
from rbac_admin.installation import current
from rbac_admin.owners import listings, ownership
from rbac_admin.owners.delegations import Delegation, lasts_as_long
from rbac_admin.pages import assignments, kit
from rbac_admin.pages.kit import names, pickers, stale_edits, urls
from rbac_admin.pages.kit.expiry import parse_expiry
from rbac_admin.pages.kit.host_rows import find_rows
from rbac_admin.pages.kit.times import length_in_words
from rbac_admin.pages.managed.base import Owned, asked_role, blueprint
from rbac_admin.pages.shared import forms
from rbac_admin.support import clock
from rbac_admin.support.i18n import N_, _

_MAX_CHOICES = 50
_LONGEST = "longest"


class CappedExpiryField(kit.ExpiryField):
    """After ``cap``, it offers only what the role's ``max_duration`` allows."""

    _role = Role("")

    def cap(self, role: Role) -> None:
        self._role = role
        if role.longest and self.preset == "never" and not self.raw_data:
            self.preset = _LONGEST
        if role.longest and self.preset == _LONGEST:
            self.data = clock.now().replace(microsecond=0) + role.longest
            self.process_errors.clear()

    def presets(self) -> list[tuple[str, str]]:
        if (longest := self._role.longest) is None:
            return super().presets()
        now = clock.now()
        fitting = [
            (value, label)
            for value, label in super().presets()
            if value == "custom"
            or lasts_as_long(now + longest, parse_expiry(value, "", self.zone, now))
        ]
        label = _("As late as allowed: in %(duration)s", duration=length_in_words(longest))
        return [(_LONGEST, label), *fitting]


class ExpiryForm(kit.Form):
    expires = CappedExpiryField()
    reason = kit.ReasonField()
    seen = HiddenField()


@blueprint.route("/give", methods=["GET", "POST"])
@signed_in
def give() -> Response:
    owned = asked_role()
    role, form = owned.role, _give_form(owned.delegations)
    form.expires.cap(role)
    form.person.source = url_for(".people", role=role.name)
    form.domain.source = url_for(".domains", role=role.name)
    if form.validate_on_submit() and (wanted := _wanted(owned, form)):
        there = Draft(current().snapshot()).current(wanted)
        if there and there.active and not lasts_as_long(wanted.expires, there.expires):
            form.refuse(_("This role is already held for longer. To shorten that, edit it."))
        elif saved := kit.save(
            lambda change: _put(change, wanted, there, wanted.expires),
            form=form,
            done=_("%(name)s now has the role %(role)s.", name=_name(wanted), role=role.name),
            to=url_for(".index"),
        ):
            return saved
    return _form_page(form, role, _("Give the role %(role)s", role=role.name), _("Give role"))


def _give_form(delegations: list[Delegation]) -> Any:
    """Its fields offer only the people and the domains that these delegations have."""

    class GiveForm(ExpiryForm):
        person = _person_field(delegations)
        domain = _domain_field(delegations)

    return GiveForm()


def _person_field(delegations: list[Delegation]) -> Any:
    required = [DataRequired(N_("Choose someone."))]
    if any(delegation.among or delegation.domains is None for delegation in delegations):
        return kit.PickerField(N_("Person"), required, kind="person")
    hint = N_("Their whole id or email.")
    return kit.TextField(N_("Person"), required, description=hint)


def _domain_field(delegations: list[Delegation]) -> Any:
    state = current().snapshot()
    places = [listings.domains_of(state, delegation) for delegation in delegations]
    hint = N_("One thing, such as app:billing.")
    if None in places:
        return kit.TextField(N_("Only in this domain"), [Optional()], description=hint)
    domains = sorted(set[str]().union(*filter(None, places)))
    if _has_inner(domains):
        hint = N_("That one, or something inside it.")
        return kit.PickerField(
            N_("In domain"), [DataRequired()], kind="domain", description=hint, default=domains[0]
        )
    if len(domains) > _MAX_CHOICES:
        return kit.TextField(N_("In domain"), [DataRequired()], description=hint)
    return SelectField(N_("In domain"), choices=domains, default=domains[0])


def _has_inner(domains: Iterable[str]) -> bool:
    containing = {parent for model in current().exposed.values() for parent, _key in model.within}
    return any(domain.partition(":")[0] in containing for domain in domains)


@blueprint.get("/domains")
@signed_in
def domains() -> Response:
    """Suggests only rows that the viewer's ownership covers."""
    state = current().snapshot()
    own = frozenset[str]().union(*(m.domains or () for m in asked_role().delegations))
    nested = sorted(state.policy.nesting.resources)
    found = find_rows(pickers.typed(), pickers.MAX_OPTIONS, nested, inside=own)
    return pickers.options(found, _("Nothing matches."))


def _wanted(owned: Owned, form: kit.Form) -> Assignment | None:
    """None if the form is refused."""
    state, domain = current().snapshot(), form.domain.data or None
    there = [m for m in owned.delegations if m.has_domain(state, domain)]
    if not there:
        form.refuse(_("You do not own the role in that domain."), "domain")
        return None
    if (person := person_meant(form, there, domain)) is None:
        return None
    return Assignment(f"user:{person}", owned.role.name, expires=form.expires.data, domain=domain)


def person_meant(form: kit.Form, there: list[Delegation], domain: str | None) -> str | None:
    """Whom the field ``person`` names. Someone outside the limits is refused as if unknown.

    ``there`` are the viewer's ownerships that the person must be within. With none, anyone is.
    """
    state, typed = current().snapshot(), form.person.data
    tenant = (
        None if viewer_can(UPDATE_RBAC) else ownership.tenant_around(state, kit.actor(), domain)
    )
    people = listings.people_called(state, current().people, typed, tenant)
    if not (people or tenant) and _is_hosts_own(typed):
        people = [typed]
    if there:
        people = [id for id in people if any(m.has_person(state.subject(id)) for m in there)]
    if len(people) == 1:
        return people[0]
    if people:
        message = _("Several people have that email. Use the person's id.")
    elif tenant:
        message = _("No member has that id, and nobody has that email.")
    elif there and all(delegation.among for delegation in there):
        places = sorted({names.holder(f"department:{m.among}").label for m in there})
        message = _(
            "You give this role only to people in %(departments)s, and none has that id or email.",
            departments=", ".join(places),
        )
    else:
        message = _("Nobody has that id or email.")
    form.refuse(message, "person")
    return None


def _is_hosts_own(id: str) -> bool:
    """A host that exposes no model of its users may have any id that is not on record."""
    site = current()
    if site.standalone or site.people.sources.model or name_fault(id):
        return False
    return site.snapshot().reader.holdings(id).user is None


@blueprint.get("/people")
@signed_in
def people() -> Response:
    """An ownership that is limited to a domain, and to no department, suggests nobody."""
    state, delegations, most = current().snapshot(), asked_role().delegations, pickers.MAX_OPTIONS
    if any(delegation.domains is None and not delegation.among for delegation in delegations):
        found = pickers.KINDS["user"](pickers.typed(), most)
    else:
        departments = {delegation.among for delegation in delegations if delegation.among}
        ids = listings.members_matching(state, departments, pickers.typed(), most)
        contacts = current().people.contacts(state, ids)
        found = [names.named("user", id, contacts[id].name, contacts[id].email or "") for id in ids]
    return pickers.options(found, _("Nothing matches."))


@blueprint.route("/extend", methods=["GET", "POST"])
@signed_in
def extend() -> Response:
    role, asked = asked_role().role, request.args
    limits = {"domain": asked.get("domain"), "objects": asked.get("objects")}
    like = _covered(Assignment(asked.get("holder", ""), role.name, True, None, **limits))
    stored = Draft(current().snapshot()).current(like)
    old = stale_edits.version_of(like) if request.method == "POST" else kit.found(stored)
    form = ExpiryForm(obj=old, seen=stale_edits.token(old))
    form.expires.cap(role)
    if form.validate_on_submit():
        if saved := kit.save(
            lambda change: _put(change, old, old, form.expires.data),
            form=form,
            done=_("The limits of %(role)s were changed.", role=role.name),
            to=forms.back(url_for(".index")),
        ):
            return saved
        stale_edits.allow_saving_over(form, stored)
    # Only a holder is named: anyone's id can be put into the address.
    name = _name(kit.found(stored))
    title = _("The role %(role)s of %(name)s", role=role.name, name=name)
    return _form_page(form, role, title, _("Save"))


@blueprint.post("/switch")
@signed_in
def switch() -> Response:
    return assignments.save_switch(_posted())


@blueprint.post("/take")
@signed_in
def take() -> Response:
    return assignments.save_removal(_posted())


def _posted() -> Assignment:
    return _covered(stale_edits.posted(Assignment))


def _covered(assignment: Assignment) -> Assignment:
    checked = assignments.checked(assignment)
    kit.found(ownership.covering(current().snapshot(), kit.actor(), checked))
    return checked


def _put(
    change: Transaction, like: Assignment, seen: Assignment | None, expires: datetime | None
) -> None:
    change.expect(like, seen)
    change.assign(
        like.holder,
        like.role,
        active=like.active,
        expires=expires,
        domain=like.domain,
        objects=like.objects,
    )


def _name(assignment: Assignment) -> str:
    return names.holder(assignment.holder).label


def _form_page(form: kit.Form, role: Role, title: str, button: str) -> Response:
    return kit.render(
        "rbac/managed/give.html",
        form=form,
        role=role,
        title=title,
        button=button,
        action=urls.requested(),
        back=forms.back(url_for(".index")),
    )
