"""Deciding in another service than the one that keeps the policy."""
