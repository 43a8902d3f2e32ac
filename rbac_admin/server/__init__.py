"""``serve``: the standalone app under Uvicorn or waitress."""
