"""The one way to write the policy: draft, validate, guard, then save with an audit entry."""
