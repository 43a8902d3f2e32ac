"""The ``rbac-admin`` console script."""

import click
from flask.cli import ScriptInfo

from rbac_admin.features.accounts.commands.user import user
from rbac_admin.server.command import first_run_link, serve
from rbac_admin.standalone import create_app
from rbac_admin.wiring import Commands


@click.group(cls=Commands, commands=[serve, first_run_link, user])
@click.version_option(package_name="rbac-admin", prog_name="rbac-admin")
@click.pass_context
def main(context: click.Context) -> None:
    """Role-based access control, standalone.

    RBAC_DATABASE_URL picks the database. The default is an SQLite file in RBAC_DATA_DIR, which is
    ./instance unless set.
    """
    # The app is built when a command asks for it, so that --help creates no file.
    context.obj = ScriptInfo(create_app=create_app, set_debug_flag=False)
