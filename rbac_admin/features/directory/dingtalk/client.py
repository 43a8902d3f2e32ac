"""Calling DingTalk: the access token, pacing and retries, with secrets kept out of errors."""

import json
import logging
import re
import time
from importlib.util import find_spec
from threading import Lock
from typing import TYPE_CHECKING, Any, TypeVar
from urllib.parse import quote_plus

import msgspec

from rbac_admin.engine.keys import quoted
from rbac_admin.features.directory.dingtalk.settings import DingTalkSettings
from rbac_admin.features.directory.source import DirectoryError, Unreachable
from rbac_admin.store.worker import pause
from rbac_admin.support.i18n import N_, _

if TYPE_CHECKING:
    import requests

T = TypeVar("T")

CONTACTS_URL = "https://oapi.dingtalk.com"
_GATEWAY_URL = "https://api.dingtalk.com"

_WRAPPED = 88
_BAD_TOKEN = {40000, 40001, 40014, 41001, 42001}
_BUSY = -1
_BUSY_RETRIES = 3
# How the sub_code of a fault on DingTalk's side begins, as in "isp.-1".
_PLATFORM_FAULT = "isp."
_THROTTLED = {90001, 90002, 90003, 90004, 90005, 90006, 90018}
_MAX_WAIT = 60
_CREDENTIALS = N_("Check RBAC_DINGTALK_APP_KEY and RBAC_DINGTALK_APP_SECRET.")
_PERMISSIONS = N_("Give the app the permissions to read departments and members.")
_ADVICE = {
    **dict.fromkeys((40001, 40089, 40096), _CREDENTIALS),
    **dict.fromkeys((43007, 60011), _PERMISSIONS),
    60020: N_("Add this server's address to those that the app allows."),
}

_IN_URL = re.compile(r"\b(access_token|appsecret)=[^&\s\"']+")

log = logging.getLogger("rbac_admin.directory")


def _hide_secrets(record: logging.LogRecord) -> bool:
    message, hidden = _IN_URL.subn(r"\1=***", record.getMessage())
    if hidden:
        record.msg, record.args, record.exc_info = message, (), None
    return True


# These log the URL of a request, and DingTalk takes its secrets there.
for _name in ("connection", "connectionpool", "poolmanager", "response", "util.retry"):
    logging.getLogger(f"urllib3.{_name}").addFilter(_hide_secrets)


class Refused(DirectoryError):
    """An answer with an error code."""

    def __init__(self, message: str, code: int) -> None:
        super().__init__(message)
        self.code = code


class _Passing(Unreachable):
    """A transient fault, which is worth a retry."""


class _Status(msgspec.Struct):
    # No default: the page that announces a ban has no code, and is no success.
    errcode: int
    # These only explain the code. They are Any, so that an odd type cannot fail the parse.
    errmsg: Any = None
    sub_code: Any = None
    sub_msg: Any = None

    @property
    def code(self) -> int:
        """The effective error code. Only a numeric one can mean that a record is gone."""
        inner = str(self.sub_code)
        if inner.startswith(_PLATFORM_FAULT):
            return _BUSY
        if self.errcode == _WRAPPED and re.fullmatch("-?[1-9][0-9]{0,17}", inner):
            return int(inner)
        return self.errcode

    @property
    def words(self) -> str:
        said = str(self.sub_msg or self.errmsg or "")
        known = not self.sub_code or str(self.sub_code) == str(self.code)
        return said if known else f"{self.sub_code}: {said}"


class _Token(msgspec.Struct):
    access_token: str
    expires_in: int = 7200


class Ticket(msgspec.Struct):
    endpoint: str
    ticket: str


class Client:
    """Threads may share one, and then share its token and its pace."""

    def __init__(self, settings: DingTalkSettings) -> None:
        if not find_spec("requests"):
            raise ModuleNotFoundError("No module named 'requests'", name="requests")
        self._settings = settings
        self._base = (settings.dingtalk_base_url or CONTACTS_URL).rstrip("/")
        self._session: requests.Session | None = None
        # The access token, and the time at which to renew it.
        self._token = ("", 0.0)
        self._next_call = 0.0
        self._pace_lock = Lock()

    def call(self, path: str, shape: type[T], body: dict[str, Any] | None = None) -> T:
        """POST the body, or GET if there is none."""
        token = self._current_token()
        try:
            return self._retried(path, shape, {"access_token": token}, body)
        except Refused as error:
            if error.code not in _BAD_TOKEN:
                raise
        return self._retried(path, shape, {"access_token": self._current_token(token)}, body)

    def open_stream(self) -> Ticket:
        """Where to open a WebSocket for events. ``Refused`` carries the HTTP status."""
        path = "/v1.0/gateway/connections/open"
        body = {
            "clientId": self._settings.dingtalk_app_key,
            "clientSecret": self._settings.dingtalk_app_secret,
            "subscriptions": [{"type": "EVENT", "topic": "*"}],
        }
        base = _GATEWAY_URL if self._base == CONTACTS_URL else self._base
        response = self._send(base, path, {}, body)
        if (status := response.status_code) != 200:
            raise Refused(f"{_bad_status(path, status)} {_(_CREDENTIALS)}", status)
        return _read(path, response, Ticket)

    def close(self) -> None:
        if self._session:
            self._session.close()

    def _current_token(self, rejected: str | None = None) -> str:
        # No lock, which under gevent could block the whole process during the call. Threads that
        # race here each get a token that works.
        token, until = self._token
        if token != rejected and time.time() < until:
            return token
        key, secret = self._settings.dingtalk_app_key, self._settings.dingtalk_app_secret
        try:
            fresh = self._retried("/gettoken", _Token, {"appkey": key, "appsecret": secret})
        except Refused as error:
            # A token error's code must not be mistaken for "this record is gone".
            raise Unreachable(str(error)) from None
        self._token = (fresh.access_token, time.time() + fresh.expires_in * 0.9)
        return fresh.access_token

    def _retried(
        self, path: str, shape: type[T], query: dict[str, Any], body: dict[str, Any] | None = None
    ) -> T:
        retries, attempt = self._settings.dingtalk_retries, 0
        while True:
            try:
                return self._once(path, shape, query, body)
            except (_Passing, Refused) as error:
                if isinstance(error, Refused):
                    if error.code != _BUSY or attempt >= min(retries, _BUSY_RETRIES):
                        raise
                elif attempt >= retries:
                    raise
                log.info("%s Trying again.", error)
            pause(min(self._settings.dingtalk_retry_wait * 2**attempt, _MAX_WAIT))
            attempt += 1

    def _once(
        self, path: str, shape: type[T], query: dict[str, Any], body: dict[str, Any] | None
    ) -> T:
        response = self._send(self._base, path, query, body)
        if response.status_code != 200:
            raise Unreachable(_bad_status(path, response.status_code))
        try:
            status = _read(path, response, _Status)
        except DirectoryError as error:
            # An unreadable reply may be a ban page, and retrying would prolong the ban.
            raise Unreachable(str(error)) from None
        if status.errcode == 0:
            return _read(path, response, shape)
        code, said = status.code, status.words
        for secret in filter(None, (query.get("access_token"), query.get("appsecret"))):
            said = said.replace(secret, "***").replace(quote_plus(secret), "***")
        message = _(
            "DingTalk refused %(call)s with code %(code)s: %(words)s.",
            call=path,
            code=code,
            words=quoted(said[:250]),
        )
        if code in _THROTTLED:
            raise _Passing(message)
        raise Refused(f"{message} {_(_ADVICE[code])}" if code in _ADVICE else message, code)

    def _send(
        self, base: str, path: str, query: dict[str, Any], body: dict[str, Any] | None
    ) -> "requests.Response":
        # Not at start-up: if gevent patches ssl after requests is imported, HTTPS calls fail.
        import requests

        self._session = self._session or requests.Session()
        self._keep_pace()
        try:
            response = self._session.request(
                "GET" if body is None else "POST",
                base + path,
                params=query,
                json=body,
                timeout=self._settings.dingtalk_timeout,
                allow_redirects=False,
            )
        except requests.RequestException as error:
            cause = type(error).__name__
            fault = _("DingTalk did not answer %(call)s (%(cause)s).", call=path, cause=cause)
        else:
            if response.status_code < 500 and response.status_code != 429:
                return response
            fault = _bad_status(path, response.status_code)
        # Raised outside ``except``, or it would chain the library's error, which quotes the URL.
        raise _Passing(fault)

    def _keep_pace(self) -> None:
        with self._pace_lock:
            now = time.monotonic()
            start = max(now, self._next_call)
            self._next_call = start + 1 / self._settings.dingtalk_calls_per_second
        pause(start - now)


def _bad_status(path: str, status: int) -> str:
    return _("DingTalk answered %(call)s with HTTP status %(status)s.", call=path, status=status)


def _read(path: str, response: "requests.Response", shape: type[T]) -> T:
    try:
        # Lenient, since the vendor's own samples quote numbers and booleans, and since msgspec's
        # parser would fail a whole list over a name that ends in half an emoji.
        return msgspec.convert(json.loads(response.content), shape, strict=False)
    except (msgspec.ValidationError, ValueError, RecursionError) as error:
        cause = str(error)
    raise DirectoryError(
        _("DingTalk's answer to %(call)s cannot be read (%(cause)s).", call=path, cause=cause)
    )
