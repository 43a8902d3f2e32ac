"""Where installed scripts and copies of ``app.py`` find the ``rbac-admin`` command."""

from rbac_admin.console import main as main

if __name__ == "__main__":
    main()
