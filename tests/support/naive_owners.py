"""docs/owners.md, restated over exported documents, with none of the product's code."""

from copy import deepcopy
from datetime import UTC, datetime, timedelta
from itertools import combinations

NEVER = datetime.max.replace(tzinfo=UTC)
UNITS = {"m": 60, "h": 3600, "d": 86400}
# Every domain that the tests name, one that they do not, and none at all.
PLACES = [None, "app:M", "app:N", "app:other"]


def end_of(*entries):
    return min(datetime.fromisoformat(e["expires"]) if "expires" in e else NEVER for e in entries)


def length_of(role):
    text = role.get("max_duration")
    return timedelta(seconds=int(text[:-1]) * UNITS[text[-1]]) if text else timedelta.max


def terms_of(role):
    return role.get("max_duration"), role.get("approvals", 1)


class World:
    def __init__(self, document, now):
        self.now = now
        self.sections = {"owners": [], "eligible": [], **document}
        self.roles = {role["name"]: role for role in document["roles"]}
        self.users = {user["id"]: user for user in document["users"]}
        self.parents = {d["id"]: d.get("parent") for d in document["departments"]}
        self.scopes = {scope["name"]: scope.get("match", []) for scope in document["scopes"]}

    def records(self):
        """Each entry under what identifies it."""
        found = {}
        for section, entries in self.sections.items():
            for entry in entries if section != "version" else ():
                entry = {"key": entry} if isinstance(entry, str) else entry
                limits = tuple(entry.get(f) for f in ("system", "domain", "objects", "among"))
                if section == "rules":
                    for effect in ("allow", "deny"):
                        for pattern in entry.get(effect, ()):
                            found[section, entry["to"], pattern, limits] = effect, end_of(entry)
                elif "to" in entry:
                    found[section, entry["to"], entry.get("role"), limits] = entry
                else:
                    found[section, next(iter(entry.values()))] = entry
        return found

    def departments_of(self, user):
        found = set()
        for department in self.users.get(user, {}).get("departments", ()):
            while department:
                found.add(department)
                department = self.parents[department]
        return found

    def inherited(self, name, enabled_only=False):
        role = self.roles[name]
        if enabled_only and not role.get("enabled", True):
            return set()
        return {name}.union(*(self.inherited(r, enabled_only) for r in role.get("inherits", ())))

    def things(self, limit):
        if ":" in limit:
            return {limit}
        return {f"{c['resource']}:{id}" for c in self.scopes[limit] for id in c["in"]}

    def reaching(self, user, section):
        """(entry, the domain limits on it, its end) for each way in which one reaches the user."""
        record = self.users.get(user, {})
        if not record.get("enabled", True):
            return
        holders = {f"user:{user}", "signed-in"}
        holders |= {f"department:{d}" for d in self.departments_of(user)}
        holders |= {f"leaders:{d}" for d in record.get("leads", ())}
        for entry in self.sections[section]:
            ways = [{}] if entry["to"] in holders else []
            ways += [
                given
                for given in self.sections["assignments"]
                if given["to"] in holders
                and given.get("active", True)
                and "objects" not in given
                and entry["to"] in {f"role:{r}" for r in self.inherited(given["role"], True)}
            ]
            for way in ways:
                limits = [e["domain"] for e in (entry, way) if "domain" in e]
                somewhere = any(self.inside(place, limits) for place in PLACES)
                if somewhere and end_of(entry, way) > self.now:
                    yield entry, limits, end_of(entry, way)

    def inside(self, domain, limits):
        if not limits:
            return True
        if domain is None or (":" not in domain and domain not in limits):
            return False
        return all(self.things(domain) <= self.things(limit) for limit in limits)

    def powers(self, user):
        """Until when the user may give each role to each kind of person, or take it, where."""
        found = {}
        for section in ("owners", "eligible"):
            for entry, limits, end in self.reaching(user, section):
                what = entry.get("role") or ("system", entry["system"])
                if section == "eligible" and terms_of(self.roles[what])[1]:
                    continue
                whats = [what] + [
                    n for n, r in self.roles.items() if ("system", r.get("system")) == what
                ]
                for power in (
                    (section, one, place, among)
                    for one in whats
                    for place in PLACES
                    for among in {entry.get("among")}
                    | (set() if "among" in entry else set(self.parents))
                    if self.inside(place, limits)
                ):
                    found[power] = max(end, found.get(power, end))
        return found

    def stays_inside(self, name, system, seen=()):
        role = self.roles[name]
        if role.get("system") != system or role.get("superuser") or role.get("groups"):
            return False
        for entry in self.sections["owners"]:
            owned = entry.get("system") or self.roles[entry["role"]].get("system")
            if entry["to"] == f"role:{name}" and owned != system:
                return False
        taken = [
            entry["role"]
            for entry in self.sections["eligible"]
            if entry["to"] == f"role:{name}" and not terms_of(self.roles[entry["role"]])[1]
        ]
        further = {*role.get("inherits", ()), *taken} - {name, *seen}
        return all(self.stays_inside(other, system, (name, *seen)) for other in further)


def differences(before, after):
    old, new = before.records(), after.records()
    return [(k, old.get(k), new.get(k)) for k in {*old, *new} if old.get(k) != new.get(k)]


def more(one, other):
    if not one or not other:
        return bool(one)
    return one.get("active", True) > other.get("active", True) or end_of(one) > end_of(other)


def may_assign(before, after, actor, old, new):
    entry = new or old
    role = before.roles.get(entry["role"]) or after.roles[entry["role"]]
    kind, _colon, user = entry["to"].partition(":")
    if kind != "user" or not any(
        (own.get("role") == role["name"] or own.get("system", "") == role.get("system"))
        and before.inside(entry.get("domain"), limits)
        and own.get("among") in {None, *before.departments_of(user)}
        for own, limits, _end in before.reaching(actor, "owners")
    ):
        return False
    if more(new, old):
        soon_enough = "max_duration" not in role or end_of(new) - before.now <= length_of(role)
        return user != actor and role.get("approvals") != 2 and soon_enough
    holders = {f"role:{name}" for name in before.inherited(role["name"])}
    denies = any(rule["to"] in holders and "deny" in rule for rule in before.sections["rules"])
    return not (user == actor and denies and end_of(old) > before.now)


def opens_a_delegation(before, after, name):
    """Whether the role is enabled, or inherits anew, on the way to one that owns or may take."""
    old, new = before.roles.get(name, {}), after.roles.get(name, {})
    opened = set(new.get("inherits", ())) - set(old.get("inherits", ()))
    if new and new.get("enabled", True) > old.get("enabled", True):
        opened.add(name)
    holders = {f"role:{role}" for start in opened for role in after.inherited(start)}
    free = [e for e in before.sections["eligible"] if not terms_of(before.roles[e["role"]])[1]]
    return any(entry["to"] in holders for entry in (*before.sections["owners"], *free))


def may_edit(before, after, name, systems):
    old, new = before.roles.get(name), after.roles.get(name)
    for world, role in ((before, old), (after, new)):
        if role and not (
            role.get("system") in systems and world.stays_inside(name, role["system"])
        ):
            return False
    if opens_a_delegation(before, after, name) and systems[new["system"]] != NEVER:
        return False
    added = set((new or {}).get("inherits", ())) - set((old or {}).get("inherits", ()))
    gained = [after.roles[role] for link in added for role in after.inherited(link)]
    return terms_of(old or {}) == terms_of(new or {}) and {*map(terms_of, gained)} <= {terms_of({})}


def is_an_owners_change(before, after, actor):
    systems = {}  # Each with the end of its ownership.
    for entry, limits, end in before.reaching(actor, "owners"):
        if "system" in entry and not limits and "among" not in entry:
            systems[entry["system"]] = max(end, systems.get(entry["system"], end))
    changed = differences(before, after)
    assigned = {key[1] for key, _old, _new in changed if key[0] == "assignments"}
    for (section, name, *_rest), old, new in changed:
        if section == "assignments":
            fair = may_assign(before, after, actor, old, new)
        elif section == "users":
            fair = (old, new) == (None, {"id": name}) and f"user:{name}" in assigned
        elif section == "permissions":
            same_route = (old or {}).get("route") == (new or {}).get("route")
            fair = same_route and any(f":{system}." in name for system in systems)
        elif section == "roles" or (section == "rules" and name.startswith("role:")):
            fair = may_edit(before, after, name.removeprefix("role:"), systems)
        else:
            fair = False
        if not fair:
            return False
    return True


def needs_escalate(before, after, actor, lasting=None):
    """Why the change needs escalate:rbac on account of owners. It knows nothing of renames."""
    for (section, *_rest), old, new in differences(before, after):
        free = section == "eligible" and new and not terms_of(after.roles[new["role"]])[1]
        if (section == "owners" or free) and more(new, old):
            return "stated"
        edited = section == "roles" and old and new
        if edited and (terms_of(new)[1] < terms_of(old)[1] or length_of(new) > length_of(old)):
            return "loosened"
    lasting = lasting_powers(before, actor) if lasting is None else lasting
    for user in after.users:
        had = before.powers(user)
        for power, end in after.powers(user).items():
            is_new_role = isinstance(power[1], str) and power[1] not in before.roles
            passed_on = not lasting.isdisjoint([power, (*power[:3], None)])
            if end > had.get(power, before.now) and not is_new_role and not passed_on:
                return "gained"
    return None


def lasting_powers(world, user):
    return {power for power, end in world.powers(user).items() if end == NEVER}


def supposed(world, switched_on):
    """The world with those switches on, and with an imagined person for each shared holder."""
    sections = deepcopy(world.sections)
    for key, entry in World(sections, world.now).records().items():
        if key in switched_on:
            entry["active" if key[0] == "assignments" else "enabled"] = True
    for role in world.roles:
        sections["users"].append({"id": f"?{role}"})
        sections["assignments"].append({"to": f"user:?{role}", "role": role})
    for id in world.parents:
        sections["users"].append({"id": f"?in {id}", "departments": [id]})
        sections["users"].append({"id": f"?over {id}", "departments": [id], "leads": [id]})
    return World(sections, world.now)


def is_a_limited_administrators_change(before, after, actor):
    """For one who holds every key but escalate:rbac. It knows nothing of renames."""
    delegations = [*after.sections["owners"], *after.sections["eligible"]]
    for (section, name, *_rest), old, new in differences(before, after):
        was, now = (side if isinstance(side, dict) else {} for side in (old, new))
        if section == "permissions" and was.get("route") != now.get("route"):
            return False
        if section == "scopes" and any(entry.get("domain") == name for entry in delegations):
            if not after.things(name) <= before.things(name):
                return False
        elif section == "roles" and old and now.get("system") not in (None, was.get("system")):
            return False
    off = {
        key
        for world in (before, after)
        for key, entry in world.records().items()
        if isinstance(entry, dict) and False in (entry.get("active"), entry.get("enabled"))
    }
    lasting = lasting_powers(before, actor)
    return not any(
        needs_escalate(supposed(before, on), supposed(after, on), actor, lasting)
        for count in sorted({0, 1, 2, len(off)})
        for on in combinations(off, count)
    )


def self_service(world, user):
    """The roles that the user could take, one after another, and the systems they could edit."""
    imagined, found, people = supposed(world, ()), set(), [user]
    for person in people:
        for entry, limits, _end in imagined.reaching(person, "owners"):
            if "system" in entry and not limits and "among" not in entry:
                found.add(("system", entry["system"]))
        for entry, _limits, _end in imagined.reaching(person, "eligible"):
            role = entry["role"]
            if not terms_of(world.roles[role])[1] and ("role", role) not in found:
                found.add(("role", role))
                people.append(f"?{role}")
    return found
