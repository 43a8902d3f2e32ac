"""What our templates can use. It comes with each render, so a host's Jinja globals stay its own."""

from collections.abc import Mapping
from secrets import token_hex
from types import SimpleNamespace
from typing import Any

from flask import Response, make_response, render_template, request, url_for
from jinja2.environment import TemplateModule
from markupsafe import Markup, escape

from rbac_admin.engine.directories import label_of, owns_membership
from rbac_admin.guards.decorators import viewer_can
from rbac_admin.installation import current
from rbac_admin.pages.kit import (
    forms,
    impacts,
    names,
    navigation,
    notices,
    preferences,
    protection,
    resolving,
    stale_edits,
    stock_phrases,
    summaries,
    templating,
    times,
    urls,
)
from rbac_admin.support.i18n import LANGUAGES, _, language, ngettext

_MACROS = "rbac_admin.macros"
_MACRO_FILES = ("layout", "values", "forms", "lists", "changes", "frame")


def render(template: str, /, **values: Any) -> Response:
    """Render a page; with status 422 if it shows a form that has errors."""
    refused = any(isinstance(value, forms.Form) and value.errors for value in values.values())
    return make_response(
        render_template(templating.template(template), **values), 422 if refused else 200
    )


def is_fragment() -> bool:
    """Whether the request asks for a piece of a page rather than a whole one."""
    return request.headers.get("HX-Request-Type") == "partial"


def template_context() -> dict[str, Any]:
    return _macros().context


def _macros() -> "_Macros":
    """One for each request, so that a file of macros is run only once."""
    if _MACROS not in request.environ:
        request.environ[_MACROS] = _Macros()
    macros: _Macros = request.environ[_MACROS]
    return macros


def _panels(place: str, **about: object) -> Markup:
    """What the features show at a place in one of the core's pages."""
    panels = (panel for feature in current().features for panel in feature.panels(place, **about))
    drawn = (getattr(_macros().module(p.template), p.macro)(*p.arguments) for p in panels)
    return Markup("\n").join(drawn)


def for_host(template: str, *arguments: object) -> Markup:
    """The macro ``main`` of one of our templates, drawn for a page of the host's."""
    before = language.set(preferences.preferred_language())
    try:
        module: Any = _macros().module(template)
        return Markup(module.main(*arguments))
    finally:
        language.reset(before)


class _Macros:
    """``ui``: the macros of rbac/macros/, with no import needed."""

    def __init__(self) -> None:
        self.context = {"t": _translate, "tn": _translate_plural, "kit": _KIT, "ui": self}
        self.context["can"] = viewer_can  # The host may have a "can" of its own.
        self._modules: dict[str, TemplateModule] = {}

    def module(self, template: str) -> TemplateModule:
        if template not in self._modules:
            self._modules[template] = templating.template(template).make_module(self.context)
        return self._modules[template]

    def __getattr__(self, name: str) -> Any:
        for file in _MACRO_FILES:
            if macro := getattr(self.module(f"rbac/macros/{file}.html"), name, None):
                setattr(self, name, macro)
                return macro
        raise AttributeError(name)


def _translate(message: str, /, **values: object) -> str:
    return _filled(_(message), values)


def _translate_plural(singular: str, plural: str, count: int, /, **values: object) -> str:
    places = {name: f"%({name})s" for name in values}
    return _filled(ngettext(singular, plural, count, **places), values)


def _filled(text: str, values: dict[str, object]) -> str:
    """A value may be the output of a macro; the text and the other values are then escaped here."""
    if any(isinstance(value, Markup) for value in values.values()):
        return escape(text) % values
    return text % values if values else text


def _merged(*sources: Mapping[str, object]) -> dict[str, object]:
    """HTML attributes from keyword arguments. Classes add up; None and False give nothing."""
    merged: dict[str, object] = {}
    for source in sources:
        for name, value in source.items():
            if name == "class" and value and name in merged:
                merged[name] = f"{merged[name]} {value}"
            elif value is not None and value is not False:
                merged[name.replace("_", "-")] = value
    return merged


def _attributes(*sources: Mapping[str, object]) -> Markup:
    # Not Markup.format, which would be a tenth of a page's time.
    written = [
        f' {escape(name)}="{"" if value is True else escape(value)}"'
        for name, value in _merged(*sources).items()
    ]
    return Markup("".join(written))


def _button_class(style: str | None, small: bool) -> str:
    if style in ("menu", "menu-danger"):
        return "rbac-menu-item" + (" text-danger" if style == "menu-danger" else "")
    return "btn" + (f" btn-{style}" if style else "") + (" btn-sm" if small else "")


def _picker(kind: str, source: str | None = None) -> dict[str, str]:
    return {
        "data-options": source or url_for("rbac.search.pick", kind=kind),
        "placeholder": _("Type to search"),
        "autocomplete": "off",
        "autocapitalize": "off",
        "spellcheck": "false",
    }


_KIT = SimpleNamespace(
    argument=urls.argument,
    asset=urls.asset,
    attributes=_attributes,
    button_class=_button_class,
    control=forms.control,
    csrf_field=protection.csrf_field,
    csrf_token=protection.csrf_token,
    day=times.day,
    described=summaries.described,
    description=names.description,
    directory_label=label_of,
    duration=times.duration,
    event_detail=stock_phrases.event_detail,
    flashed=notices.flashed,
    here=urls.here,
    here_path=urls.here_path,
    holder=names.holder,
    home=navigation.home,
    in_a_tenant=urls.in_a_tenant,
    tenants_layout=templating.tenants_layout,
    is_embedded=urls.is_embedded,
    language_tag=preferences.language_tag,
    languages=LANGUAGES,
    lapsed=times.lapsed,
    limit=names.limit,
    load_people_in=summaries.load_people_in,
    load_users=names.load_users,
    may_open=navigation.may_open,
    merged=_merged,
    navigation=navigation.navigation,
    number=times.number,
    owns_membership=owns_membership,
    panels=_panels,
    permission=names.permission,
    picked=names.picked,
    picker=_picker,
    questions=resolving.questions,
    reason=stock_phrases.reason,
    relative=times.relative,
    seen=stale_edits.token,
    sibling_pages=navigation.sibling_pages,
    summarised=impacts.summarised,
    theme=preferences.theme,
    time_left=times.time_left,
    unique_id=lambda: f"rbac-{token_hex(5)}",
    url_with=urls.url_with,
    viewer=navigation.viewer,
    when=times.when,
    zone=times.zone,
)
