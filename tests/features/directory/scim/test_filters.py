"""Filters and pages in SQL, against the library's own matching in memory."""

import pytest
from scim2_models import ScimFilter

from rbac_admin.features.directory.scim.schema import PAGE_SIZE, provider
from tests.support.hosts import recorded_queries
from tests.support.scim import ENTERPRISE, USER, op

LONG = "x" * 150
TEXTS = ["ann", "ANN", "ann ", "Änn", "a%", "_", "", "nn", "b\\\\", "😀", f"{LONG}1", "' or 1=1"]
OTHERS = [
    "title pr",
    "name pr",
    'name eq "Bo"',
    "emails pr",
    "emails.type pr",
    "title eq null",
    "title ne null",
    "active eq true",
    "active ne false",
    'emails co "EXAMPLE"',
    'emails.type eq "work" and emails.value sw "b"',
    'emails[type eq "work" and value sw "b"]',
    'emails[type eq "work" and value eq "A@example.com"]',
    'emails[type eq "home" or primary eq true]',
    'emails[not (type eq "work")]',
    'emails[type ne "work"]',
    'not (title pr or userName sw "a") and (active eq false or name.givenName eq "bo")',
    f'{ENTERPRISE}:department eq "sales"',
    f'{ENTERPRISE}:manager.value eq "M"',
    f"{ENTERPRISE}:manager pr",
    f'{USER}:USERNAME eq "ann"',
    f'schemas eq "{ENTERPRISE}"',
    'meta.lastModified gt "2020-01-01T00:00:00+08:00"',
    'meta.created le "2020-01-01T00:00:00Z"',
    'meta.resourceType eq "User"',
    "groups pr",
]


@pytest.mark.thorough
def test_sql_selects_what_the_library_would(any_idp):
    idp = any_idp
    work, home = {"type": "work", "value": "a@example.com"}, {"type": "home", "value": "b@x.org"}
    ann = idp.user("Ann", externalId="ann", title="Clerk", active=True, emails=[work, home])
    idp.user("änn", externalId="ANN", title="", active=False, name={"givenName": "Bo"})
    idp.user("a%b\\", externalId="ann ", emails=[{"value": "c@x.org", "primary": True}])
    extension = {ENTERPRISE: {"department": "Sales", "manager": {"value": "M"}}}
    idp.user(f"{LONG}1", externalId="😀_", schemas=[USER, ENTERPRISE], **extension)
    idp.user(f"{LONG}2")
    group = idp.group("Ann", ann)
    model = provider().model_for("User")
    everyone = [model.model_validate(user) for user in idp.get("/Users")["Resources"]]
    comparisons = [
        f'{attribute} {operator} "{text}"'
        for attribute in ("userName", "externalId")
        for operator in ("eq", "ne", "co", "sw", "ew", "gt", "le")
        for text in TEXTS
    ]
    by_id = [f'id eq "{ann}"', f'groups.value eq "{group}"', f'groups[value ne "{group}"]']
    for text in (*comparisons, *OTHERS, *by_id):
        expected = [user.id for user in everyone if ScimFilter[model](text).match(user)]
        assert idp.find("/Users", text) == expected, text
    assert idp.find("/Groups", f'members[value eq "{ann}"]') == [group]
    assert idp.find("/", 'userName eq "ann" or displayName eq "ann"') == [ann, group]
    for joint in (" and ", " or "):
        assert idp.find("/Users", joint.join(['userName eq "ann"'] * 30)) == [ann]


def test_pages_keep_their_order_and_are_cut_in_sql(any_idp):
    idp = any_idp
    people = [idp.user(name) for name in "edcba"]
    idp.patch(f"/Users/{people[0]}", op("replace", "userName", "z"))
    pages = [idp.get("/Users", startIndex=start, count=2) for start in (1, 3, 5)]
    assert [user["id"] for page in pages for user in page["Resources"]] == people
    counts = [(page["totalResults"], page["startIndex"], page["itemsPerPage"]) for page in pages]
    assert counts == [(5, 1, 2), (5, 3, 2), (5, 5, 1)]
    for query in ({"count": 0}, {"count": -1}, {"startIndex": 10**30}):
        page = idp.get("/Users", **query)
        assert (page["totalResults"], page["itemsPerPage"]) == (5, 0)
    idp.crowd("Many", PAGE_SIZE)
    with recorded_queries() as queries:
        assert idp.get("/Users", count=10**30)["itemsPerPage"] == PAGE_SIZE
    ours = [query for query in queries if "rbac_scim" in query]
    assert (len(ours), sum("LIMIT" in query for query in ours)) == (4, 1)
