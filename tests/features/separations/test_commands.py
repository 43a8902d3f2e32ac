"""``separation`` and ``violations``."""

import shlex

from tests.support.duties import FINANCE


def test_a_separation_from_start_to_end(host):
    runner = host.apply({**FINANCE, "separations": []}).app.test_cli_runner()

    def run(line, status=0):
        result = runner.invoke(args=["rbac", *shlex.split(line)], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return " ".join(result.output.split())

    assert "two or more keys" in run("separation add Pay pay:invoice", 2)
    assert "no separation" in run("separation exempt Pay root", 2)
    assert run("separation list") == "No separations."
    assert "already by root" in run("separation add Pay pay:invoice void:invoice")
    run("separation update Pay pay:invoice create:invoice")
    run("separation exempt Pay root --reason 'Break glass' --expires 2999-01-01T00:00Z")
    assert "exempt: root until 2999-01-01T00:00:00Z (Break glass)" in run("separation list")
    assert run("violations") == "No violations."
    assert "Warning: This breaks the separation" in run("assign ada payer")
    assert "ada create:invoice role clerk Pay ada pay:invoice role payer" in run("violations", 1)
    assert "not exempt" in run("separation unexempt Pay ada", 2)
    run("separation unexempt Pay root")
    assert "root" in run("violations", 1)
    run("separation remove Pay")
    assert run("violations") == "No violations."
