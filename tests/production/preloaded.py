"""An app that has used its database before gunicorn forks it."""

from rbac_admin import create_app

app = create_app()
with app.app_context():
    app.extensions["rbac"].can("dev", "read:repo")
    with app.extensions["rbac"].change() as change:
        change.add_group("made before the fork")
