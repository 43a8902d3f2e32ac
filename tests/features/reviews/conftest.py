from tests.support.reviews import any_firm, firm

__all__ = ["any_firm", "firm"]
