"""Moving a permission and its rules to another key, without losing a rule on the way."""

from msgspec.structs import replace

from rbac_admin.changes import sections
from rbac_admin.changes.draft import Draft
from rbac_admin.changes.fields import bad_value
from rbac_admin.changes.sentences import describe_record
from rbac_admin.engine.keys import ADMIN_KEYS, resource_of
from rbac_admin.engine.records import Permission, Rule, Scope
from rbac_admin.support.i18n import _


def rename(draft: Draft, permission: Permission, new: str) -> None:
    """The new key may exist already, since a view that names it adds it at start-up."""
    old = permission.key
    for key in (old, new):
        if key in ADMIN_KEYS:
            raise bad_value(key, _("%(key)s is built in and cannot be part of a rename.", key=key))
    rules = draft.find(Rule, "pattern", [old])
    for rule in rules:
        resources = _resources_limited_to(draft, rule)
        if resource_of(old) in resources and resource_of(new) not in resources:
            message = _(
                "The objects of %(rule)s are not of the resource %(resource)s, so it would "
                "stop counting. Change its limit first.",
                rule=describe_record(rule),
                resource=resource_of(new),
            )
            raise bad_value(new, message)
    if existing := draft.get(Permission, new):
        own = set(draft.find(Rule, "pattern", [new])) - {replace(r, pattern=new) for r in rules}
        if own or existing.route not in (None, permission.route):
            message = _(
                "The permission %(key)s already exists, with rules or a route of its own.", key=new
            )
            raise bad_value(new, message)
        permission = replace(permission, description=existing.description or permission.description)
    sections.rename(draft, permission, new)


def _resources_limited_to(draft: Draft, rule: Rule) -> set[str]:
    resource, colon, _id = (rule.objects or "").partition(":")
    if colon:
        return {resource}
    scope = draft.get(Scope, resource)
    return {condition.resource for condition in scope.match} if scope else set()
