"""People and departments from an outside directory. docs/directory.md tells how it works."""
