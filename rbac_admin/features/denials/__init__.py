"""Recent denials, kept so that an administrator can ask why."""
