"""The server's half of keeping typed text across a sign-in; static/drafts.js is the other.

The text stays in the browser's tab. A cookie says only that it has not arrived: the script sets it
to the path that a form is sent to, and it is deleted here once a signed-in person's form gets
through. So it does not matter what turned the form away, be it a host's hook or a proxy.
"""

from urllib.parse import unquote

from flask import Response, request

from rbac_admin.installation import current
from rbac_admin.pages.kit.urls import local_url

_COOKIE = "rbac_unsent"
_ARRIVED = "rbac_admin.form_arrived"


def note_arrival() -> None:
    """For a write that has passed the CSRF check."""
    if unquote(request.cookies.get(_COOKIE, "")) == request.script_root + request.path:
        request.environ[_ARRIVED] = current().user_id() is not None


def tell_browser(response: Response) -> None:
    if response.status_code == 401 and "HX-Redirect" in response.headers:
        # A picker or a live search is about to leave a half-filled form for the sign-in page.
        response.set_cookie(_COOKIE, "-", samesite="Lax")
        # Sign-in leads back to the address that was refused, so let that be the page, not a piece.
        if page := local_url((request.referrer or "").removeprefix(request.host_url[:-1])):
            response.headers["HX-Redirect"] = page
    elif request.environ.get(_ARRIVED):
        response.delete_cookie(_COOKIE, samesite="Lax")
