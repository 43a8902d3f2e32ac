"""A finished draft, as the features' hooks judge it."""

from dataclasses import dataclass, field

from rbac_admin.changes.affected import Comparison
from rbac_admin.changes.draft import Draft


@dataclass
class Proposal:
    draft: Draft
    #: The policy before and after, and the deltas between them.
    comparison: Comparison
    #: None for the system, which no guard binds.
    actor: str | None
    #: Whether the actor has a delegated right, such as an owner's, and not an administrator's.
    delegated: bool = False
    #: Shown to the actor, and logged when the change is saved.
    warnings: list[str] = field(default_factory=list)
    #: A warning for each user whose credentials would stop working. A page previews these first.
    suspended: dict[str, str] = field(default_factory=dict)
