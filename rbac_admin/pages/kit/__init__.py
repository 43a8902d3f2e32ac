"""What the pages are built from. docs/pages.md is the guide."""

from rbac_admin.pages.kit.context import is_fragment, render
from rbac_admin.pages.kit.expiry import ExpiryField
from rbac_admin.pages.kit.forms import (
    Form,
    LimitsForm,
    ManyPickerField,
    PickerField,
    ReasonField,
    TextField,
)
from rbac_admin.pages.kit.names import load_users
from rbac_admin.pages.kit.notices import flash
from rbac_admin.pages.kit.paging import Page, fetch_page, matching, paginate, window
from rbac_admin.pages.kit.repeats import mark_saved
from rbac_admin.pages.kit.resolving import chosen, resolve
from rbac_admin.pages.kit.saving import Confirm, actor, save
from rbac_admin.pages.kit.times import when, zone
from rbac_admin.pages.kit.uploads import Upload, accepts_files, uploaded
from rbac_admin.pages.kit.urls import argument, found, here, local_url, url_with

__all__ = [
    "Confirm",
    "ExpiryField",
    "Form",
    "LimitsForm",
    "ManyPickerField",
    "Page",
    "PickerField",
    "ReasonField",
    "TextField",
    "Upload",
    "accepts_files",
    "actor",
    "argument",
    "chosen",
    "fetch_page",
    "flash",
    "found",
    "here",
    "is_fragment",
    "load_users",
    "local_url",
    "mark_saved",
    "matching",
    "paginate",
    "render",
    "resolve",
    "save",
    "uploaded",
    "url_with",
    "when",
    "window",
    "zone",
]
