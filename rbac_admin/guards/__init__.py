"""``@require``, and all that finds and enforces it."""
