"""Owners and eligibility: who may give a role, or ask for one, without being an administrator."""
