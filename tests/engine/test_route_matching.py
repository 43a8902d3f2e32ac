"""The router gives Werkzeug's answers, without its backtracking."""

import random
from itertools import count, product

import pytest
from werkzeug.exceptions import HTTPException
from werkzeug.routing import Map, Rule, UUIDConverter

from rbac_admin.engine.records import Permission
from rbac_admin.engine.route_tree import Route, RouteTree
from rbac_admin.engine.routes import Router, may_overlap, route_fault, route_shape

UUID = "12345678-1234-1234-1234-123456789abc"
TOKENS = ["a", "a", "-", "1", ".z", "<%s>", "<%s>", "<int:%s>", "<path:%s>", "<uuid:%s>"]
FILLINGS = {"<%s>": ["a", "1", "a-1"], "<int:%s>": ["1", "٣1"], "<path:%s>": ["a", "a/1", "-/a/"]}


class NarrowUUID(UUIDConverter):
    weight = 50


def random_route(rng):
    """A route's path, and a path that is likely to match it."""
    tokens = []
    for _ in range(rng.randint(1, 3)):
        tokens += ["/", *rng.choices(TOKENS, k=rng.choice([1, 1, 2, 3]))]
    tokens += ["/"] * (rng.random() < 0.25)
    names = (f"v{n}" for n in count())
    fillings = {**FILLINGS, "<uuid:%s>": [UUID]}
    return (
        "".join(token % next(names) if "%" in token else token for token in tokens),
        "".join(rng.choice(fillings.get(token, [token])) for token in tokens).replace("//", "/"),
    )


@pytest.mark.thorough
def test_random_routes_match_as_in_werkzeug_and_those_that_meet_may_overlap():
    rng, matched, met = random.Random(0), 0, 0
    for _ in range(60):
        paths, samples = zip(*(random_route(rng) for _ in range(12)), ("/", "/"), strict=True)
        routes = [
            Route(rng.choice(["GET", "GET", "HEAD", "PUT"]), p, p) for p in sorted(set(paths))
        ]
        routes.sort(key=lambda route: (route.method != "HEAD", route_shape(route.path), route.key))
        assert not any(route_fault(f"{route.method} {route.path}") for route in routes)
        rules = [Rule(path, methods=[method], endpoint=key) for method, path, key in routes]
        theirs = Map(rules, merge_slashes=False, converters={"uuid": NarrowUUID}).bind("")
        ours, alone = RouteTree(routes), {route: RouteTree([route]) for route in routes}
        for sample, method, end in product(samples, ["GET", "HEAD", "PUT"], ["", "/"]):
            path = sample.rstrip("/") + end
            try:
                expected = theirs.match(path, method)[0]
            except HTTPException:
                expected = None
            found = ours.match(method, path)
            assert (found and found.key) == expected, (method, path, routes)
            matched += bool(found)
            meeting = [f"{r.method} {r.path}" for r in routes if alone[r].match(method, path)]
            assert all(may_overlap(route_shape(a), b) for a, b in product(meeting, meeting))
            met += len(meeting) > 1
    assert matched > 500
    assert met > 100


def test_many_variables_in_a_segment_do_not_backtrack():
    """A matcher that backtracks would not finish this in years."""
    for kind, filler in (("", "-"), ("path:", "--/"), ("int:", "1")):
        route = "GET /dl/" + filler[0].join(f"<{kind}v{n}>" for n in range(8)) + ".zip"
        router = Router([Permission("get:file", kind="url", route=route)])
        assert router.key_for("GET", "/dl/" + filler * 4000) is None
        assert router.key_for("get", "/dl/" + filler * 4000 + "1.zip") == "get:file"


def test_a_number_too_long_for_python_matches_nothing():
    router = Router([Permission("get:n", kind="url", route="GET /<int:n>")])
    assert [router.key_for("GET", "/" + "1" * n) for n in (4300, 4301)] == ["get:n", None]
