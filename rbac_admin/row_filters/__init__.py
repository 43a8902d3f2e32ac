"""Everything that touches the tables of a host: exposed models and SQL filters."""
