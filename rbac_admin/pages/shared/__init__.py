"""Forms and lists that several pages use. Nothing here has a route."""
