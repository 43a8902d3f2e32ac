"""Second factors. The libraries of the extra ``mfa`` are imported by the functions that use them.

The overview loads every page to find its guards, and must not pay for factors that nobody has.
"""
