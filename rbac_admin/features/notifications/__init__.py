"""Notices by email, webhook, chat and signal, through an outbox that is saved with the event.

A feature defines a ``Kind`` and calls ``notify`` inside its change; docs/notifications.md has an
example. With no channel configured that does nothing, and imports no more of this package.
"""
