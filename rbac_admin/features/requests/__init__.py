"""Asking for a role, approving it and giving it back. docs/requests.md has the rules."""
