"""The viewer's theme and language, which cookies keep."""

from flask import Blueprint, redirect, request
from werkzeug import Response

from rbac_admin.guards.decorators import public
from rbac_admin.pages.kit.navigation import home
from rbac_admin.pages.kit.urls import local_url
from rbac_admin.support.i18n import LANGUAGES, language

THEMES = ("auto", "light", "dark")
_YEAR = 365 * 24 * 3600

blueprint = Blueprint("preferences", __name__)


def theme() -> str:
    chosen = request.cookies.get("rbac_theme", "")
    return chosen if chosen in THEMES else "auto"


def preferred_language() -> str:
    """The language of the switch, or else the browser's first that we have."""
    chosen = request.cookies.get("rbac_language", "")
    if chosen in LANGUAGES:
        return chosen
    by_primary_tag = {code.partition("_")[0]: code for code in LANGUAGES}
    for tag, quality in request.accept_languages:
        if quality and (code := by_primary_tag.get(tag.partition("-")[0].lower())):
            return code
    return "en"


def language_tag(code: str | None = None) -> str:
    """The language as HTML names it."""
    return (code or language.get()).replace("_", "-")


@blueprint.post("/preferences")
@public
def update() -> Response:
    response = redirect(local_url(request.form.get("_here")) or home(), 303)
    for name, choices in (("theme", THEMES), ("language", tuple(LANGUAGES))):
        if (value := request.form.get(name, "")) in choices:
            response.set_cookie(
                f"rbac_{name}",
                value,
                max_age=_YEAR,
                secure=request.is_secure,
                httponly=True,
                samesite="Lax",
            )
    return response
