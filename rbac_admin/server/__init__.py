"""``serve``: the standalone app under Granian or waitress."""
