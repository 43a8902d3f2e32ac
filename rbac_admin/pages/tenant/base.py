"""Which tenant a page is about, what its pages share, and its history."""

from collections.abc import Collection, Iterable
from typing import Any

from flask import Blueprint, request, url_for
from werkzeug import Response
from wtforms.validators import DataRequired, Regexp

from rbac_admin.changes.tenant_rules import may_be_inside
from rbac_admin.engine.keys import READ_RBAC, UPDATE_RBAC, name_fault, tenant_in
from rbac_admin.engine.policy import Policy
from rbac_admin.guards.decorators import signed_in, viewer_can
from rbac_admin.installation import current
from rbac_admin.owners import ownership
from rbac_admin.pages import kit
from rbac_admin.pages.audit import save_undo
from rbac_admin.pages.kit import host_rows
from rbac_admin.pages.kit.saving import Fill
from rbac_admin.pages.shared import history
from rbac_admin.support.i18n import N_, _

blueprint = Blueprint("tenant", __name__, url_prefix="/tenant")


def _administers(tenant: str) -> bool:
    return tenant in ownership.tenants(current().snapshot(), current().user_id())


def may_edit(tenant: str) -> bool:
    return _administers(tenant) or (viewer_can(READ_RBAC) and viewer_can(UPDATE_RBAC))


def asked(*, to_edit: bool = False) -> str:
    tenant = request.args.get("domain", "")
    is_one = not name_fault(tenant) and tenant_in(f"{tenant}/-") == tenant
    may = may_edit(tenant) or (viewer_can(READ_RBAC) and not to_edit)
    return kit.found(tenant if is_one and may else None)


def own(tenant: str) -> Policy:
    return current().snapshot().policy.of_tenant(tenant)


def url(view: str, **arguments: Any) -> str:
    return url_for(f"rbac.tenant.{view}", domain=request.args.get("domain"), **arguments)


def places(tenant: str, domains: Iterable[str | None]) -> dict[str, str]:
    """The label of each of the domains that is inside the tenant. The others have moved away."""
    around = current().snapshot().locator.around(tenant, *domains)
    inside = [domain for domain, above in around.items() if tenant in above and ":" in domain]
    return {domain: domain for domain in inside} | host_rows.labels_of(inside)


def frame(tenant: str, tab: str, domains: Collection[str | None] = ()) -> dict[str, Any]:
    """What ``tenant/frame.html`` needs."""
    state, labels = current().snapshot(), places(tenant, domains)
    left = (d for d in filter(None, domains) if d not in labels and ":" in d)
    return {
        "tenant": tenant,
        "tab": tab,
        "own": own(tenant),
        "labels": labels,
        "left_behind": {d for d in left if not may_be_inside(state, d, tenant)},
        "editable": may_edit(tenant),
        "url": url,
    }


class _AsTyped:
    """It suggests from ``pick``, so what is typed is never looked up in the whole policy."""

    def _resolved(self, typed: str) -> str:
        return typed


class TenantsPicker(_AsTyped, kit.PickerField):
    pass


class TenantsManyPicker(_AsTyped, kit.ManyPickerField):
    pass


class NameField(kit.TextField):
    def __init__(self, **kwargs: Any) -> None:
        no_slash = Regexp(r"[^/]*\Z", message=N_("A name cannot hold a slash."))
        super().__init__(N_("Name"), [DataRequired(), no_slash], **kwargs)


def confirm_removal(remove: Fill, name: str, text: str, view: str) -> Response:
    confirm = kit.Confirm(_("Delete %(name)s?", name=name), _("Delete"), text, danger=True)
    return kit.save(
        remove, done=_("%(name)s was deleted.", name=name), to=url(view), confirm=confirm
    )


@blueprint.get("/history")
@signed_in
def changes() -> Response:
    tenant = asked()
    found = history.of_tenant(tenant, url("undo") if may_edit(tenant) else None)
    return kit.render("rbac/tenant/history.html", found=found, **frame(tenant, "history"))


@blueprint.post("/undo")
@signed_in
def undo() -> Response:
    asked(to_edit=True)
    return save_undo(url("changes"))
