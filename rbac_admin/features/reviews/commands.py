"""``review start``, ``list``, ``items``, ``decide``, ``close`` and ``evidence``."""

from datetime import datetime

import click
import msgspec
from flask.cli import AppGroup

from rbac_admin.changes.export import time_text
from rbac_admin.cli.expiry import future_moment
from rbac_admin.cli.outcome import report, reporting
from rbac_admin.cli.terminal import say, say_lines, say_table
from rbac_admin.features.reviews import closing, deciding, lists, starting
from rbac_admin.features.reviews.evidence import as_rows, way_text
from rbac_admin.features.reviews.facade import Reviews
from rbac_admin.features.reviews.records import Item
from rbac_admin.formats.csv_text import as_csv
from rbac_admin.installation import current

review = AppGroup("review", help="Have access reviewed, and keep the evidence.")

_reason = click.option("--reason", default="", help="For the audit log.")


@review.command()
@click.argument("name")
@click.option("--role", "roles", multiple=True, help="Only this role. Repeat it for several.")
@click.option("--system", help="Only this system's roles and permissions.")
@click.option("--department", help="Only people in or below it, and their memberships.")
@click.option("--again", type=int, metavar="ID", help="Take the choices of that review.")
@click.option("--due", metavar="WHEN", callback=future_moment, help="Such as 14d, or a time.")
def start(
    name: str,
    roles: tuple[str, ...],
    system: str | None,
    department: str | None,
    again: int | None,
    due: datetime | None,
) -> None:
    """Start a review called NAME."""
    installation, choices = current(), starting.Choices(roles, system, department)
    installation.set_up()
    if again is not None:
        if any(choices):
            raise click.UsageError("--again takes the place of --role, --system and --department.")
        choices = starting.choices_of(installation, again)
    with reporting() as progress:
        made = starting.start(
            installation, name, choices, due=due, door="command", progress=progress
        )
    say(f"Started review {made.id} at revision {made.revision}. Items: {made.size:,}.")


@review.command("list")
def list_reviews() -> None:
    """List the reviews, the open ones first."""
    current().set_up()
    rows = [
        (
            *map(str, (one.id, one.name, one.size, one.kept, one.removed)),
            *(time_text(moment) if moment else "" for moment in (one.due, one.closed)),
        )
        for one in lists.find_reviews(current().database, "", 0, 2**31 - 1).rows
    ]
    if rows:
        say_table([("Id", "Name", "Items", "Kept", "Removed", "Due", "Closed"), *rows])
    else:
        say("No reviews.")


@review.command()
@click.argument("id", type=int)
@click.option("--reviewer", metavar="USER", help="Only this reviewer's.")
def items(id: int, reviewer: str | None) -> None:
    """List the items of review ID."""
    found = (i for i in Reviews().items(id) if reviewer in (None, *i.reviewers))
    say_table([("Item", "Holder", "Access", "Reviewers", "Outcome", "Notes"), *map(_row, found)])


def _row(item: Item) -> tuple[str, ...]:
    access = f"member of {item.name}" if item.department else item.name
    notes = [
        item.since_start and f"{item.since_start} since the start",
        item.referred_by and f"referred by {item.referred_by}",
        "change it at the source" if item.at_source else None,
        *(f"remains: {way_text(way)}" for way in item.remains),
    ]
    return (
        str(item.id),
        item.holder,
        " ".join(filter(None, (access, item.domain, item.objects))),
        ", ".join(item.reviewers),
        item.outcome,
        "; ".join(filter(None, notes)),
    )


@review.command()
@click.argument("decision", type=click.Choice(["keep", "remove"]))
@click.argument("ids", metavar="ITEM...", type=int, nargs=-1, required=True)
@click.option("--by", metavar="USER", required=True, help="The reviewer, whose rights apply.")
@_reason
def decide(decision: str, ids: tuple[int, ...], by: str, reason: str) -> None:
    """Record a reviewer's decision. A removal is made at once."""
    for item in deciding.decide(current(), ids, by, decision, reason, door="command"):
        if item.decision is None:
            say(f"Item {item.id} went to an administrator: its removal would give someone access.")
        else:
            say(f"Item {item.id}: {item.outcome}.")
        say_lines(f"  Access remains: {way_text(way)}" for way in item.remains)


@review.command()
@click.argument("id", type=int)
@click.option("--remove-unanswered", is_flag=True, help="Remove what nobody answered.")
@click.option("--dry-run", is_flag=True, help="Show what would change, and save nothing.")
@_reason
def close(id: int, remove_unanswered: bool, dry_run: bool, reason: str) -> None:
    """Close review ID, and seal its evidence in the audit log."""
    with reporting() as progress:
        change = closing.close(
            current(),
            id,
            remove_unanswered=remove_unanswered,
            reason=reason,
            door="command",
            dry_run=dry_run,
        )
        lines = report(change, progress)
    say_lines(lines)
    say_lines((f"Warning: {warning}" for warning in change.warnings), err=True)
    if dry_run:
        say("This was a dry run. Nothing was saved.")
    else:
        say(f"Closed as revision {change.revision}. Evidence: {Reviews().get(id).digest}")


@review.command()
@click.argument("id", type=int)
@click.option(
    "--format", "form", type=click.Choice(["json", "csv"]), default="json", help="JSON by default."
)
def evidence(id: int, form: str) -> None:
    """Print the evidence of review ID."""
    reviews = Reviews()
    if form == "json":
        click.echo(msgspec.json.format(msgspec.json.encode(reviews.evidence(id))))
        return
    for piece in as_csv(as_rows(reviews.get(id), reviews.items(id))):
        click.echo(piece, nl=False)


commands = [review]
