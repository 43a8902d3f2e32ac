"""``test``: checking a policy file against cases, with no installation."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

import click
from flask import Flask
from flask_sqlalchemy import SQLAlchemy
from msgspec.structs import asdict

from rbac_admin.changes.sentences import describe_record
from rbac_admin.changes.validation import missing
from rbac_admin.cli import files
from rbac_admin.cli.check import say_decision
from rbac_admin.cli.terminal import say, say_lines
from rbac_admin.engine.explain import Decision, explain
from rbac_admin.engine.records import Permission, Role, Rule
from rbac_admin.engine.subject import holder_subject
from rbac_admin.formats import transfers
from rbac_admin.formats.cases import Case, read_cases
from rbac_admin.installation import Installation
from rbac_admin.store.jobs import Progress
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import InvalidChange, InvalidCheck, Problem


@click.command("test")
@click.argument("policy", type=click.File("rb"))
@click.argument("cases", type=click.File("rb"))
@click.option("--encoding", help="The files' encoding, where it cannot be told.")
def run_cases(policy: BinaryIO, cases: BinaryIO, encoding: str | None) -> None:
    """Check that a policy file gives the answers in a file of cases. It uses no installation.

    Exits with 1 if a case fails, and 2 if a file is bad.
    """
    with _in_memory(policy, encoding) as state, files.reporting(cases):
        file, listed = read_cases(files.content_of(cases), files.settings(), encoding)
        with file.locating():
            decisions = _decide(state, listed)
        rules, known = state.reader.every(Rule), state.policy.permissions
    failed = {case.place: (case, got) for case, got in decisions if not _passes(case, got)}
    # A misspelt key is denied, so a case that expects that would pass and prove nothing.
    unknown = [
        Problem(missing(state.policy, Permission, case.permission), case.place)
        for case in listed
        if case.permission not in known and not case.reason and case.place not in failed
    ]
    name = files.name_of(cases)
    say_lines((f"Warning: {name}, {problem}" for problem in file.located(unknown)), err=True)
    places = file.located([Problem(place, place) for place in failed])
    for place, where in places:
        case, decision = failed[place]
        say(f"FAILED {name}, {where}: {_expectation(case)}, but it is:")
        say_decision(decision)
        say()
    _say_untouched(rules, [decision for _case, decision in decisions])
    say(f"{len(listed) - len(failed):,} passed, {len(failed):,} failed.")
    click.get_current_context().exit(1 if failed else 0)


@contextmanager
def _in_memory(policy: BinaryIO, encoding: str | None) -> Iterator[PolicyState]:
    """The policy as it would stand in an empty installation."""
    settings, data = files.settings(), files.content_of(policy)
    app = Flask(__name__)
    app.config.update({f"RBAC_{name.upper()}": value for name, value in asdict(settings).items()})
    app.config.update(SQLALCHEMY_DATABASE_URI="sqlite://", RBAC_AUTO_SETUP=True)
    db = SQLAlchemy(app)
    with app.app_context():
        try:
            # A dry run, since a host's receivers of ``policy_changed`` would hear of a real one.
            change = Installation(app, ()).change(dry_run=True)
            with files.reporting(policy):
                transfers.apply_policy_file(change, data, settings, Progress(), encoding=encoding)
            yield change.base.after(change.diff)
        finally:
            db.engine.dispose()


def _decide(state: PolicyState, cases: list[Case]) -> list[tuple[Case, Decision]]:
    state.preload(case.user for case in cases)
    decisions, problems = [], []
    for case in cases:
        if case.role and case.role not in state.policy.roles:
            problems.append(Problem(missing(state.policy, Role, case.role), f"{case.place}.role"))
            continue
        try:
            role = case.role and holder_subject(state.policy, f"role:{case.role}")
            domain = list(case.domain) if case.domain[1:] else "".join(case.domain) or None
            subject = role or state.subject(case.user)
            question = state.question(subject, case.permission, domain, case.object)
            question.now = case.at or question.now
            decisions.append((case, explain(question)))
        except InvalidCheck as error:
            problems.append(Problem(str(error), case.place))
    if problems:
        raise InvalidChange(problems)
    return decisions


def _passes(case: Case, decision: Decision) -> bool:
    return decision.allowed == case.allowed and case.reason in (None, decision.reason)


def _expectation(case: Case) -> str:
    who = f"role:{case.role}" if case.role else f"user:{case.user}" if case.user else "a visitor"
    answer = ("allowed" if case.allowed else "denied") + (
        f" ({case.reason})" if case.reason else ""
    )
    return f"{case.permission} should be {answer} for {who}"


def _say_untouched(rules: list[Rule], decisions: list[Decision]) -> None:
    """A case touches the rules that apply to it, whether they decide or are overruled."""
    touched = {
        finding.rule
        for decision in decisions
        for finding in (*decision.rules, *decision.lost)
        if finding.outcome in ("decided", "lost")
    }
    if untouched := sorted(describe_record(rule) for rule in rules if rule not in touched):
        say_lines(["Rules that no case touched:", *(f"  {text}" for text in untouched), ""])
