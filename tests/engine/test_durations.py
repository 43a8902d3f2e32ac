from datetime import timedelta

import pytest

from rbac_admin.engine.durations import parsed, written


@pytest.mark.parametrize(
    ("text", "length", "shortest"),
    [
        ("61s", timedelta(seconds=61), "61s"),
        ("90m", timedelta(minutes=90), "90m"),
        ("48h", timedelta(days=2), "2d"),
        ("2w", timedelta(days=14), "14d"),
    ],
)
def test_a_length_is_read_and_written(text, length, shortest):
    assert parsed(text) == length
    assert written(length) == shortest
