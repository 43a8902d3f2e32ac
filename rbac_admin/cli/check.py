"""``check``, ``who-can`` and ``access``: asking the policy, now or as it once was."""

from collections.abc import Sequence
from datetime import datetime

import click
import msgspec
from flask.cli import with_appcontext

from rbac_admin.changes import fields
from rbac_admin.changes.sentences import describe_record
from rbac_admin.cli import CommandError
from rbac_admin.cli.terminal import say, say_table
from rbac_admin.engine import formula
from rbac_admin.engine.explain import Decision, Finding
from rbac_admin.engine.keys import key_fault, quoted
from rbac_admin.engine.subject import NOBODY, user_subject
from rbac_admin.installation import current
from rbac_admin.queries import holders
from rbac_admin.queries.user_access import held_by
from rbac_admin.store.reader import NO_HOLDINGS
from rbac_admin.store.state import PolicyState
from rbac_admin.support import clock

_OUTCOMES = {
    "lost": "overruled",
    "uncertain": "needs a field or an ancestor that the check lacks",
    "outside_limits": "limited to other domains or objects",
    "role_disabled": "a role on the way is disabled",
    "inactive": "switched off",
    "expired": "expired",
}
_SHOWN_VALUES = 10


def _read_object(_context: click.Context, _option: click.Parameter, text: str | None) -> object:
    if text is None or not text.lstrip().startswith("{"):
        return text
    try:
        return msgspec.json.decode(text, type=dict[str, str | int | float | bool | None])
    except (msgspec.DecodeError, UnicodeError) as error:
        raise click.BadParameter(f"Expected a JSON object of plain values. {error}") from None


_anonymous = click.option(
    "--anonymous", is_flag=True, help="Instead of USER: someone who is not signed in."
)
_domain = click.option(
    "--domain",
    metavar="RESOURCE:ID",
    multiple=True,
    callback=lambda _context, _option, given: list(given) if given[1:] else "".join(given) or None,
    help="Where, such as app:M. Repeat it to list the whole ancestry of one thing.",
)
_object = click.option(
    "--object",
    "obj",
    metavar="ID|JSON",
    callback=_read_object,
    help="""An id, or fields such as '{"id": 7, "region": "north"}'.""",
)
_as_of = click.option(
    "--as-of",
    metavar="TIME",
    help="A time, or a date for the end of that day. With no zone, it is in RBAC_TIMEZONE.",
)


@click.command()
@click.argument("names", nargs=-1, metavar="USER KEY")
@_anonymous
@_domain
@_object
@_as_of
@with_appcontext
def check(
    names: tuple[str, ...], anonymous: bool, domain: object, obj: object, as_of: str | None
) -> None:
    """Say whether a user is allowed a permission, and why.

    Exits with 0 if allowed, 1 if denied and 2 on an error.
    """
    if len(names) != (1 if anonymous else 2):
        raise click.UsageError("Give USER and KEY, or --anonymous and KEY.")
    user, key = None if anonymous else names[0], _key(names[-1])
    decision = _state(as_of).explain(user, key, domain, obj)
    say_decision(decision)
    click.get_current_context().exit(0 if decision else 1)


def say_decision(decision: Decision) -> None:
    say(f"{'allowed' if decision else 'denied'} ({decision.reason})")
    say(decision.message)
    _say_findings("Decided by", decision.rules)
    _say_findings("Lost", decision.lost)
    _say_findings("Lapsed", decision.lapsed)


@click.command("who-can")
@click.argument("key")
@_domain
@_object
@_as_of
@with_appcontext
def who_can(key: str, domain: object, obj: object, as_of: str | None) -> None:
    """List the users on record who are allowed a permission, one id a line."""
    key, state = _key(key), _state(as_of)
    policy = state.policy
    if key not in policy.permissions:
        hint = fields.nearest(key, policy.permissions)
        say(f"{quoted(key)} is not in the catalogue, so only superusers have it.{hint}", err=True)
    if state.question(NOBODY, key, domain, obj).refusal() == "domain_required":
        resource = policy.domain_resource_of(key)
        raise CommandError(f"A check of {quoted(key)} must name its {resource}. Add --domain.")
    for user in holders.who_can(state, key, domain, obj):
        say(user)
    # A list of ids cannot show these, and would look as if nobody else were allowed.
    stranger = user_subject(policy, "\0", NO_HOLDINGS)
    if state.question(stranger, key, domain, obj).answer()[0]:
        say("Also allowed: everyone who signs in and has no record.", err=True)
    if state.can(None, key, domain, obj):
        say("Also allowed: visitors who are not signed in.", err=True)


@click.command()
@click.argument("user", required=False, metavar="USER")
@_anonymous
@click.option("--system", metavar="NAME", help="Only this system's permissions.")
@_domain
@_as_of
@with_appcontext
def access(
    user: str | None, anonymous: bool, system: str | None, domain: object, as_of: str | None
) -> None:
    """List a user's permissions, each with its sources and the objects that it covers."""
    if (user is None) != anonymous:
        raise click.UsageError("Give either USER or --anonymous.")
    state = _state(as_of)
    rows: list[tuple[str, ...]] = []
    for held in held_by(state, user, system, domain):
        objects = ""
        if isinstance(held.data_range, formula.Formula):
            lead = "objects where" if held.outright else "only objects where"
            objects = f"{lead} {_in_words(held.data_range)}"
        elif held.data_range == formula.NO:
            objects = "no object, unless its ancestors are listed"
        rows.append((held.permission.key, ", ".join(held.sources), objects))
    say_table(rows)
    if not state.subject(user).enabled:
        say("The user is disabled, has left or was deleted.", err=True)
    elif not rows:
        say("No permissions.", err=True)
    per_domain = sorted(s.name for s in state.policy.systems.values() if s.domain)
    if not domain and (left_out := [name for name in per_domain if system in (None, name)]):
        say(f"Add --domain to see the permissions of: {', '.join(left_out)}.", err=True)


def _key(text: str) -> str:
    if fault := key_fault(text):
        raise CommandError(fault)
    return text


def _state(as_of: str | None) -> PolicyState:
    installation = current()
    if as_of is None:
        return installation.snapshot()
    moment = _moment(as_of)
    installation.set_up()
    state = installation.store.cache.as_of(moment)
    say(f"As of {moment:%Y-%m-%d %H:%M:%S} UTC, revision {state.revision}.", err=True)
    if any(model.within for model in installation.exposed.values()):
        say("Nested domains go by where things are today.", err=True)
    return state


def _moment(text: str) -> datetime:
    try:
        return clock.parse_as_of(text, current().settings.timezone)
    except ValueError:
        raise click.BadParameter(
            f"{quoted(text)} is not a time. Write it like 2030-01-31T18:00:00Z. "
            "A date alone will do.",
            param_hint="--as-of",
        ) from None


def _say_findings(title: str, findings: Sequence[Finding]) -> None:
    if findings:
        say()
        say(f"{title}:")
    for finding in findings:
        outcome = _OUTCOMES.get(finding.outcome)
        say(f"  {' -> '.join(finding.path)}" + (f"  [{outcome}]" if outcome else ""))
        say(f"    {describe_record(finding.rule) if finding.rule else 'a superuser role'}")
        if finding.assignment:
            say(f"    through {describe_record(finding.assignment)}")


def _in_words(truth: formula.Formula, depth: int = 0) -> str:
    test = truth.part if isinstance(truth, formula.Not) else truth
    if isinstance(test, formula.In):
        values = [quoted(value) for value in sorted(test.values)[:_SHOWN_VALUES]]
        if more := len(test.values) - len(values):
            values.append(f"and {more:,} more")
        return f"{test.field} {'in' if test is truth else 'not in'} [{', '.join(values)}]"
    if depth > 20:
        return "..."
    if isinstance(truth, formula.Not):
        return f"not {_in_words(test, depth + 1)}"
    assert isinstance(truth, formula.AllOf | formula.AnyOf)
    joint = " and " if isinstance(truth, formula.AllOf) else " or "
    text = joint.join(sorted(_in_words(part, depth + 1) for part in truth.parts))
    return f"({text})" if depth else text


commands = [check, who_can, access]
