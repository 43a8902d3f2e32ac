"""WeChat sign-in: by QR code on a website, and inside the WeChat app.

WeChat wants the secret in the URL. So the calls use urllib, which logs nothing, where urllib3
would log each URL; and the text of an exception is never passed on.
"""

import json
import urllib.request
from collections.abc import Iterator, Mapping
from http.client import HTTPException
from typing import Any, TypeGuard
from urllib.parse import quote, urlencode

from rbac_admin.engine.keys import name_fault
from rbac_admin.features.accounts.credentials import SignInRefused
from rbac_admin.features.accounts.providers import base
from rbac_admin.features.accounts.providers.base import Identity, Trip
from rbac_admin.support.errors import SetupError
from rbac_admin.support.i18n import _
from rbac_admin.support.settings import SettingsGroup, Url

SERVICE = "wechat"
QR, IN_APP = "wechat", "wechat-app"

_PAGES = {QR: "/connect/qrconnect", IN_APP: "/connect/oauth2/authorize"}
_SCOPES = {QR: "snsapi_login", IN_APP: "snsapi_userinfo"}
_REFUSED_CODE = (40029, 40163, 42003)
_HINTS = {
    -1: "busy",
    40013: "wrong appid",
    40125: "wrong secret",
    45011: "too many calls",
    40029: "the code is not valid, or is another appid's",
    40163: "the code was used already",
    42003: "the code has expired",
}
_MAX_REPLY = 2**16


class WeChatSettings(SettingsGroup, frozen=True):
    wechat_app_id: str | None = None
    wechat_app_secret: str | None = None
    wechat_service_app_id: str | None = None
    wechat_service_app_secret: str | None = None
    wechat_open_url: Url = "https://open.weixin.qq.com"
    wechat_api_url: Url = "https://api.weixin.qq.com"


def configured(config: Mapping[str, Any]) -> Iterator["WeChat"]:
    settings = WeChatSettings.read(config)
    for name, prefix in ((QR, "wechat_app"), (IN_APP, "wechat_service_app")):
        app_id, secret = getattr(settings, f"{prefix}_id"), getattr(settings, f"{prefix}_secret")
        if app_id and secret:
            base.insist_on_https("RBAC_WECHAT_API_URL", settings.wechat_api_url)
            yield WeChat(name, app_id, secret, settings)
        elif app_id or secret:
            setting = f"RBAC_{prefix.upper()}"
            raise SetupError(f"WeChat sign-in needs both {setting}_ID and {setting}_SECRET.")


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *_arguments: object, **_options: object) -> None:
        return None


class WeChat:
    service = SERVICE
    icon = "wechat"

    def __init__(self, name: str, app_id: str, secret: str, settings: WeChatSettings) -> None:
        self.name = name
        self.issuer = app_id
        self._secret = secret
        self._settings = settings

    @property
    def label(self) -> str:
        return _("WeChat")

    def authorization_url(self, trip: Trip) -> str:
        # WeChat matches the URL against a pattern: the order and the fragment are part of it.
        query = {
            "appid": self.issuer,
            "redirect_uri": trip.redirect_uri,
            "response_type": "code",
            "scope": _SCOPES[self.name],
            "state": trip.state,
        }
        page = self._settings.wechat_open_url.rstrip("/") + _PAGES[self.name]
        return f"{page}?{urlencode(query, quote_via=quote)}#wechat_redirect"

    def identify(self, trip: Trip, code: str) -> Identity:
        grant = self._call(
            "/sns/oauth2/access_token",
            appid=self.issuer,
            secret=self._secret,
            code=code,
            grant_type="authorization_code",
        )
        if grant.get("is_snapshotuser") not in (None, 0, "0"):
            # In snapshot mode, WeChat sends the ids of a placeholder account.
            raise SignInRefused(
                _("WeChat is showing a preview. Choose to use the full service, then sign in.")
            )
        openid = grant.get("openid")
        if not _is_id(openid):
            raise base.service_failed(self, "the reply has no openid")
        try:
            profile = self._call(
                "/sns/userinfo", access_token=str(grant.get("access_token")), openid=openid
            )
        except SignInRefused:
            # A visitor can hide their UnionID by narrowing the scope, and so pass for a stranger.
            if not _is_id(grant.get("unionid")):
                raise
            profile = {}
        if profile.get("openid") != openid:
            profile = {}
        union_id = next(filter(_is_id, (grant.get("unionid"), profile.get("unionid"))), None)
        name = base.display_text(profile.get("nickname"))
        return Identity(SERVICE, self.issuer, openid, union_id, name)

    def _call(self, path: str, **query: str) -> dict[str, Any]:
        url = f"{self._settings.wechat_api_url.rstrip('/')}{path}?{urlencode(query)}"
        try:
            opener = urllib.request.build_opener(_NoRedirects)
            with opener.open(url, timeout=base.TIME_OUT) as response:
                # The reply is labelled text/plain with no charset, and errors have status 200.
                reply = dict(json.loads(response.read(_MAX_REPLY).decode(errors="replace")))
            errcode = int(reply.get("errcode") or 0)
        except (OSError, HTTPException, ValueError, TypeError, RecursionError) as error:
            reason = getattr(error, "reason", None)
            kind = type(reason if isinstance(reason, Exception) else error).__name__
            cause = f"{path}: {kind} {getattr(error, 'code', '')}".strip()
            raise base.service_failed(self, cause) from None
        if errcode:
            cause = f"{path}: errcode {errcode} {_HINTS.get(errcode, '')}".strip()
            if errcode in _REFUSED_CODE:
                raise base.code_refused(self, cause)
            raise base.service_failed(self, cause)
        return reply


def _is_id(value: object) -> TypeGuard[str]:
    return isinstance(value, str) and not name_fault(value)
