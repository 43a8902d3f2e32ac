"""An app's link to an identity provider that speaks SCIM, made from its settings."""

import re
from hashlib import sha256
from hmac import compare_digest
from importlib import import_module

from rbac_admin.features.directory.scim.lookup import users_with
from rbac_admin.installation import Installation
from rbac_admin.support.errors import SetupError
from rbac_admin.support.public_url import public_root, public_url_for
from rbac_admin.support.settings import Secrets, SettingsGroup

BLUEPRINT = "rbac_scim"
SHORTEST_TOKEN = 16

_is_token = re.compile(rf"[!-~]{{{SHORTEST_TOKEN},}}").fullmatch


class Scim:
    """Who may call, and at which address."""

    def __init__(self, installation: Installation, tokens: list[str]) -> None:
        self._installation = installation
        self._digests = [sha256(token.encode()).digest() for token in tokens]

    def accepts(self, token: str) -> bool:
        """Whether the token is valid, compared in constant time with every configured one."""
        digest = sha256(token.encode(errors="replace")).digest()
        return sum(compare_digest(digest, known) for known in self._digests) > 0

    def users_known_as(self, id: str) -> list[str]:
        """The users with this ``externalId``."""
        return users_with(self._installation, "externalId", id)

    def address(self) -> str:
        """The base URL: beneath RBAC_PUBLIC_URL, or else as this request came."""
        return public_url_for(f"{BLUEPRINT}.serve")


def connect(installation: Installation) -> Scim | None:
    """None without a token. Raises ``SetupError`` for a weak one, or if the extra is missing."""
    settings = ScimSettings.read(installation.app.config)
    tokens = [token.strip() for listed in settings.scim_token for token in listed.split(",")]
    if not tokens:
        return None
    if not all(map(_is_token, tokens)):
        raise SetupError(
            f"Each token in RBAC_SCIM_TOKEN has to be at least {SHORTEST_TOKEN} ASCII characters, "
            "with no spaces. Make one with: openssl rand -hex 32"
        )
    try:
        import_module("scim2_server.handler")
    except ImportError as error:
        raise SetupError(
            f"RBAC_SCIM_TOKEN is set, and SCIM needs {error.name}: pip install 'rbac-admin[scim]'."
        ) from error
    public_root(installation.app.config)  # A bad one stops start-up, not the provider's call.
    return Scim(installation, tokens)


class ScimSettings(SettingsGroup, frozen=True):
    scim_token: Secrets = ()
