"""The pages for signing in and for credentials."""
