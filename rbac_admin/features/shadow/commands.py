"""``shadow``: how our answers compare with the app's old checks."""

import click
from flask.cli import with_appcontext

from rbac_admin.cli.terminal import say, say_table
from rbac_admin.features.denials.journal import MAX_ROWS, TOO_MANY, Kept
from rbac_admin.features.shadow.feature import Shadow
from rbac_admin.installation import current

_SHOWN_FOR_A_KEY = 20


@click.command()
@click.argument("key", default="")
@click.option(
    "--strict", is_flag=True, help="Exit with 1 unless checks were compared and all of them agreed."
)
@click.option("--reset", is_flag=True, help="Forget the results, as after mending the policy.")
@with_appcontext
def shadow(key: str, strict: bool, reset: bool) -> None:
    """Show how often the old checks and ours agreed, who would lose or gain, and why.

    With KEY, list every difference that is kept for that permission.
    """
    current().set_up()
    results = Shadow.of(current())
    if reset:
        if key or strict:
            raise click.UsageError("--reset forgets every result, and takes nothing else.")
        results.totals.clear()
        results.differences.clear()
        say("Forgot the results.")
        return
    totals = [total for total in results.totals.by_key() if key in ("", total.key)]
    if not totals:
        say("Nothing has been compared. Use rbac.shadow(...) or @require(..., shadow=True).")
        click.get_current_context().exit(1 if strict else 0)
    rows = [(total.key, *(f"{number:,}" for number in total[1:])) for total in totals]
    say_table([("Permission", "Agreed", "Would lose", "Would gain", "Failed"), *rows])
    by_key: dict[str, list[Kept]] = {}
    for kept in results.differences.listed("", key, 0, MAX_ROWS).rows:
        by_key.setdefault(kept.check.permission, []).append(kept)
    for name, differences in sorted(by_key.items()):
        _say_differences(name, differences, None if key else _SHOWN_FOR_A_KEY)
    agreed, troubles = sum(t.agreed for t in totals), sum(t.troubles for t in totals)
    say()
    say(f"{agreed:,} of {agreed + troubles:,} checks agreed.")
    if any(total.failed for total in totals):
        say("The app's log, under rbac_admin.shadow, says why checks failed.")
    click.get_current_context().exit(1 if strict and troubles else 0)


def _say_differences(key: str, differences: list[Kept], most: int | None) -> None:
    say()
    say(f"{key or 'Too many at once to keep'}:")
    # Gains first: nobody will report those.
    shown = sorted(differences, key=lambda kept: not kept.allowed)[:most]
    say_table([_row(kept) for kept in shown])
    if more := len(differences) - len(shown):
        say(f"  and {more:,} more. Give the key to list them all.")


def _row(kept: Kept) -> tuple[str, ...]:
    check = kept.check
    nobody = "(various)" if check.reason == TOO_MANY else "(a visitor)"
    about = [*check.domains, *(f"{name}={value}" for name, value in (check.object or {}).items())]
    return (
        f"  {check.user or nobody}",
        "would gain" if kept.allowed else "would lose",
        check.reason,
        f"x{kept.times:,}",
        check.endpoint or "",
        " ".join(about),
    )
