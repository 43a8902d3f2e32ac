"""Signing in through an outside service."""
