from flask_login import LoginManager
from flask_sqlalchemy import SQLAlchemy

from rbac_admin import RBAC

db = SQLAlchemy()
logins = LoginManager()
logins.login_view = "accounts.sign_in"
logins.login_message = None


def search_users(typed):
    """Lets administrators pick people by name, even those who hold nothing yet."""
    from .models import User

    query = db.select(User.username, User.name).where(
        User.name.icontains(typed, autoescape=True)
        | User.username.icontains(typed, autoescape=True)
    )
    return db.session.execute(query.order_by(User.name).limit(20)).all()


# Flask-Login knows a user by number. The policy reads better with names, which never change here.
rbac = RBAC(identity=lambda user: user.username, user_search=search_users)
