"""Reading what a request asks of a group's members, without loading those that it leaves alone."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from scim2_models import InvalidValueException, PatchOp, PatchOperation, Resource
from scim2_models.path import Comparison, FilterNode, LogicalExpr

from rbac_admin.features.directory.scim.rows import Document, is_id, unknown_member


@dataclass
class Members:
    """For each user who is named, their entry, or None if they are to go."""

    named: dict[str, Document | None] = field(default_factory=dict)
    # Whether everyone who is not named goes too.
    complete: bool = False

    @classmethod
    def exactly(cls, group: Resource[Any]) -> "Members":
        """All of this group's members, and nobody else."""
        wanted = cls(complete=True)
        wanted.add(group)
        return wanted

    def add(self, group: Resource[Any]) -> None:
        """Take in this group's members. Each has to have an id of our form."""
        for entry in _entries(group):
            if not is_id(entry["value"]):
                raise unknown_member(entry["value"])
            self.named[entry["value"]] = entry

    def remove(self, ids: Iterable[str]) -> None:
        """Mark these users for removal. Removing a non-member is no error."""
        self.named.update(dict.fromkeys(filter(is_id, ids)))


def _entries(group: Any) -> list[Document]:
    entries = [member.model_dump() for member in group.members or ()]
    if not all(entry and entry.get("value") for entry in entries):
        raise InvalidValueException(detail="Each member needs a value, which is a User's id.")
    return entries


def split(
    model: type[Resource[Any]], patch: "PatchOp[Any]"
) -> tuple[Members, "PatchOp[Any]"] | None:
    """What a PATCH does to the members, and the rest of it.

    None if it picks members by anything but their ids, which takes the whole list to apply.
    """
    members, rest, schema = Members(), [], str(model.__schema__).lower()
    for operation in patch.operations or ():
        path, value = operation.path, operation.value
        if (not path or path.model) and isinstance(value, dict):
            keys = [key for key in value if "members" in key.lower() or key.lower() == schema]
            if any(key.lower() != "members" for key in keys):
                return None
            for key in keys:
                _apply(model, members, operation.op, value[key])
            others = {key: value[key] for key in value if key not in keys}
            rest.append(operation.model_copy(update={"value": others}))
        elif not path or not (target := path.resolve()) or target.field_name != "members":
            rest.append(operation)
        elif target.sub_field_name:
            return None
        elif path.value_filter is None:
            _apply(model, members, operation.op, value)
        elif operation.op == "remove" and (ids := _ids_in(path.value_filter)):
            members.remove(ids)
        else:
            return None
    return members, patch.model_copy(update={"operations": rest})


def _apply(model: type[Resource[Any]], members: Members, op: PatchOperation.Op, value: Any) -> None:
    listed = value if value is None or isinstance(value, list) else [value]
    group = model.model_validate({"members": listed})
    if op == "remove" and value is not None:
        members.remove(entry["value"] for entry in _entries(group))
        return
    if op != "add":
        members.named, members.complete = {}, True
    members.add(group)


def _ids_in(node: FilterNode) -> list[str]:
    """The ids in ``value eq "a" or value eq "b"``. Empty for any other filter."""
    terms = node.terms if isinstance(node, LogicalExpr) and node.op == "or" else [node]
    ids = [
        term.value
        for term in terms
        if isinstance(term, Comparison)
        and (str(term.attr_path).lower(), term.op) == ("value", "eq")
        and isinstance(term.value, str)
    ]
    return ids if len(ids) == len(terms) else []
