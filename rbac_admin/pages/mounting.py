"""Adding the pages to an app: the core's, and those of the features that are enabled."""

from functools import partial

from flask import Blueprint
from werkzeug.exceptions import HTTPException

from rbac_admin.installation import Installation
from rbac_admin.pages import (
    assignments,
    audit,
    check,
    departments,
    exports,
    groups,
    jobs,
    leftovers,
    managed,
    matrix,
    me,
    members,
    objects,
    overview,
    owners,
    permissions,
    resources,
    roles,
    rules,
    scopes,
    search,
    share,
    systems,
    tenant,
    tenants,
    users,
)
from rbac_admin.pages.kit import context, failures, preferences, protection
from rbac_admin.support.assets import STATIC, TEMPLATES
from rbac_admin.support.errors import RBACError

_PAGES = (
    *(preferences, overview, check, audit, search, exports, jobs, me),
    *(users, departments, members, roles, matrix, assignments, rules, owners, managed, share),
    *(permissions, leftovers, groups, systems, scopes, objects, resources, tenant, tenants),
)
# By code, since a host's handler for a code would beat ours for a class. 401 is left out: a
# host's handler for it is how its visitors get to sign in.
_HANDLED = (400, 403, 404, 405, 409, 413, 429, 500, 503, HTTPException)


def mount(installation: Installation, url_prefix: str) -> None:
    # A registered blueprint cannot be changed, and apps differ in their pages: each gets its own.
    parent = Blueprint(
        "rbac",
        __name__,
        template_folder=str(TEMPLATES),
        static_folder=str(STATIC),
        static_url_path="/assets",
    )
    for page in _PAGES:
        parent.register_blueprint(page.blueprint)
    for feature in installation.features:
        for blueprint in feature.blueprints() if feature.enabled else ():
            parent.register_blueprint(blueprint)
    parent.context_processor(context.template_context)
    # A preprocessor runs before a host's hooks, which may read the form or refuse the request.
    parent.url_value_preprocessor(protection.begin)
    parent.before_request(protection.check)
    parent.after_request(protection.finish)
    parent.teardown_request(protection.end)
    for kind in _HANDLED:
        parent.register_error_handler(kind, failures.http_error)
    parent.register_error_handler(RBACError, failures.our_error)
    if installation.standalone or url_prefix:
        parent.before_app_request(partial(failures.unrouted, url_prefix))
    installation.app.jinja_env.globals.setdefault("share_dialog", share.share_dialog)
    installation.app.register_blueprint(parent, url_prefix=url_prefix)
