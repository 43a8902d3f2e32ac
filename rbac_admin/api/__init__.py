"""The JSON API."""

from flask import Blueprint, Flask

from rbac_admin.refusals import API_BLUEPRINT


def mount(app: Flask, url_prefix: str) -> None:
    app.register_blueprint(Blueprint(API_BLUEPRINT, __name__), url_prefix=url_prefix)
