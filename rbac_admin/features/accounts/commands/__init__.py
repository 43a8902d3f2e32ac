"""``token``, and the standalone app's ``user``."""
