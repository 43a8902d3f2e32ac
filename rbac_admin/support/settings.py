"""Settings: ``RBAC_*`` in the app's config, or else in the environment."""

import os
from collections.abc import Mapping
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import msgspec

from rbac_admin.support.errors import SetupError

Positive = Annotated[int, msgspec.Meta(gt=0)]
Seconds = Annotated[float, msgspec.Meta(ge=0, le=10**9)]
Url = Annotated[str, msgspec.Meta(pattern=r"^https?://[^\s/?#]+[^\s?#]*$", max_length=255)]
Secrets = tuple[Annotated[str, msgspec.Meta(min_length=1)], ...]

_SWITCH_WORDS = {"yes": True, "on": True, "no": False, "off": False}


class SettingsGroup(msgspec.Struct, frozen=True, kw_only=True):
    """Each field is one setting: ``url_prefix`` is ``RBAC_URL_PREFIX``."""

    @classmethod
    def read(cls, config: Mapping[str, Any]) -> Self:
        values = {}
        for field in msgspec.structs.fields(cls):
            name = f"RBAC_{field.name.upper()}"
            value = config.get(name, os.environ.get(name))
            # Empty text is how a shell unsets a value; only text settings can mean it.
            if value is not None and (value != "" or field.type is str):
                values[field.name] = _converted(name, value, field.type)
        return cls(**values)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}>"  # Some values are secrets.


def _converted(name: str, value: object, kind: Any) -> Any:
    try:
        if kind is ZoneInfo:
            return ZoneInfo(str(value))
        if isinstance(value, os.PathLike):
            value = os.fspath(value)
        if kind in (bool, bool | None) and isinstance(value, str):
            value = _SWITCH_WORDS.get(value.lower(), value)
        if kind == str | None and isinstance(value, str):
            return value  # Lax conversion would read the text "null" as no value.
        if kind == Secrets and isinstance(value, str):
            # JSON, since a secret may hold any separator.
            value = msgspec.json.decode(value) if value.startswith("[") else [value]
        return msgspec.convert(value, kind, strict=False)
    except (ValueError, ZoneInfoNotFoundError, OSError, msgspec.MsgspecError) as error:
        raise SetupError(f"The setting {name} is not valid: {error}") from None


class Settings(SettingsGroup, frozen=True):
    url_prefix: str = "/rbac"
    auto_setup: bool = True
    max_staleness: Seconds = 0
    cached_users: Positive = 50_000
    audit_key: str | None = None
    audit_old_keys: Secrets = ()
    audit_resume_after: Positive | None = None
    timezone: ZoneInfo = msgspec.field(default_factory=lambda: ZoneInfo("UTC"))
    max_batch: Positive = 1000
    max_request_bytes: Positive = 2**20
    max_file_bytes: Positive = 64 * 2**20
    max_change_records: Positive = 1_000_000
    max_nesting: Positive = 32
    # Unset, these two are on in the standalone app and off in a host.
    record_use: bool | None = None
    record_denials: bool | None = None
    retention_days: Annotated[int, msgspec.Meta(gt=0, le=36_500)] = 90
