"""SCIM requests against groups of several sizes."""

from functools import partial
from pathlib import Path

from benchmarks.harness import duration, in_turns, seconds, table, verify
from rbac_admin import create_app
from tests.support.scim import TOKEN, Provider, entries, op

SIZES = (10, 50_000)


def join_and_leave(idp: Provider, group: str, user: str) -> float:
    """The mean of the two requests."""
    edits = [op(name, "members", entries(user)) for name in ("add", "remove")]
    revision = idp.revision()
    taken = seconds(lambda: [idp.patch(f"/Groups/{group}", edit) for edit in edits])
    verify("the log", idp.revision(), revision + 2)
    return taken / 2


def run(folder: Path) -> None:
    settings = {"RBAC_DATA_DIR": folder, "RBAC_DATABASE_URL": f"sqlite:///{folder}/scim.db"}
    idp = Provider(create_app({**settings, "RBAC_SCIM_TOKEN": TOKEN}), "/scim/v2")
    ann = idp.user("ann")
    groups = {f"{size:,}": idp.crowd(f"Group of {size}", size) for size in SIZES}
    one = in_turns({size: partial(join_and_leave, idp, id, ann) for size, id in groups.items()}, 21)
    whole = {size: seconds(partial(idp.get, f"/Groups/{id}")) for size, id in groups.items()}
    table(
        "SCIM, on SQLite",
        ("members", "add or remove one", "read the group with all its members"),
        [(size, duration(one[size]), duration(whole[size])) for size in groups],
    )
