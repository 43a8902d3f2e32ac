"""The settings of directory sync."""

from typing import Annotated

import msgspec

from rbac_admin.settings import SettingsGroup

Count = Annotated[int, msgspec.Meta(ge=0)]
AboveZero = Annotated[float, msgspec.Meta(gt=0, le=10**6)]


class DirectorySettings(SettingsGroup, frozen=True):
    directory_max_leavers_percent: Annotated[float, msgspec.Meta(ge=0, le=100)] = 10
    directory_min_leavers: Count = 2
    directory_event_retry_wait: AboveZero = 10
