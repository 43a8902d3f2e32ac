"""A slow, literal reading of docs/decisions.md over a policy document. It shares no code."""

from datetime import datetime

ADMIN_KEYS = [f"{a}:rbac" for a in ("read", "create", "update", "delete", "check", "escalate")]
STATES = ["unmet", "uncertain", "met"]


def covers(pattern, key):
    (action, resource), (key_action, key_resource) = pattern.split(":"), key.split(":")
    return action in ("*", key_action) and (
        resource in ("*", key_resource)
        or (resource.endswith(".*") and key_resource.startswith(resource[:-1]))
    )


def strongest(effects):
    effects = list(effects)
    return "deny" if "deny" in effects else "allow" if "allow" in effects else None


class Naive:
    def __init__(self, document, inside=None, nested=()):
        """``inside`` has the parents of each row of the ``nested`` resources."""
        self.inside, self.nested = inside or {}, nested
        self.users = {user["id"]: user for user in document["users"]}
        self.roles = {role["name"]: role for role in document["roles"]}
        self.parents = {d["id"]: d.get("parent") for d in document["departments"]}
        self.tenants = {f"role:{r['name']}": r.get("domain") for r in document["roles"]}
        for team in document["departments"]:
            self.tenants |= {
                f"{k}:{team['id']}": team.get("domain") for k in ("department", "leaders")
            }
        self.scopes = {scope["name"]: scope.get("match", []) for scope in document["scopes"]}
        self.domains = {system["name"]: system.get("domain") for system in document["systems"]}
        self.keys = {p if isinstance(p, str) else p["key"] for p in document["permissions"]}
        self.keys.update(ADMIN_KEYS)
        self.assignments = document["assignments"]
        self.rules = {}
        for rule in document["rules"]:
            self.rules.setdefault(rule["to"], []).append(rule)

    def above(self, department):
        return [department, *self.above(self.parents[department])] if department else []

    def holders(self, user):
        if user is None:
            return ["anonymous"]
        record = self.users.get(user, {})
        return [
            "signed-in",
            *(f"department:{d}" for own in record.get("departments", []) for d in self.above(own)),
            *(f"leaders:{d}" for d in record.get("leads", [])),
        ]

    def values(self, condition, user):
        record = self.users.get(user, {})
        own = record.get("departments", [])
        if "is" not in condition:
            return condition.get("in", condition.get("not_in"))
        if condition["is"] == "department_tree":
            return [d for d in self.parents if set(self.above(d)) & set(own)]
        return {"user": [user], "email": [record.get("email")], "department": own}[condition["is"]]

    def limit(self, limit, resource, fields, user):
        if limit is None:
            return "met"
        if fields is None:
            return "unmet"
        one = limit.split(":", 1)
        conditions = [{"resource": one[0], "in": [one[1]]}] if ":" in limit else self.scopes[limit]
        states = (self.condition(one, resource, fields, user) for one in conditions)
        return max(states, key=STATES.index, default="unmet")

    def condition(self, condition, resource, fields, user):
        if "all" in condition:
            states = (self.condition(one, resource, fields, user) for one in condition["all"])
            return min(states, key=STATES.index)
        field = condition.get("field", "id")
        if condition["resource"] != resource:
            return "unmet"
        if field not in fields:
            return "uncertain"
        among = fields[field] is not None and str(fields[field]) in self.values(condition, user)
        return "met" if among != ("not_in" in condition) else "unmet"

    def ancestry(self, thing):
        found = [thing]
        for one in found:
            found += [parent for parent in self.inside.get(one, []) if parent not in found]
        return found

    def domains_of(self, resource, fields, domain):
        """The check's domains; None if the object is outside the one that it names."""
        named = self.ancestry(domain) if domain else []
        if fields is None or resource not in self.nested:
            return named
        own = self.ancestry(f"{resource}:{fields['id']}")
        if domain and domain.split(":")[0] in self.nested:
            return own if domain in own else None
        return own + named

    def decide(self, user, key, now, domain=None, obj=None):
        resource = key.split(":")[1]
        fields = obj if obj is None or isinstance(obj, dict) else {"id": obj}
        domains = self.domains_of(resource, fields, domain)

        def in_domain(limit):
            places = (one.split(":", 1) for one in domains)
            states = (self.limit(limit, place, {"id": id}, user) for place, id in places)
            return max(states, key=STATES.index, default="unmet" if limit else "met")

        def counts_for(grant):
            expired = "expires" in grant and datetime.fromisoformat(grant["expires"]) <= now
            limits = (
                in_domain(grant.get("domain")),
                in_domain(self.tenants.get(f"role:{grant.get('role')}")),
                in_domain(self.tenants.get(grant["to"])),
                self.limit(grant.get("objects"), resource, fields, user),
            )
            if expired or not grant.get("active", True) or "unmet" in limits:
                return []
            return ["deny"] if "uncertain" in limits else ["allow", "deny"]

        def effects(holder):
            return [
                effect
                for rule in self.rules.get(holder, [])
                for effect in counts_for(rule)
                if any(covers(pattern, key) for pattern in rule.get(effect, []))
            ]

        def verdict(name):
            role = self.roles[name]
            if not role.get("enabled", True):
                return None
            holders = [f"role:{name}", *(f"group:{group}" for group in role.get("groups", []))]
            own = strongest(effect for holder in holders for effect in effects(holder))
            return own or strongest(map(verdict, role.get("inherits", [])))

        def is_superuser(name):
            role = self.roles[name]
            return role.get("enabled", True) and (
                role.get("superuser") or any(map(is_superuser, role.get("inherits", [])))
            )

        if not self.users.get(user, {}).get("enabled", True):
            return False, "user_disabled"
        if domains is None:
            return False, "outside_domain"
        if "." in resource and self.domains.get(resource.split(".")[0]) and domain is None:
            return False, "domain_required"
        holders = self.holders(user)
        assigned = [a for a in self.assignments if a["to"] in (*holders, f"user:{user}")]
        if any("allow" in counts_for(a) and is_superuser(a["role"]) for a in assigned):
            return True, "superuser"
        if key not in self.keys:
            return False, "unknown_permission"
        if own := strongest(effects(f"user:{user}")):
            return own == "allow", "override"
        found = [verdict(a["role"]) for a in assigned if verdict(a["role"]) in counts_for(a)]
        effect = strongest([*found, *(effect for holder in holders for effect in effects(holder))])
        return effect == "allow", {"allow": "granted", "deny": "denied", None: "no_rule"}[effect]

    def can(self, *args, **kwargs):
        return self.decide(*args, **kwargs)[0]
