"""Two tenants. Everything of the second, and of the rest of the policy, has "zz" in its name."""

from tests.support.office import LATER

HIDDEN = "zz"
TENANTS = {
    "version": 1,
    "systems": [{"name": "work", "domain": "tenant"}, {"name": "blog"}, {"name": "zzpay"}],
    "permissions": [
        {"key": "edit:work.doc", "description": "Write documents"},
        "ship:work.build",
        "edit:blog.entry",
        "pay:zzpay.bill",
    ],
    "groups": [{"name": "zzgroup"}],
    "scopes": [{"name": "zzscope", "match": [{"resource": "tenant", "in": ["zzglobex"]}]}],
    "departments": [
        {"id": "sales", "name": "Sales"},
        {"id": "north", "name": "North", "parent": "sales"},
        {"id": "zzdept", "name": "Zzdept"},
    ],
    "roles": [
        {"name": "root", "superuser": True},
        {"name": "tenant-admin"},
        {"name": "developer", "system": "work", "description": "Writes documents"},
        {"name": "releaser", "system": "work", "max_duration": "8h"},
        {"name": "blogger", "system": "blog"},
        {"name": "seller"},
        {"name": "zzpayer", "system": "zzpay", "groups": ["zzgroup"]},
    ],
    "users": [
        {"id": "ann"},
        {"id": "olga", "name": "Olga Oak"},
        {"id": "cy"},
        {"id": "lena", "name": "Lena Lime", "leads": ["sales"]},
        {"id": "bob", "name": "Bob Ray", "email": "bob@example.com", "departments": ["north"]},
        {"id": "dev", "name": "Dev Dale"},
        {"id": "zzadmin", "name": "Zzara Admin"},
        {"id": "eve", "name": "Eve Zzed", "email": "eve@zz.example", "departments": ["zzdept"]},
    ],
    "rules": [
        {"to": "role:developer", "allow": "edit:work.doc"},
        {"to": "role:developer", "deny": "ship:work.build", "domain": "tenant:zzglobex"},
        {"to": "role:releaser", "allow": "ship:work.build"},
        {"to": "role:zzpayer", "allow": "pay:zzpay.bill"},
    ],
    "assignments": [
        {"to": "user:ann", "role": "root"},
        {"to": "user:olga", "role": "tenant-admin", "domain": "tenant:acme"},
        {"to": "user:zzadmin", "role": "tenant-admin", "domain": "tenant:zzglobex"},
        {"to": "user:dev", "role": "developer", "domain": "tenant:acme", "expires": LATER},
        {"to": "user:dev", "role": "developer", "domain": "zzscope"},
        {"to": "user:dev", "role": "zzpayer"},
        {"to": "user:eve", "role": "developer", "domain": "tenant:zzglobex"},
        {"to": "user:eve", "role": "seller"},
        {"to": "department:zzdept", "role": "developer", "domain": "tenant:acme"},
    ],
    "owners": [
        {"to": "role:tenant-admin", "role": "developer"},
        {"to": "role:tenant-admin", "role": "releaser"},
        {"to": "user:zzadmin", "role": "zzpayer"},
        {"to": "leaders:sales", "role": "seller", "among": "sales"},
        {"to": "user:cy", "system": "blog"},
    ],
}
