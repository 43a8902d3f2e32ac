"""The standalone app. Run it with ``python app.py``, or give a WSGI server ``app:app``."""

from rbac_admin import create_app

app = create_app()

if __name__ == "__main__":
    from flask.cli import ScriptInfo

    from rbac_admin.cli.serve import serve

    serve(obj=ScriptInfo(create_app=lambda: app))
