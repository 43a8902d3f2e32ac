"""Second factors. Only ``stored`` and ``requirement`` are imported without the extra ``mfa``."""
