"""The status of a plain ``redirect``, which is 302 up to Flask 3.1 and 303 after it."""

from flask import redirect

MOVED = redirect("/").status_code
