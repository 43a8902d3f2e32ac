"""The host's own receivers of ``notice_issued``."""

import logging

from flask import Flask

from rbac_admin.notifications.channel import Channel, Message
from rbac_admin.signals import notice_issued

log = logging.getLogger("rbac_admin.notifications")


class Receivers(Channel):
    def __init__(self, app: Flask) -> None:
        self._app = app

    def send(self, message: Message) -> None:
        for receiver in notice_issued.receivers_for(self._app):
            try:
                # The host's session is cleared away after each, whatever state it is left in.
                with self._app.app_context():
                    notice = {"id": message.id, **message.body()}
                    self._app.ensure_sync(receiver)(self._app, notice=notice)
            except Exception:
                # Trying again would repeat the notice to the other receivers.
                log.exception("A receiver of notice_issued failed.")
