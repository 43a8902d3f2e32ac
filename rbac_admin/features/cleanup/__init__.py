"""Keeping access small: recorded use, unused and lapsed grants, and suggested roles."""
