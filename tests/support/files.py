"""Running the file commands as a user would."""

import csv
import io

import yaml

from tests.support.hosts import POLICIES

CLEAN_PEOPLE = (POLICIES / "people.csv").read_text(encoding="utf-8")


def run(host, command, content=None, *options):
    """``content`` is the file, which goes to standard input."""
    arguments = ["rbac", command, *([] if content is None else ["-"]), *options]
    data = content.encode() if isinstance(content, str) else content
    return host.app.test_cli_runner().invoke(args=arguments, input=data, catch_exceptions=False)


def succeed(host, command, content=None, *options):
    result = run(host, command, content, *options)
    assert result.exit_code == 0, result.output
    return result


def refusal(host, command, content, *options):
    """What the command says of a bad file, which must change nothing."""
    before = revision(host)
    result = run(host, command, content, *options)
    assert (result.exit_code, revision(host)) == (2, before), result.output
    return result.stderr


def revision(host):
    with host.app.app_context():
        return host.rbac.snapshot().revision


def exported(host):
    return yaml.safe_load(succeed(host, "export").stdout_bytes)


def rows_of(text):
    return list(csv.reader(io.StringIO(text, newline="")))


def csv_of(rows, **dialect):
    buffer = io.StringIO()
    csv.writer(buffer, **dialect).writerows(rows)
    return buffer.getvalue()
