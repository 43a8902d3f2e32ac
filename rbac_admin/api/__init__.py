"""The JSON API, AuthZEN and the health check. docs/api.md describes them."""
