"""The addresses that we give to people and to other systems."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any
from urllib.parse import SplitResult, urlsplit

from flask import current_app, request, url_for

from rbac_admin.support.errors import SetupError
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


def server_url(name: str, url: str, schemes: tuple[str, ...]) -> SplitResult:
    """Check the URL of a server that we call. The error omits it, as it may hold a secret."""
    with suppress(ValueError):
        parts = urlsplit(url)
        plain = url.isascii() and url.isprintable() and " " not in url
        if plain and parts.scheme in schemes and parts.hostname and parts.port != 0:
            return parts
    starts = ", ".join(f"{scheme}://" for scheme in schemes)
    raise SetupError(
        f"{name} is not valid: give a percent-encoded URL with a host, "
        f"which starts with one of {starts}."
    )
