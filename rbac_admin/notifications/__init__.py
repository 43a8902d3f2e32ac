"""Notices by email, webhook, chat and signal, through an outbox."""
