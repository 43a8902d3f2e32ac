"""A finance team in which creating an invoice is kept apart from paying one."""

CREATE, PAY = "create:invoice", "pay:invoice"
ADMINISTERING = [f"{action}:rbac" for action in ("read", "create", "update", "delete")]
# root is a superuser. chief has escalate:rbac, and desk has not. olga owns payer and nothing else.
FINANCE = {
    "version": 1,
    "permissions": [CREATE, PAY, "void:invoice"],
    "roles": [{"name": "admin", "superuser": True}, {"name": "clerk"}, {"name": "payer"}],
    "departments": [{"id": "hq"}, {"id": "bank", "name": "Treasury"}],
    "users": [{"id": "ada", "name": "Ada Ng", "departments": ["hq"]}, {"id": "bob"}],
    "rules": [
        {"to": "role:clerk", "allow": CREATE},
        {"to": "role:payer", "allow": PAY},
        {"to": "user:chief", "allow": [*ADMINISTERING, "escalate:rbac"]},
        {"to": "user:desk", "allow": [*ADMINISTERING, PAY]},
    ],
    "assignments": [
        {"to": "user:root", "role": "admin"},
        {"to": "user:ada", "role": "clerk"},
        {"to": "department:bank", "role": "payer"},
    ],
    "owners": [{"to": "user:olga", "role": "payer"}],
    "separations": [{"name": "Payments", "permissions": [CREATE, PAY]}],
}
