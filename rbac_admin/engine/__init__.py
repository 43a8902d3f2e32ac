"""The meaning of a policy. Pure: no Flask, no SQL and no clock."""
