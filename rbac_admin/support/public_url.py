"""The addresses that we give to people and to other systems."""

from collections.abc import Mapping
from typing import Any

from flask import current_app, request, url_for

from rbac_admin.support.settings import SettingsGroup, Url


class PublicUrlSettings(SettingsGroup, frozen=True):
    public_url: Url | None = None


def public_root(config: Mapping[str, Any]) -> str | None:
    """RBAC_PUBLIC_URL without a closing slash. Raises ``SetupError`` if it is no address."""
    root = PublicUrlSettings.read(config).public_url
    return root and root.rstrip("/")


def public_url_for(endpoint: str, **values: Any) -> str:
    """A route's absolute URL: beneath RBAC_PUBLIC_URL, or else as this request came."""
    root = public_root(current_app.config)
    if root is None:
        return url_for(endpoint, _external=True, **values)
    return root + url_for(endpoint, **values).removeprefix(request.script_root)
