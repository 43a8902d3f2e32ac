"""The standalone app. Run it with ``python app.py``, or give a WSGI server ``app:app``."""

import sys

from rbac_admin import create_app

if __name__ == "__main__":
    from rbac_admin.cli.main import main

    main(["serve", *sys.argv[1:]])
else:
    app = create_app()
