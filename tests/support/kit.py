"""A host whose pages include the kit's sample page."""

from rbac_admin import extension
from rbac_admin.features import FEATURES
from tests.pages.kit.kit_sample.sample import Sample

POLICY = {
    "version": 1,
    "permissions": [{"key": "read:order", "description": "See orders"}, "edit:order"],
    "departments": [{"id": "1", "name": "Sales"}],
    "users": [
        {"id": "ann", "name": "Ann Lee"},
        {"id": "bob", "name": "Bob Ray", "email": "bob@example.com"},
        {"id": "cat", "name": "Cat <Wu>"},
    ],
    "roles": [
        {"name": "admin", "superuser": True, "description": "Can do everything"},
        {"name": "auditor"},
        {"name": "clerk", "inherits": ["viewer", "auditor"], "description": "Edits orders"},
        {"name": "helpdesk"},
        {"name": "manager", "inherits": ["clerk", "spare"], "description": "Runs the team"},
        {"name": "spare"},
        {"name": "viewer"},
    ],
    "rules": [
        {"to": "role:viewer", "allow": "read:order"},
        {"to": "role:clerk", "allow": "edit:order", "expires": "2999-01-01T00:00:00Z"},
        {"to": "role:auditor", "deny": "*:order", "expires": "2020-01-01T00:00:00Z"},
        {"to": "role:manager", "deny": "edit:order", "objects": "order:7"},
        {"to": "role:helpdesk", "allow": ["read:rbac", "update:rbac"]},
    ],
    "assignments": [
        {"to": "user:ann", "role": "admin"},
        {"to": "user:cat", "role": "helpdesk"},
    ],
}


def sample_host(make_host, monkeypatch, **options):
    monkeypatch.setattr(extension, "FEATURES", (*FEATURES, Sample))
    return make_host(**options).apply(POLICY)
