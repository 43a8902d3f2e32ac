"""Who may use which route. A route that is in no list here needs an ``rbac`` permission.

The tests find the routes in the URL map. Opening one to more people takes a line here, so that
it cannot happen by mistake.
"""

import re

PUBLIC = {
    "rbac.static",
    "rbac.preferences.update",
    "rbac.signin.index",
    "rbac.signin.sign_out",
    "rbac.second_step.index",
    "rbac.first_run.index",
    "rbac.outside.start",
    "rbac.outside.callback",
    "rbac_api.healthz",
    "rbac_api.openapi",
    "rbac_api.authzen_metadata",
    "rbac_hooks.dingtalk",
}
# A sign-in is enough to get in. The view decides the rest, such as who owns the thing.
OWN = {
    "rbac.me.index",
    "rbac.my_reviews.index",
    "rbac.my_reviews.decide",
    "rbac.asking.ask",
    "rbac.asking.show",
    "rbac.asking.cancel",
    "rbac.asking.give_back",
    "rbac.requests.index",
    "rbac.requests.show",
    "rbac.requests.decide",
    "rbac.managed.index",
    "rbac.managed.role",
    "rbac.managed.give",
    "rbac.managed.people",
    "rbac.managed.domains",
    "rbac.managed.extend",
    "rbac.managed.switch",
    "rbac.managed.take",
    "rbac.managed.system",
    "rbac.managed.pick",
    "rbac.managed.add_role",
    "rbac.managed.edit_role",
    "rbac.managed.remove_role",
    "rbac.managed.add_rule",
    "rbac.managed.remove_rule",
    "rbac.managed.add_permission",
    "rbac.managed.edit_permission",
    "rbac.managed.remove_permission",
    "rbac.tenant.members",
    "rbac.tenant.member",
    "rbac.tenant.pick",
    "rbac.tenant.give",
    "rbac.tenant.take",
    "rbac.tenant.teams",
    "rbac.tenant.team",
    "rbac.tenant.edit_member",
    "rbac.tenant.add_team",
    "rbac.tenant.edit_team",
    "rbac.tenant.remove_team",
    "rbac.tenant.roles",
    "rbac.tenant.role",
    "rbac.tenant.add_role",
    "rbac.tenant.remove_role",
    "rbac.tenant.changes",
    "rbac.tenant.undo",
    "rbac.share.index",
    "rbac.share.remove",
    "rbac.account.index",
    "rbac.account.unlink",
    "rbac.second_factor.index",
    "rbac.second_factor.recovery_codes",
    "rbac.second_factor.remove",
    "rbac.outside.link",
    "rbac.tokens.index",
    "rbac.tokens.revoke",
    "rbac_api.own_permissions",
    "rbac_api.own_checks",
    "rbac_api.authorize",
    "rbac_api.list_requests",
    "rbac_api.create_request",
    "rbac_api.approve_request",
    "rbac_api.reject_request",
    "rbac_api.cancel_request",
    "rbac_api.give_back_request",
}
# Posts that change nothing.
READING = {
    "rbac.audit.verify",
    "rbac.cleanup.search",
    "rbac_api.check",
    "rbac_api.checks",
    "rbac_api.evaluation",
    "rbac_api.evaluations",
}


def path_of(rule):
    """A path that matches a rule of the URL map."""
    return re.sub(r"<(?:any\((\w+))?[^>]*>", lambda part: part[1] or "1", rule)
