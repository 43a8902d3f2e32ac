"""Any holder's rules: the list that other pages show, and adding, editing and removing one.

A view passes ``rules.listing(holder)`` to ``rule_list`` of rbac/macros/rules.html.
"""

from collections.abc import Callable
from dataclasses import dataclass
from urllib.parse import parse_qsl

from flask import Blueprint, abort, request, url_for
from werkzeug import Response
from wtforms import HiddenField, RadioField
from wtforms.validators import DataRequired

from rbac_admin.changes import fields
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.transaction import Transaction
from rbac_admin.decorators import require
from rbac_admin.engine.keys import is_wildcard, name_fault, resource_of, split_holder
from rbac_admin.engine.records import Rule
from rbac_admin.errors import InvalidChange, Problem
from rbac_admin.i18n import N_, _
from rbac_admin.installation import current
from rbac_admin.pages import editing, kit, seen
from rbac_admin.pages.kit import urls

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
    token: Callable[[Rule], str] = seen.token

    def meaning(self, pattern: str) -> str:
        return meaning(pattern)


def listing(holder: str, only: Callable[[Rule], bool] | None = None) -> Listing:
    """The holder's rules, or ``only`` some, searched by ``rules_q`` and paged by ``rules_page``."""
    every = list(filter(only, _rules_of(holder)))
    matches = kit.matching(every, kit.argument(_SEARCH), _searched_text)
    matches.sort(key=lambda r: (resource_of(r.pattern), r.pattern, r.domain or "", r.objects or ""))
    arguments = dict(parse_qsl(kit.here().partition("?")[2]))
    keep = [name for name in arguments if name not in (_SEARCH, _PAGE)]
    page = kit.paginate(matches, PAGE_SIZE, _PAGE)
    return Listing(holder, len(every), page, RuleForm(formdata=None), keep)


def meaning(pattern: str) -> str:
    """A key's description, or what a wildcard covers, in plain words."""
    if not is_wildcard(pattern):
        permission = current().snapshot().policy.permissions.get(pattern)
        return permission.description if permission else ""
    action, _colon, resource = pattern.partition(":")
    if resource == "*":
        if action == "*":
            return _("Every permission")
        return _("%(action)s on every resource", action=action)
    if not resource.endswith(".*"):
        return _("Every action on %(resource)s", resource=resource)
    if action == "*":
        return _("Everything in %(system)s", system=resource[:-2])
    return _("%(action)s on everything in %(system)s", action=action, system=resource[:-2])


def _rules_of(holder: str) -> list[Rule]:
    return [record for record in current().snapshot().about(holder) if isinstance(record, Rule)]


def _searched_text(rule: Rule) -> str:
    return " ".join(filter(None, [rule.pattern, meaning(rule.pattern), rule.domain, rule.objects]))


@blueprint.route("/new", methods=["GET", "POST"])
@require("read:rbac", "update:rbac")
def add() -> Response:
    holder = _holder()
    form = RuleForm(data={name: request.args.get(name) for name in ("pattern", "objects")})

    def fill(change: Transaction) -> None:
        _state(change, form.rule_for(holder))

    if form.validate_on_submit() and (
        saved := kit.save(
            fill,
            form=form,
            field="pattern",
            done=_("The rule was added."),
            to=_back(holder),
            confirm=_preview(holder, _("Add this rule?"), _("Add rule")),
        )
    ):
        return saved
    return _form_page(form, holder, _("Add a rule"), _("Add rule"))


@blueprint.route("/edit", methods=["GET", "POST"])
@require("read:rbac", "update:rbac")
def edit() -> Response:
    holder, asked = _holder(), request.args
    like = Rule(
        holder, asked.get("pattern", ""), domain=asked.get("domain"), objects=asked.get("objects")
    )
    stored = next((rule for rule in _rules_of(holder) if rule.identity == like.identity), None)
    old = editing.as_seen(like) if request.method == "POST" else kit.found(stored)
    form = RuleForm(obj=old, seen=seen.token(old))

    def fill(change: Transaction) -> None:
        change.expect(like, old)
        change.revoke(holder, old.pattern, domain=old.domain, objects=old.objects)
        _state(change, form.rule_for(holder))

    if form.validate_on_submit():
        if saved := kit.save(
            fill,
            form=form,
            field="pattern",
            done=_("The rule was changed."),
            to=_back(holder),
            confirm=_preview(holder, _("Change this rule?"), _("Save rule")),
        ):
            return saved
        editing.allow_saving_over(form, stored)
    return _form_page(form, holder, _("Edit a rule"), _("Save rule"))


@blueprint.post("/remove")
@require("read:rbac", "update:rbac")
def remove() -> Response:
    rule = seen.posted(Rule)

    def fill(change: Transaction) -> None:
        fields.holder(rule.holder)
        change.expect(rule, rule)
        change.revoke(rule.holder, rule.pattern, domain=rule.domain, objects=rule.objects)

    confirm = kit.Confirm(_("Remove this rule?"), _("Remove rule"), danger=True)
    return kit.save(fill, done=_("The rule was removed."), confirm=confirm)


def _state(change: Transaction, rule: Rule) -> None:
    def refuse_to_replace(draft: Draft) -> None:
        # A day's deny in place of a lasting allow would leave nothing when the day is over.
        there = draft.current(rule)
        if there and there != rule and not (there.expires and there.expires <= draft.base.now()):
            message = _("There is already a rule for this with the same limits. Edit that one.")
            raise InvalidChange([Problem(message, "pattern")])

    change.edit(refuse_to_replace)
    put = change.allow if rule.effect == "allow" else change.deny
    put(rule.holder, rule.pattern, expires=rule.expires, domain=rule.domain, objects=rule.objects)


def _holder() -> str:
    holder = request.args.get("holder", "")
    kind, name = split_holder(holder)
    if kind == "user":
        known = not name_fault(name)
    elif kind in ("role", "group", "department", "leaders"):
        policy = current().snapshot().policy
        known = name in getattr(policy, "departments" if kind == "leaders" else f"{kind}s")
    else:
        known = holder in ("signed-in", "anonymous")
    if not known:
        abort(404, _("It may have been renamed or deleted."))
    return holder


def _preview(holder: str, title: str, button: str) -> kit.Confirm | None:
    """One user's override reaches nobody else, so there is nothing to show first."""
    return None if holder.startswith("user:") else kit.Confirm(title, button, only_with_impact=True)


def _back(holder: str) -> str:
    kind, name = split_holder(holder)
    if kind == "role":
        return editing.back(url_for("rbac.roles.show", name=name, tab="rules"))
    if kind == "group":
        return editing.back(url_for("rbac.groups.show", name=name))
    return editing.back(editing.page_of(holder))


def _form_page(form: RuleForm, holder: str, title: str, button: str) -> Response:
    return kit.render(
        "rbac/rules/form.html",
        form=form,
        holder=holder,
        title=title,
        button=button,
        back=_back(holder),
        action=urls.requested(),
    )
