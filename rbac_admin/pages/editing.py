"""What the forms about users, departments and assignments have in common."""

from collections.abc import Collection
from typing import Any

from flask import request, url_for
from werkzeug import Response

from rbac_admin.changes.draft import Draft
from rbac_admin.engine.keys import ANONYMOUS, SIGNED_IN, name_fault, quoted, split_holder
from rbac_admin.engine.records import Department, Record, User
from rbac_admin.errors import InvalidChange, Problem
from rbac_admin.i18n import _
from rbac_admin.installation import current
from rbac_admin.pages import kit, seen
from rbac_admin.pages.kit import names, urls


def page_of(holder: str) -> str:
    """Where the holder's roles are shown."""
    kind, name = split_holder(holder)
    if holder in (SIGNED_IN, ANONYMOUS):
        return url_for("rbac.departments.everyone", holder=holder)
    if kind == "user":
        return url_for("rbac.users.show", id=name)
    return url_for("rbac.departments.access", id=name, leaders=1 if kind == "leaders" else None)


def back(default: str) -> str:
    return kit.local_url(request.args.get("next")) or default


def form_page(
    form: kit.Form, title: str, button: str, above: tuple[str, str], text: str = ""
) -> Response:
    """A page that is one form. ``above`` is the label and URL of the page that it belongs to."""
    return kit.render(
        "rbac/people_form.html",
        form=form,
        title=title,
        text=text,
        button=button,
        above=above,
        action=urls.requested(),
    )


def above(holder: str, url: str | None = None) -> tuple[str, str]:
    return names.holder(holder).label, back(url or page_of(holder))


def as_seen(stored: Any) -> Any:
    """The record as the viewer saw it: the stored one, or on saving, the one that was posted."""
    if request.method != "POST":
        return stored
    posted = seen.posted(type(stored))
    return kit.found(posted if posted.identity == stored.identity else None)


def allow_saving_over(form: kit.Form, stored: Record | None) -> None:
    """Once a conflict has been spelt out above the form, sending it again is a decision."""
    if form.form_errors and stored:
        form.seen.data = seen.token(stored)


def refuse_strangers(draft: Draft, ids: Collection[str]) -> None:
    """A typing error must not create a user. A host's users do exist without a record."""
    if fault := next(filter(None, map(name_fault, ids)), None):
        raise InvalidChange([Problem(fault, "users")])
    draft.preload_users(ids)
    for id in ids:
        user = draft.get(User, id)
        if user.deleted if user else current().standalone:
            raise InvalidChange([Problem(_("There is no user %(id)s.", id=quoted(id)), "users")])


def refuse_directory_department(draft: Draft, id: str, field: str = "") -> None:
    department = draft.get(Department, id)
    if department and department.source:
        message = _(
            "%(department)s and its members come from the directory. Change them there.",
            department=department.name or id,
        )
        raise InvalidChange([Problem(message, field)])
