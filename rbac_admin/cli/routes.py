"""``routes``: what guards each of the app's routes."""

import click
from flask.cli import with_appcontext

from rbac_admin import route_guards
from rbac_admin.cli._terminal import say, say_table
from rbac_admin.installation import current

_OUR_BLUEPRINTS = ("rbac", "rbac_api", "rbac_hooks")


@click.command()
@click.option(
    "--strict", is_flag=True, help="Exit with 1 if a route is neither guarded nor public."
)
@click.option("--all", "everything", is_flag=True, help="List rbac-admin's own routes too.")
@with_appcontext
def routes(strict: bool, everything: bool) -> None:
    """List each route with the permissions that it needs."""
    installation = current()
    found = list(route_guards.routes(installation.app))
    if not (everything or installation.standalone):
        found = [route for route in found if route.unguarded or not _is_ours(route)]
    rows = [(route.rule, ",".join(route.methods), route.endpoint, _needs(route)) for route in found]
    say_table([("Route", "Methods", "Endpoint", "Needs"), *rows])
    if unguarded := [route.endpoint for route in found if route.unguarded]:
        say(f"Neither guarded nor marked @public: {', '.join(dict.fromkeys(unguarded))}.", err=True)
        click.get_current_context().exit(1 if strict else 0)


def _needs(route: route_guards.Route) -> str:
    if route.guards:
        return "; ".join(map(str, route.guards))
    if route.login_required:
        return "login_required"
    return "public" if route.public else "UNGUARDED"


def _is_ours(route: route_guards.Route) -> bool:
    return route.endpoint.rpartition(".")[0].partition(".")[0] in _OUR_BLUEPRINTS


commands = [routes]
