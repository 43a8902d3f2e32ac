"""The addresses that we give to other systems."""

from flask import request, url_for

from rbac_admin.accounts.settings import account_settings
from rbac_admin.installation import current


def public_url_for(endpoint: str) -> str:
    """A route's absolute URL: beneath RBAC_PUBLIC_URL, or else as this request came."""
    root = account_settings(current()).public_url
    if root is None:
        return url_for(endpoint, _external=True)
    return root.rstrip("/") + url_for(endpoint).removeprefix(request.script_root)
