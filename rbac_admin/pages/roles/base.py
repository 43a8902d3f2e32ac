"""What the role pages share."""

from flask import Blueprint, request, url_for
from wtforms.validators import DataRequired, Optional

from rbac_admin.engine.keysets import KeyResolver, KeySpace
from rbac_admin.engine.records import Role
from rbac_admin.engine.subject import holder_subject
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.shared.record_forms import DetailsForm
from rbac_admin.store.state import PolicyState
from rbac_admin.support.i18n import N_

blueprint = Blueprint("roles", __name__, url_prefix="/roles")


class RoleForm(DetailsForm):
    name = kit.TextField(N_("Name"), [DataRequired()])
    system = kit.PickerField(
        N_("System"),
        [Optional()],
        kind="system",
        description=N_("The role's own rules then stay inside this system."),
    )


class InheritForm(kit.Form):
    inherited = kit.PickerField(N_("Inherit another role"), [DataRequired()], kind="role")


class UseGroupForm(kit.Form):
    group = kit.PickerField(N_("Use a group"), [DataRequired()], kind="group")


def asked_role() -> Role:
    return kit.found(current().snapshot().policy.roles.get(request.args.get("name", "")))


def role_url(name: str, tab: str | None = None) -> str:
    return url_for("rbac.roles.show", name=name, tab=tab)


def permission_counts(state: PolicyState, roles: list[str]) -> list[int]:
    """How many keys each role allows, if only in some domain or for some objects."""
    policy = state.policy
    resolver = KeyResolver(policy, KeySpace(policy.permissions), state.now(), "at_most")
    return [resolver.allowed(holder_subject(policy, f"role:{r}")).bit_count() for r in roles]
