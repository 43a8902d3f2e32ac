"""The admin pages. Each module here that has a ``blueprint`` is one; docs/pages.md tells more."""

import pkgutil
from collections.abc import Iterator
from importlib import import_module

from flask import Blueprint, Flask

from rbac_admin.assets import STATIC, TEMPLATES
from rbac_admin.installation import Installation, current
from rbac_admin.pages.kit import context, failures, preferences, protection


def mount(app: Flask, url_prefix: str) -> None:
    """Add the pages to the app, whose installation must be set up already."""
    # A registered blueprint cannot be changed, and apps differ in their pages: each gets its own.
    parent = Blueprint(
        "rbac",
        __name__,
        template_folder=str(TEMPLATES),
        static_folder=str(STATIC),
        static_url_path="/assets",
    )
    with app.app_context():
        installation = current()
        for page in (preferences.blueprint, *_pages(installation)):
            parent.register_blueprint(page)
    parent.context_processor(context.template_context)
    protection.install(parent)
    failures.install(parent, url_prefix, standalone=installation.standalone)
    app.register_blueprint(parent, url_prefix=url_prefix)


def _pages(installation: Installation) -> Iterator[Blueprint]:
    for found in pkgutil.iter_modules(__path__):
        module = import_module(f"{__name__}.{found.name}")
        enabled = getattr(module, "enabled", None)
        if hasattr(module, "blueprint") and (enabled is None or enabled(installation)):
            yield module.blueprint
