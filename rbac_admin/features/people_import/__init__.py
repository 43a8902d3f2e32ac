"""People files, and the page that uploads them and policy files."""
