from flask_login import LoginManager
from flask_sqlalchemy import SQLAlchemy

from rbac_admin import RBAC

db = SQLAlchemy()
logins = LoginManager()
logins.login_view = "accounts.sign_in"
logins.login_message = None

# Flask-Login knows a user by number. The policy file has usernames, which never change here.
rbac = RBAC(identity=lambda user: user.username)
