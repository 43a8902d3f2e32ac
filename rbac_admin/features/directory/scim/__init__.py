"""People and groups that an identity provider sends by SCIM 2.0. docs/scim.md describes it."""
