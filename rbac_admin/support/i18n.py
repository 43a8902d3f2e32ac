"""Message translation.

The language lives in a context variable of our own, set only while one of our pages is served.
A host's Flask-Babel keeps its locale, and code, commands and the JSON API get English.
"""

from contextvars import ContextVar
from functools import cache
from gettext import GNUTranslations, NullTranslations
from io import BytesIO

from rbac_admin.support.assets import TRANSLATIONS

LANGUAGES = {"en": "English", "zh_Hans": "简体中文"}

language: ContextVar[str] = ContextVar("rbac_language", default="en")


@cache
def _translations(code: str) -> NullTranslations:
    source = TRANSLATIONS / f"{code}.po"
    if not source.is_file():
        return NullTranslations()
    from babel.messages.mofile import write_mo
    from babel.messages.pofile import read_po

    # Compiled on first use, so that there is no build step and no binary file to fall behind.
    compiled = BytesIO()
    with source.open("rb") as file:
        write_mo(compiled, read_po(file))
    return GNUTranslations(BytesIO(compiled.getvalue()))


def _(message: str, /, **values: object) -> str:
    """Translate a message and fill its ``%(name)s`` places."""
    text = _translations(language.get()).gettext(message)
    return text % values if values else text


def ngettext(singular: str, plural: str, count: int, /, **values: object) -> str:
    """Translate a message that depends on a number, which fills ``%(num)s``."""
    text = _translations(language.get()).ngettext(singular, plural, count)
    return text % {"num": f"{count:,}", **values}


def N_(message: str) -> str:
    """Mark a constant for extraction; ``_`` translates it where it is shown."""
    return message
