"""``convert casbin`` against pycasbin itself."""

import logging
import random
import re
from itertools import pairwise, product
from urllib.parse import quote

import casbin
import pytest
import yaml
from casbin.util import key_match, key_match2

from rbac_admin.engine.keys import ADMIN_KEYS
from tests.support.converting import SKIP, convert, load, refused

ALLOW = "some(where (p.eft == allow))"
DENY = "!some(where (p.eft == deny))"
BOTH = f"{ALLOW} && {DENY}"
PRIORITY = "priority(p.eft) || deny"
EQUAL = "r.obj == p.obj && r.act == p.act"
ROLES = f"g(r.sub, p.sub) && {EQUAL}"
IN_DOMAINS = {
    "r": "sub, dom, obj, act",
    "p": "sub, dom, obj, act, eft",
    "g": "g = _, _, _",
    "m": f"g(r.sub, p.sub, r.dom) && r.dom == p.dom && {EQUAL}",
}


def model(r="sub, obj, act", p="sub, obj, act, eft", g="g = _, _", e=BOTH, m=ROLES):
    return (
        f"[request_definition]\nr = {r}\n[policy_definition]\np = {p}\n[role_definition]\n{g}\n"
        f"[policy_effect]\ne = {e}\n[matchers]\nm = {m}\n"
    )


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # pycasbin configures these for the whole process.
    monkeypatch.setattr("casbin.core_enforcer.disabled_logging", lambda: None)
    monkeypatch.setattr(logging.getLogger("casbin.enforcer"), "disabled", True)


def run(conf, policy, *options):
    for name, content in (("model.conf", conf), ("policy.csv", policy)):
        with open(name, "wb") as file:
            file.write(content if isinstance(content, bytes) else content.encode())
    return convert("casbin", "model.conf", "policy.csv", *options)


def named_lines(text):
    return sorted({int(n) for n in re.findall(r"(?m)^(?:Left out: )?policy.csv, line (\d+)", text)})


def key(act, obj):
    return ":".join(re.sub(r"[\s:,*%]", lambda m: quote(m[0]), part) for part in (act, obj))


def answers(host, result, enforcer, users, objects, actions, domains=(None,)):
    """(request, Casbin's answer, ours), once every key that is asked about is in the catalogue."""
    load(host, result)
    host.apply(permissions=[key(*pair) for pair in product(actions, objects)])
    ours, order = host.rbac.snapshot(), enforcer.model["r"]["r"].tokens
    assert not any(ours.can(user, one) for user in users for one in ADMIN_KEYS)
    for sub, obj, act, dom in product(users, objects, actions, domains):
        request = {"r_sub": sub, "r_obj": obj, "r_act": act, "r_dom": dom}
        theirs = enforcer.enforce(*(request[name] for name in order))
        yield request, theirs, ours.can(sub, key(act, obj), domain=dom and f"domain:{dom}")


def allowed(host, result, *asked):
    """The (user, key) pairs that both allow. They must agree on all the others too."""
    found = list(answers(host, result, casbin.Enforcer("model.conf", "policy.csv"), *asked))
    assert [request for request, theirs, ours in found if theirs != ours] == []
    return {(r["r_sub"], key(r["r_act"], r["r_obj"])) for r, _theirs, ours in found if ours}


USERS = ["ann", "Ann", "org:bob"]
OBJECTS = ["/a/1", "/a/2", "blog.post", "x y", "*"]
ACTIONS = ["GET", "GETALL", "PUT"]
# Each way to compare a part, with values that mean something special under it.
OBJECT_TESTS = {
    "r.obj == p.obj": [],
    "g2(r.obj, p.obj)": ["all", "some"],
    "(p.obj == r.obj || p.obj == '*')": [],
    "keyMatch(r.obj, p.obj)": ["blog.*", "/a/*"],
    "keyMatch2(r.obj, p.obj)": ["/a/:id"],
}
ACTION_TESTS = {
    "r.act == p.act": ["*"],
    '(r.act == p.act || p.act == "*")': ["*"],
    "regexMatch(r.act, p.act)": ["(GET)|(PUT)", "^(GET|PUT)$", ".*", "P?UT", "GET$"],
}


def random_source(rng):
    """A model, a policy, whether it has domains, and the matching functions that the app adds."""
    has_domains, is_hard = rng.random() < 0.5, rng.random() < 0.4
    roles = [f"r{n}" for n in range(5)] + (["R1"] if is_hard else [])
    obj_test, act_test = rng.choice(list(OBJECT_TESTS)), rng.choice(list(ACTION_TESTS))
    terms = ["g(r.sub, p.sub, r.dom)" if has_domains else "g(r.sub, p.sub)", obj_test, act_test]
    if open_to_all := rng.random() < 0.2:
        terms[0] = f"({terms[0]} || p.sub == '*')"
    parts = ["sub", "obj", "act", *(["dom"] if has_domains else [])]
    columns = [*parts, "eft"]
    if has_domains:
        terms += rng.choice([["r.dom == p.dom"], ["keyMatch(r.dom, p.dom)"], []])
    for shuffled in (terms, parts, columns):
        rng.shuffle(shuffled)
    effect = rng.choice([ALLOW, DENY, BOTH, BOTH, BOTH, *([PRIORITY] if is_hard else [])])
    root = rng.choice(["", "", "", " || r.sub == 'Ann'"])
    links = f"g = _, _{', _' * has_domains}\ng2 = _, _"
    conf = model(", ".join(parts), ", ".join(columns), links, effect, " && ".join(terms) + root)
    choices = {
        "sub": [*USERS, *roles, *roles, *(["*"] if open_to_all else [])],
        "obj": OBJECTS + OBJECT_TESTS[obj_test],
        "act": ACTIONS + ACTION_TESTS[act_test],
        "dom": ["d1", "d2", "*"],
        "eft": ["allow", "allow", "deny"],
    }
    lines = [["p", *(rng.choice(choices[c]) for c in columns)] for _ in range(rng.randint(1, 12))]
    pairs = [(rng.choice(USERS * 2 + roles), rng.choice(roles)) for _ in range(rng.randint(2, 9))]
    chain = [rng.choice(USERS), *(f"c{n}" for n in range(rng.randint(6, 9))), rng.choice(roles)]
    pairs += pairwise(chain) if is_hard else []
    pairs += [("org*", rng.choice(roles))] if is_hard and not has_domains else []
    for member, role in pairs:
        domains = ["*", "d1"] if role[0] == "c" else choices["dom"]
        lines.append(["g", member, role, *([rng.choice(domains)] if has_domains else [])])
    lines += [
        ["g2", rng.choice([*OBJECTS[:4], "some"]), rng.choice(["all", "some"])] for _ in "abc"
    ]
    rng.shuffle(lines)
    return conf, "\n".join(map(", ".join, lines)), has_domains, is_hard


@pytest.mark.parametrize("seed", range(3))
def test_random_policies_give_the_same_answers_or_fewer_allows(target, seed):
    rng, exact = random.Random(seed), 0
    for _round in range(15):
        conf, policy, has_domains, is_hard = random_source(rng)
        matches_domains = has_domains and rng.random() < 0.6
        options = [] if is_hard else ["--matching", "domains" if matches_domains else "none"]
        result = run(conf, policy, *options)
        if not (is_exact := result.exit_code == 0):
            named = named_lines(refused(result))
            result = run(conf, policy, *options, SKIP)
            assert named == named_lines(result.stderr) != []
        enforcer = casbin.Enforcer("model.conf", "policy.csv")
        if matches_domains:
            enforcer.add_named_domain_matching_func("g", key_match)
        elif is_hard and not has_domains:
            enforcer.add_named_matching_func("g", key_match)
        # A name that the policy lacks can be allowed only by a wildcard, or by an open regex.
        domains = ["d1", "d2", "other"] if has_domains else [None]
        asked = [*USERS, "stranger"], [*OBJECTS, "blog.new"], ACTIONS, domains
        for request, theirs, ours in answers(target, result, enforcer, *asked):
            is_new = "regexMatch" in conf and request["r_act"] not in re.findall(r"\w+", policy)
            assert ours == theirs if is_exact and not is_new else ours <= theirs, (
                request,
                conf,
                policy,
            )
        exact += is_exact
    assert exact


def test_roles_keep_their_shape_and_odd_names_stay_apart(target):
    policy = """
        # Who may do what.
        p, reader, SQL Lab, read
        p, reader, *, read
        p, editor, (a,b):50%, write

        g, editor, reader
        g, org:ann, editor
    """
    result = run(model(p="sub, obj, act", e=ALLOW), policy)
    assert yaml.safe_load(result.stdout) == {
        "version": 1,
        "permissions": ["read:%2A", "read:SQL%20Lab", "write:(a%2Cb)%3A50%25"],
        "roles": [{"name": "editor", "inherits": ["reader"]}, {"name": "reader"}],
        "users": [{"id": "org:ann"}],
        "assignments": [{"to": "user:org:ann", "role": "editor"}],
        "rules": [
            {"to": "role:editor", "allow": ["write:(a%2Cb)%3A50%25"]},
            {"to": "role:reader", "allow": ["read:%2A", "read:SQL%20Lab"]},
        ],
    }
    found = allowed(target, result, ["org:ann"], ["SQL Lab", "SQLLab", "*"], ["read"])
    assert found == {("org:ann", "read:%2A"), ("org:ann", "read:SQL%20Lab")}


def test_a_deny_wins_from_anywhere_as_it_does_in_casbin(target):
    policy = """
        p, banned, doc, read, deny
        p, ann, doc, read, allow
        p, moderator, doc, read, allow
        p, cat, doc, read, allow
        g, ann, banned
        g, moderator, banned
        g, banned, moderator
        g, bob, moderator
    """
    found = allowed(target, run(model(), policy), ["ann", "bob", "cat"], ["doc"], ["read"])
    assert found == {("cat", "read:doc")}


def test_a_link_between_roles_holds_in_its_own_domain(target):
    policy = """
        p, reader, a, doc, read, allow
        p, reader, b, doc, read, allow
        g, admin, reader, a
        g, ann, admin, a
        g, ann, admin, b
    """
    ours = load(target, run(model(**IN_DOMAINS), policy, "--domain-resource", "shop"))
    places = ["shop:a", "shop:b", "domain:a", None]
    assert [place for place in places if ours.can("ann", "read:doc", domain=place)] == ["shop:a"]


def test_a_star_for_a_domain_is_not_guessed(target):
    conf, policy = model(**IN_DOMAINS), "p, admin, a, doc, read, allow\ng, ann, admin, *"
    assert "line 2: Add --matching domains" in refused(run(conf, policy))
    for matching, expected in (("domains", True), ("none", False)):
        ours = load(target, run(conf, policy, "--matching", matching))
        assert ours.can("ann", "read:doc", domain="domain:a") == expected


def test_a_chain_ends_where_casbins_does(target):
    def chain(links):
        names = ["ann", *(f"r{n}" for n in range(links))]
        lines = [f"g, {a}, {b}" for a, b in pairwise(names)]
        return "\n".join([*lines, f"p, {names[-1]}, doc, read, allow"])

    assert allowed(target, run(model(), chain(9)), ["ann"], ["doc"], ["read"])
    assert named_lines(refused(run(model(), chain(10)))) == [10]
    assert not allowed(target, run(model(), chain(10), SKIP), ["ann"], ["doc"], ["read"])


def test_a_deny_that_is_left_out_takes_only_the_allows_that_it_could_beat(target):
    conf = model(m="g(r.sub, p.sub) && keyMatch2(r.obj, p.obj) && r.act == p.act")
    policy = """p, staff, /docs/7, GET, allow
        p, staff, /news, GET, allow
        p, ann, /docs/:id, GET, deny
        g, ann, staff
        g, bob, staff"""
    assert named_lines(refused(run(conf, policy))) == [3]
    found = allowed(target, run(conf, policy, SKIP), ["ann", "bob"], ["/docs/7", "/news"], ["GET"])
    assert found == {("ann", "GET:/news"), ("bob", "GET:/news"), ("bob", "GET:/docs/7")}


def test_a_pattern_among_objects_widens_the_denies(target):
    conf = model(g="g = _, _\ng2 = _, _", m="r.sub == p.sub && g2(r.obj, p.obj) && r.act == p.act")
    policy = "p, ann, /book/1, GET, allow\np, ann, books, GET, deny\ng2, /book/:id, books"
    assert 3 in named_lines(refused(run(conf, policy)))
    enforcer = casbin.Enforcer("model.conf", "policy.csv")
    enforcer.add_named_matching_func("g2", key_match2)
    [found] = answers(target, run(conf, policy, SKIP), enforcer, ["ann"], ["/book/1"], ["GET"])
    assert found[1:] == (False, False)


def test_wildcards_fill_the_catalogue_and_make_no_administrator(target):
    policy = "p, ann, doc, read, deny\np, bob, news, write, deny"
    ours = load(target, run(model(e=DENY), policy))
    assert list(ours.permissions("ann")) == ["read:news", "write:doc", "write:news"]
    assert ours.permissions(None) == {}
    conf = model(p="sub, obj, act", e=ALLOW, m=f"{ROLES} || g(r.sub, 'admin')")
    result = run(conf, "p, bob, doc, read\ng, ann, admin")
    assert list(load(target, result).permissions("ann")) == ["read:doc"]
    assert "role:admin is allowed *:*, and so is denied our own keys" in result.stderr


def test_priority_is_refused_only_where_it_decides(target):
    conf = model(p="priority, sub, obj, act, eft", e=PRIORITY)
    policy = "p, 1, ann, doc, read, allow\np, 2, ann, doc, write, deny"
    assert allowed(target, run(conf, policy), ["ann"], ["doc"], ["read", "write"])
    assert named_lines(refused(run(conf, policy + "\np, 3, ann, doc, read, deny"))) == [3]


def test_each_line_that_we_cannot_express_is_named(target):
    policy = f"""p, ann, doc, read, allow
        p, ann, rbac, update, allow
        p, ann, {"x" * 255}, read, allow
        p, ann, doc, write, Deny
        p2, ann, doc
        g, ann, staff
        g, ann, Staff
        g, /users/:id, staff
        p, {"y" * 256}, doc, read, allow
        p, ann, , read, allow"""
    assert named_lines(refused(run(model(), policy))) == [2, 3, 4, 5, 7, 8, 9, 10]
    assert list(load(target, run(model(), policy, SKIP)).permissions("ann")) == ["read:doc"]


@pytest.mark.parametrize(
    ("changed", "line"),
    [
        ({"m": "r.sub == r.obj.Owner"}, 10),
        ({"m": f"eval(p.sub) && {EQUAL}"}, 10),
        ({"m": f"ipMatch(r.sub, p.sub) && {EQUAL}"}, 10),
        ({"m": f"g(p.sub, r.sub) && {EQUAL}"}, 10),
        ({"m": f"g(r.sub, p.sub, r.obj) && {EQUAL}", "g": "g = _, _, _"}, 10),
        ({"m": f"!g(r.sub, p.sub) && {EQUAL}"}, 10),
        ({"m": f"{ROLES} && r.act != 'delete'"}, 10),
        ({"m": f"{ROLES} && keyMatch(r.obj, p.act)"}, 10),
        ({"m": f"{ROLES} || r.obj in ('a', 'b')"}, 10),
        ({"m": f"(r.sub == p.sub || p.obj == '*') && {EQUAL}"}, 10),
        ({"m": "g(r.sub, p.sub) && r.obj == p.obj"}, 10),
        ({"m": "(" * 500}, 10),
        ({"e": "some(where (p.eft == deny))"}, 8),
        ({"g": "g = _, _, (_, _)"}, 6),
        ({"g": "g = _, _\n[constraint_definition]"}, 7),
        ({"p": "sub, obj, obj"}, 4),
        ({"p": "sub, obj, act, eft  # Casbins differ on this."}, 4),
        ({"r": "sub, obj, act, time"}, 2),
    ],
)
def test_a_model_that_we_do_not_understand_is_refused_whatever_the_options(changed, line):
    assert f"model.conf, line {line}: " in refused(run(model(**changed), "", SKIP))


def test_a_malformed_line_is_never_skipped():
    policy = 'p, a, b, c\np;a;b;c;deny\np, "a", b, c, deny\ng, a\np, a), b, c, deny\np,a,b,c,deny,x'
    assert named_lines(refused(run(model(), policy, SKIP))) == [1, 2, 3, 4, 5, 6]
    assert "model.conf: The model has no r" in refused(run("", ""))
    assert "policy.csv: This is not a text file" in refused(run(model(), b"p\0\0\x01"))


def test_files_read_alike_however_they_were_saved(tmp_path):
    policy = "p, staff, café, read, allow\ng, ann, staff\n"
    clean = run(model(), policy).stdout
    spread = model(m=ROLES.replace("&&", "\\\n  &&") + "  # Roles.").replace("[m", "; Last.\n[m")
    padded = policy.replace(", ", ",").replace("staff\n", "staff,,\n,,,,\n")
    for encoding in ("utf-8-sig", "utf-16"):
        saved = (text.replace("\n", "\r\n").encode(encoding) for text in (spread, padded))
        assert run(*saved).stdout == clean
    assert sorted(path.name for path in tmp_path.iterdir()) == ["model.conf", "policy.csv"]
