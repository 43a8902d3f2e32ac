"""Our templates are compiled with Jinja's defaults, whatever options the host has chosen.

A host's own templates, such as its ``rbac/base.html``, keep the host's options, and each kind can
extend the other. Globals and filters are shared. The host's environment is not changed.
"""

from collections.abc import MutableMapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from flask import current_app
from jinja2 import BaseLoader, Environment, Template, TemplateNotFound, Undefined, defaults

from rbac_admin.pages.kit.urls import in_a_tenant
from rbac_admin.support.assets import TEMPLATES

_KEY = "rbac_admin.templates"
_SYNTAX = (
    *(
        f"{kind}_{end}_string"
        for kind in ("block", "variable", "comment")
        for end in ("start", "end")
    ),
    *("line_statement_prefix", "line_comment_prefix", "trim_blocks", "lstrip_blocks"),
    *("newline_sequence", "keep_trailing_newline"),
)


def template(name: str) -> Template:
    extensions = current_app.extensions
    if _KEY not in extensions:
        extensions[_KEY] = _Loader(current_app.jinja_env)
    loader: _Loader = extensions[_KEY]
    return loader.ours.get_template(name)


def tenants_layout() -> Template | None:
    """The host's own frame for a tenant's pages, if this is one and it has such a frame."""
    with suppress(TemplateNotFound):
        return template("rbac/tenant_base.html") if in_a_tenant() else None
    return None


class _Loader(BaseLoader):
    def __init__(self, host: Environment) -> None:
        self._host = host
        syntax = {option: getattr(defaults, option.upper()) for option in _SYNTAX}
        self.ours = host.overlay(
            loader=self, undefined=Undefined, autoescape=True, finalize=None, **syntax
        )
        self.ours.extensions = {}
        self._theirs = host.overlay(loader=self)
        # Macros are called as plain functions.
        self.ours.is_async = self._theirs.is_async = False

    def load(
        self, environment: Environment, name: str, globals: MutableMapping[str, Any] | None = None
    ) -> Template:
        loader = self._host.loader
        assert loader is not None
        file = loader.get_source(self._host, name)[1] if name.startswith("rbac/") else None
        is_ours = file is not None and Path(file).is_relative_to(TEMPLATES)
        return loader.load(self.ours if is_ours else self._theirs, name, globals)
