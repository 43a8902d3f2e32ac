"""Other systems' policies as ours. A converter only reads, and fills a ``Conversion``."""
