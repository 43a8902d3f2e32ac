"""The outside sign-in services that an installation is set up for."""

from flask import request
from flask.sansio.app import App

from rbac_admin.features.accounts.providers.base import Provider

_KEY = "rbac_admin.providers"


def providers_of(app: App) -> dict[str, Provider]:
    if _KEY not in app.extensions:
        from rbac_admin.features.accounts.providers import oidc, wechat  # Standalone only.

        found: list[Provider] = [*oidc.configured(app.config), *wechat.configured(app.config)]
        app.extensions[_KEY] = {provider.name: provider for provider in found}
    providers: dict[str, Provider] = app.extensions[_KEY]
    return providers


def offered(app: App) -> list[Provider]:
    """The providers that work in this browser. WeChat's in-app page opens only in WeChat."""
    from rbac_admin.features.accounts.providers import wechat

    providers = providers_of(app)
    in_app = wechat.IN_APP in providers and "MicroMessenger" in request.user_agent.string
    unusable = wechat.QR if in_app else wechat.IN_APP
    return [provider for name, provider in providers.items() if name != unusable]
