"""What the forms that change the policy have in common."""

from collections.abc import Collection

from flask import request, url_for
from werkzeug import Response

from rbac_admin.changes.draft import Draft
from rbac_admin.engine.keys import name_fault, quoted, split_holder
from rbac_admin.engine.records import User
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.kit import names, picked_names, urls
from rbac_admin.support.errors import InvalidChange, Problem
from rbac_admin.support.i18n import _

# The form page draws these in their own way, after the others.
_LIMITS_FORM = ("expires", "domain", "objects", "reason")


def page_of(holder: str) -> str:
    """Where the holder's roles and rules are shown."""
    kind, name = split_holder(holder)
    if kind == "role":
        return url_for("rbac.roles.show", name=name, tab="rules")
    if kind == "department":
        return url_for("rbac.departments.access", id=name)
    return kit.found(names.holder(holder).url)


def back(default: str) -> str:
    return kit.local_url(request.args.get("next")) or default


def form_page(
    form: kit.Form,
    title: str,
    button: str,
    above: tuple[str, str],
    text: str = "",
    warnings: Collection[str] = (),
) -> Response:
    """A page that is one form. ``above`` is the label and URL of the page that it belongs to."""
    apart = _LIMITS_FORM if "objects" in form else ("reason",)
    fields = [field for field in form if field.type != "HiddenField" and field.name not in apart]
    return kit.render(
        "rbac/form.html",
        form=form,
        fields=sorted(fields, key=lambda field: not field.flags.required),
        title=title,
        text=text,
        warnings=warnings,
        button=button,
        above=above,
        action=urls.requested(),
    )


def above(holder: str, url: str | None = None) -> tuple[str, str]:
    return names.holder(holder).label, back(url or page_of(holder))


def refuse_strangers(draft: Draft, ids: Collection[str], field: str) -> None:
    """A typing error must not create a user. A host's users do exist without a record.

    Someone who was picked through ``user_search`` gets that name on their record.
    """
    if fault := next(filter(None, map(name_fault, ids)), None):
        raise InvalidChange([Problem(fault, field)])
    draft.preload_users(ids)
    unknown = current().people.lacks([id for id in ids if draft.get(User, id) is None])
    for id in ids:
        user = draft.get(User, id)
        if user.deleted if user else (current().standalone or id in unknown):
            raise InvalidChange([Problem(_("There is no user %(id)s.", id=quoted(id)), field)])
    picked_names.keep(draft, ids)
