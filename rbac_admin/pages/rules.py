"""Any holder's rules: the list that other pages show, and adding, editing and removing one.

A view passes ``rules.listing(holder)`` to ``rule_list`` of rbac/macros/rules.html.
"""

from dataclasses import dataclass
from urllib.parse import parse_qsl

from flask import Blueprint, abort, request
from werkzeug import Response
from wtforms import HiddenField, RadioField
from wtforms.validators import DataRequired

from rbac_admin.changes import fields
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.transaction import Transaction
from rbac_admin.engine.keys import (
    ANONYMOUS,
    READ_RBAC,
    SIGNED_IN,
    UPDATE_RBAC,
    name_fault,
    resource_of,
    split_holder,
)
from rbac_admin.engine.records import Rule
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.kit import names, stale_edits, urls
from rbac_admin.pages.shared import forms
from rbac_admin.queries.holders import names_of
from rbac_admin.support.i18n import N_, _

blueprint = Blueprint("rules", __name__, url_prefix="/rules")

PAGE_SIZE = 25
_SEARCH, _PAGE = "rules_q", "rules_page"


class RuleForm(kit.LimitsForm):
    pattern = kit.PickerField(
        N_("Permission"),
        [DataRequired()],
        kind="pattern",
        description=N_("One key, or a pattern such as *:order for every action on orders."),
    )
    effect = RadioField(
        N_("Effect"), choices=lambda: [("allow", _("Allow")), ("deny", _("Deny"))], default="allow"
    )
    seen = HiddenField()

    def rule_for(self, holder: str) -> Rule:
        return Rule(holder, self.pattern.data, self.effect.data, **self.limits())


@dataclass(frozen=True)
class Listing:
    holder: str
    # How many rules there are before any search.
    total: int
    page: kit.Page[Rule]
    form: RuleForm
    # The query arguments of the page that shows the list, which a search must keep.
    keep: list[str]


def listing(holder: str) -> Listing:
    """The holder's rules, searched by ``rules_q`` and paged by ``rules_page``."""
    every = _rules_of(holder)
    matches = kit.matching(every, kit.argument(_SEARCH), _searched_text)
    matches.sort(key=lambda r: (resource_of(r.pattern), r.pattern, r.domain or "", r.objects or ""))
    arguments = dict(parse_qsl(kit.here().partition("?")[2]))
    keep = [name for name in arguments if name not in (_SEARCH, _PAGE)]
    page = kit.paginate(matches, PAGE_SIZE, _PAGE)
    return Listing(holder, len(every), page, RuleForm(formdata=None), keep)


def _rules_of(holder: str) -> list[Rule]:
    return [record for record in current().snapshot().about(holder) if isinstance(record, Rule)]


def _searched_text(rule: Rule) -> str:
    parts = [rule.pattern, names.meaning(rule.pattern), rule.domain, rule.objects]
    return " ".join(filter(None, parts))


@blueprint.route("/new", methods=["GET", "POST"])
@require(READ_RBAC, UPDATE_RBAC)
def add() -> Response:
    holder = _holder()
    form = RuleForm(
        data={name: request.args.get(name) for name in ("pattern", "domain", "objects")}
    )

    def fill(change: Transaction) -> None:
        _put(change, form.rule_for(holder))

    if form.validate_on_submit() and (
        saved := kit.save(
            fill,
            form=form,
            field="pattern",
            done=_("The rule was added."),
            to=forms.above(holder)[1],
            confirm=kit.Confirm(_("Add this rule?"), _("Add rule"), only_with_impact=True),
        )
    ):
        return saved
    return _form_page(form, holder, _("Add a rule"), _("Add rule"))


@blueprint.route("/edit", methods=["GET", "POST"])
@require(READ_RBAC, UPDATE_RBAC)
def edit() -> Response:
    holder, asked = _holder(), request.args
    like = Rule(
        holder, asked.get("pattern", ""), domain=asked.get("domain"), objects=asked.get("objects")
    )
    stored = next((rule for rule in _rules_of(holder) if rule.identity == like.identity), None)
    old = stale_edits.version_of(like) if request.method == "POST" else kit.found(stored)
    form = RuleForm(obj=old, seen=stale_edits.token(old))

    def fill(change: Transaction) -> None:
        change.expect(like, old)
        change.revoke(holder, old.pattern, domain=old.domain, objects=old.objects)
        _put(change, form.rule_for(holder))

    if form.validate_on_submit():
        if saved := kit.save(
            fill,
            form=form,
            field="pattern",
            done=_("The rule was changed."),
            to=forms.above(holder)[1],
            confirm=kit.Confirm(_("Change this rule?"), _("Save rule"), only_with_impact=True),
        ):
            return saved
        stale_edits.allow_saving_over(form, stored)
    return _form_page(form, holder, _("Edit a rule"), _("Save rule"))


@blueprint.post("/remove")
@require(READ_RBAC, UPDATE_RBAC)
def remove() -> Response:
    rule = stale_edits.posted(Rule)

    def fill(change: Transaction) -> None:
        fields.holder(rule.holder)
        change.expect(rule, rule)
        change.revoke(rule.holder, rule.pattern, domain=rule.domain, objects=rule.objects)

    confirm = kit.Confirm(_("Remove this rule?"), _("Remove rule"), danger=True)
    return kit.save(fill, done=_("The rule was removed."), confirm=confirm)


def _put(change: Transaction, rule: Rule) -> None:
    def check(draft: Draft) -> None:
        forms.refuse_strangers(draft, names_of("user", [rule.holder]), "holder")

    change.edit(check)
    state = change.allow if rule.effect == "allow" else change.deny
    state(rule.holder, rule.pattern, expires=rule.expires, domain=rule.domain, objects=rule.objects)


def _holder() -> str:
    holder = request.args.get("holder", "")
    kind, name = split_holder(holder)
    if kind == "user":
        known = not name_fault(name)
    elif kind in ("role", "group", "department", "leaders"):
        policy = current().snapshot().policy
        known = name in getattr(policy, "departments" if kind == "leaders" else f"{kind}s")
    else:
        known = holder in (SIGNED_IN, ANONYMOUS)
    if not known:
        abort(404, _("It may have been renamed or deleted."))
    return holder


def _form_page(form: RuleForm, holder: str, title: str, button: str) -> Response:
    return kit.render(
        "rbac/rules/form.html",
        form=form,
        holder=holder,
        title=title,
        button=button,
        above=forms.above(holder),
        action=urls.requested(),
    )
