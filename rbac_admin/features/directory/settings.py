"""The settings of directory sync."""

import re
from collections.abc import Iterable, Mapping
from typing import Annotated, Any

import msgspec

from rbac_admin.support.errors import SetupError
from rbac_admin.support.settings import SettingsGroup

Count = Annotated[int, msgspec.Meta(ge=0)]
AboveZero = Annotated[float, msgspec.Meta(gt=0, le=10**6)]
# The pattern and description of a valid prefix for a directory's ids.
PREFIX_FORM = (r"[^\s\x00-\x1f\x7f-\x9f]{0,100}", "at most 100 characters, with no white space")


class DirectorySettings(SettingsGroup, frozen=True):
    directory_max_leavers_percent: Annotated[float, msgspec.Meta(ge=0, le=100)] = 10
    directory_min_leavers: Count = 2
    directory_event_retry_wait: AboveZero = 10


def check_settings(
    settings: SettingsGroup,
    directory: str,
    needs: Iterable[tuple[str, str]],
    forms: Mapping[str, tuple[str, str]],
) -> None:
    """Raise ``SetupError`` if a setting lacks one that it needs, or does not match its pattern."""
    start = f"RBAC_{directory.upper()}_"

    def value(name: str) -> Any:
        return getattr(settings, f"{directory}_{name}")

    for given, needed in needs:
        if value(given) and not value(needed):
            raise SetupError(
                f"{start}{given.upper()} is set, so {start}{needed.upper()} has to be set too."
            )
    for name, (pattern, form) in forms.items():
        if value(name) is not None and not re.fullmatch(pattern, value(name)):
            raise SetupError(f"The setting {start}{name.upper()} has to be {form}.")
