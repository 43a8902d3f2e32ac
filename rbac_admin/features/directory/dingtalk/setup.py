"""An app's link to DingTalk, made from its settings."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event

from flask import Response

from rbac_admin.features.directory.dingtalk.ids import Ids
from rbac_admin.features.directory.dingtalk.settings import DingTalkSettings
from rbac_admin.features.directory.registry import StreamingLink
from rbac_admin.features.directory.settings import PREFIX_FORM, check_settings
from rbac_admin.features.directory.sync import Sync
from rbac_admin.features.directory.worker import Worker
from rbac_admin.installation import Installation
from rbac_admin.support.errors import SetupError

_EXTENSION_KEY = "rbac_admin.dingtalk"
_FORMS = {
    "aes_key": ("[A-Za-z0-9]{43}", "43 letters or digits"),
    "base_url": (r"https?://[^\s/?#@]+(/[^\s?#]*)?", "like https://oapi.dingtalk.com"),
    "user_prefix": PREFIX_FORM,
    "department_prefix": PREFIX_FORM,
}
_NEEDS = (
    ("app_key", "app_secret"),
    ("app_secret", "app_key"),
    ("token", "aes_key"),
    ("aes_key", "token"),
    ("token", "app_key"),
)


class DingTalk:
    def __init__(self, installation: Installation, settings: DingTalkSettings) -> None:
        with _needing_the_extra():
            from rbac_admin.features.directory.dingtalk.client import Client
            from rbac_admin.features.directory.dingtalk.contacts import Contacts
            from rbac_admin.features.directory.dingtalk.missed import MissedPushes

            self.client = Client(settings)
        self.settings = settings
        self.ids = Ids(settings.dingtalk_user_prefix, settings.dingtalk_department_prefix)
        self.sync = Sync(installation, Contacts(self.client, self.ids))
        self.worker = Worker(installation, self.sync)
        self.webhook = _webhook(settings, self.ids, self.worker)
        self.timeout = settings.dingtalk_timeout
        if self.webhook and (seconds := settings.dingtalk_collect_seconds):
            missed = MissedPushes(installation.database, self.client, self.ids, self.sync, seconds)
            self.worker.collect_missed = missed.collect_if_due

    def listener(self, on_connect: Callable[[], None]) -> Callable[[Event], None]:
        with _needing_the_extra():
            from rbac_admin.features.directory.dingtalk.stream import Stream

        return Stream(self, on_connect).listen


def connect(installation: Installation) -> StreamingLink | None:
    """The entry point that ``registry.py`` calls."""
    return dingtalk(installation)


def dingtalk(installation: Installation) -> DingTalk | None:
    """None if it is not configured. Half a configuration is an error."""
    extensions = installation.app.extensions
    if _EXTENSION_KEY not in extensions:
        settings = DingTalkSettings.read(installation.app.config)
        check_settings(settings, "dingtalk", _NEEDS, _FORMS)
        configured = settings.dingtalk_app_key
        extensions[_EXTENSION_KEY] = DingTalk(installation, settings) if configured else None
    link: DingTalk | None = extensions[_EXTENSION_KEY]
    return link


@contextmanager
def _needing_the_extra() -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        raise SetupError(
            f"DingTalk needs {error.name}: pip install 'rbac-admin[dingtalk]'."
        ) from error


def _webhook(settings: DingTalkSettings, ids: Ids, worker: Worker) -> Callable[[], Response] | None:
    owner = settings.dingtalk_owner_key or settings.dingtalk_app_key
    if not (settings.dingtalk_token and settings.dingtalk_aes_key and owner):
        return None
    with _needing_the_extra():
        from rbac_admin.features.directory.dingtalk.callback import receive
        from rbac_admin.features.directory.dingtalk.envelope import Envelope

    envelope = Envelope(settings.dingtalk_token, settings.dingtalk_aes_key, owner)
    return lambda: receive(envelope, ids, worker)
