"""The pages that only some apps have. The conditions are here so that no page is imported."""

from collections.abc import Callable

from rbac_admin.accounts.factors import requirement
from rbac_admin.accounts.providers.registry import providers_of
from rbac_admin.directory import registry
from rbac_admin.installation import Installation

# By the page's module, in alphabetical order.
MOUNTED_IF: dict[str, Callable[[Installation], object]] = {
    "account": lambda site: site.standalone,
    "directory": registry.configured,
    "external_sign_in": lambda site: site.standalone and providers_of(site.app),
    "first_run": lambda site: site.standalone,
    "notifications": lambda site: site.sends_notices,
    "second_factor": requirement.is_offered,
    "second_step": requirement.is_offered,
    "signin": lambda site: site.standalone,
}
