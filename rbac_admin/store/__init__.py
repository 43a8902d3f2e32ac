"""The database: tables, reading the policy at a revision, and the per-worker cache."""
