"""How deep parsed JSON is. The API asks too, and should not have to import a YAML parser."""

from typing import Any


def is_deeper(document: object, limit: int) -> bool:
    """Whether parsed JSON has more levels of lists and mappings than the limit."""
    level: list[Any] = [document] if type(document) in (dict, list) else []
    for _depth in range(limit):
        level = [
            part
            for whole in level
            for part in (whole.values() if type(whole) is dict else whole)
            if type(part) is dict or type(part) is list
        ]
        if not level:
            return False
    return True
