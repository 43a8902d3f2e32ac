"""``routes``: what guards each of the app's routes."""

import click
from flask.cli import with_appcontext

from rbac_admin import route_guards
from rbac_admin.cli._terminal import say, say_table
from rbac_admin.installation import current


@click.command()
@click.option(
    "--strict", is_flag=True, help="Exit with 1 if a route is neither guarded nor public."
)
@with_appcontext
def routes(strict: bool) -> None:
    """List each route with the permissions that it needs."""
    found = list(route_guards.routes(current().app))
    rows = [(route.rule, ",".join(route.methods), route.endpoint, _needs(route)) for route in found]
    say_table([("Route", "Methods", "Endpoint", "Needs"), *rows])
    if unguarded := [route.endpoint for route in found if route.unguarded]:
        say(f"Neither guarded nor marked @public: {', '.join(dict.fromkeys(unguarded))}.", err=True)
        click.get_current_context().exit(1 if strict else 0)


def _needs(route: route_guards.Route) -> str:
    return "; ".join(map(str, route.guards)) or ("public" if route.public else "UNGUARDED")


commands = [routes]
