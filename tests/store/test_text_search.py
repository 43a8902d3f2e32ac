"""Search ignores case and accents, alike in SQL and in memory."""

from sqlalchemy import create_engine, literal, select

from rbac_admin.installation import current
from rbac_admin.pages.kit import matching
from rbac_admin.queries.users import closest, find_users, user_matching
from rbac_admin.store.text_search import containing, starting_with

NAMES = [
    *("José Núñez", "Jose Nunez", "Jose\u0301 Decomposed", "ÉMILE", "Søren Łukasz", "Straße"),
    *("Nguyễn Đức", "Ёлкин", "Ελένη", "İpek Işık", "张伟", "がく", "かく", "50% é_[x]", "Aajosé"),
    *("R/D_Lab", "RD-Lab"),
]
JOSES = {"José Núñez", "Jose Nunez", "Jose\u0301 Decomposed", "Aajosé"}
FINDS = {
    "jose": JOSES,
    "JOSÉ": JOSES,
    "jose\u0301": JOSES,
    "nunez josé": {"José Núñez", "Jose Nunez"},
    "emile": {"ÉMILE"},
    "soren lukasz": {"Søren Łukasz"},
    "STRASSE": {"Straße"},
    "straß": {"Straße"},
    "nguyen duc": {"Nguyễn Đức"},
    "елкин": {"Ёлкин"},
    "ΕΛΕΝΗ": {"Ελένη"},
    "ipek isik": {"İpek Işık"},
    "张": {"张伟"},
    "が": {"がく"},
    "e_[x]": {"50% é_[x]"},
    "%": {"50% é_[x]"},
    "r/d": {"R/D_Lab"},
    "D_L": {"R/D_Lab"},
    "/": {"R/D_Lab"},
    "j.se": set(),
    "jo*(\\": set(),
    "a" * 100: set(),
    "s" * 100: set(),
    "é" * 900: set(),
}


def test_every_database_finds_what_python_does(any_office):
    by_id = {f"#{number}": name for number, name in enumerate(NAMES)}
    any_office.apply(users=[{"id": id, "name": name} for id, name in by_id.items()])
    with any_office.app.app_context():
        database = current().database
        for query, wanted in FINDS.items():
            ids = find_users(database, user_matching(query), 0, 50).rows
            assert {by_id[id] for id in ids if id in by_id} == wanted, query
            assert set(matching(NAMES, query)) == wanted, query
        assert [name for name, _email in closest(database, "jose", 9).values()][-1] == "Aajosé"


def test_case_is_ignored_where_a_host_has_made_sqlites_like_heed_it():
    name = literal("McAllister")
    with create_engine("sqlite://").connect() as connection:
        connection.exec_driver_sql("PRAGMA case_sensitive_like = ON")
        asked = [containing(name, "caLL"), starting_with(name, "mC"), starting_with(name, "all")]
        assert [connection.scalar(select(1).where(one)) for one in asked] == [1, 1, None]


def test_lists_and_pickers_ignore_accents(office):
    office.apply(roles=[{"name": "Trésorier"}], users=[{"id": "z", "name": "Zoë Müller"}])
    assert "Trésorier" in office.open("/roles", q="tresor")
    assert "Zoë Müller" in office.open("/users", q="zoe muller")
    assert "Trésorier" in office.open("/search", q="tresorier")
    assert "Zoë Müller" in office.open("/search", q="muller")
