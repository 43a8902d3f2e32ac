"""Separations of duties: sets of keys of which nobody may have more than one."""
