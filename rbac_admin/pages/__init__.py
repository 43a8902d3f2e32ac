"""The admin pages of the core, and the kit that they and the features' pages are built from."""
