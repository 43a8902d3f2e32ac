"""The catalogues are whole, the pages leave nothing unmarked, and a host keeps its own language."""

import ast
import re
import shutil
import subprocess
import sys
from http import HTTPMethod
from pathlib import Path

import flask_babel
import pytest
from babel.messages.catalog import Catalog
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po
from flask import render_template_string
from jinja2 import ChoiceLoader, DictLoader, Environment, nodes

from examples import demo
from rbac_admin import public
from rbac_admin.changes.export import export
from rbac_admin.features.accounts import links, tokens
from rbac_admin.features.accounts.providers.base import Identity
from rbac_admin.installation import current
from rbac_admin.queries.audit import AuditFilter, find_entries
from rbac_admin.store.events import record_event
from rbac_admin.support import i18n
from rbac_admin.support.assets import TEMPLATES, TRANSLATIONS
from tests.support.crawl import crawl
from tests.support.hosts import ROOT
from tests.support.screens import parse
from tests.support.standalone import PASSWORD, post, sign_in

CHINESE = {"Accept-Language": "zh-CN"}
# How many of a call's first arguments are messages.
MARKERS = {"_": 1, "N_": 1, "ngettext": 2, "t": 1, "tn": 2}
PLACE = re.compile(r"%\(\w+\)s")
LATIN_WORDS = re.compile(r"[A-Za-z]{2,}(?: [A-Za-z]+)*")
# The same in every language. The last two are columns of a people file.
NAMES = ("English", "UTC", *HTTPMethod, "phone", "roles_expire")
SHOWN_ATTRIBUTES = ("aria-label", "title", "placeholder", "alt", "data-label")

each_language = pytest.mark.parametrize("code", sorted(set(i18n.LANGUAGES) - {"en"}))


def read(path):
    with path.open("rb") as file:
        return read_po(file, abort_invalid=True)


def forms(text):
    return (text,) if isinstance(text, str) else tuple(text)


def messages(code):
    return [message for message in read(TRANSLATIONS / f"{code}.po") if message.id]


@pytest.fixture(scope="module")
def marked():
    """The messages by the parsers of Python and Jinja, which see calls that Babel skips."""
    calls = []
    for path in (ROOT / "rbac_admin").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Call):
                calls.append((path, getattr(node.func, "id", None), node.args))
    for path in TEMPLATES.rglob("*.html"):
        for node in Environment().parse(path.read_text(encoding="utf-8")).find_all(nodes.Call):
            calls.append((path, getattr(node.node, "name", None), node.args))
    found = set()
    for path, name, arguments in calls:
        texts = arguments[: MARKERS.get(name, 0)]
        built = ast.JoinedStr | ast.BinOp | ast.IfExp | nodes.Concat | nodes.CondExpr
        assert not any(isinstance(text, built) for text in texts), f"{path}:{texts[0].lineno}"
        if texts and all(isinstance(text, ast.Constant | nodes.Const) for text in texts):
            found.add(tuple(text.value for text in texts))
    return found


@each_language
def test_a_catalogue_holds_exactly_the_marked_messages(code, marked):
    held = {forms(message.id) for message in messages(code)}
    assert marked - held == set(), "Run make messages, and translate these."
    assert held - marked == set(), "Run make messages."
    assert not read(TRANSLATIONS / f"{code}.po").obsolete


@each_language
def test_every_message_is_translated_and_keeps_its_places(code):
    for message in messages(code):
        assert not message.fuzzy, message.id
        english = forms(message.id)[-1]
        for text in forms(message.string):
            assert text, message.id
            assert set(PLACE.findall(text)) == set(PLACE.findall(english)), message.id
            # A lone percent sign would fail as the places are filled.
            assert "%" not in PLACE.sub("", text).replace("%%", ""), message.id


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
def test_make_messages_is_quiet_and_finds_the_same_messages(tmp_path):
    for name in ("rbac_admin", "templates"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("*.pyc"))
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    tools = [f"BIN={Path(sys.executable).parent}", "VENV=.", "--assume-old=.run"]
    command = ["make", "--no-print-directory", "messages", *tools]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")

    def lines(path):
        return [line for line in path.read_bytes().splitlines() if b"Generated-By" not in line]

    for ours in TRANSLATIONS.glob("*.po"):
        assert lines(tmp_path / "rbac_admin/translations" / ours.name) == lines(ours)


@pytest.mark.parametrize(
    ("accepted", "tag", "title"),
    [
        ("zh", "zh-Hans", "登录"),
        ("zh-CN,zh;q=0.9,en;q=0.8", "zh-Hans", "登录"),
        ("zh-TW", "zh-Hans", "登录"),
        ("fr, ZH-Hant-HK;q=0.5", "zh-Hans", "登录"),
        ("en-GB, zh;q=0.9", "en", "Sign in"),
        ("zh;q=0", "en", "Sign in"),
        ("fr", "en", "Sign in"),
        ("", "en", "Sign in"),
    ],
)
def test_the_language_follows_the_browser(standalone, accepted, tag, title):
    page = parse(standalone.client().get("/sign-in", headers={"Accept-Language": accepted}).text)
    assert next(page.all("html")).attributes["lang"] == tag
    assert next(page.all("title")).text.startswith(title)


def test_the_switch_beats_the_browser_and_ignores_an_unknown_language(standalone):
    client = standalone.client()
    for chosen, browser, shown in [
        ("zh_Hans", "en", "登录名"),
        ("../xx", "en", "登录名"),
        ("en", "zh", "Sign-in name"),
    ]:
        post(client, "/preferences", {"language": chosen})
        assert shown in client.get("/sign-in", headers={"Accept-Language": browser}).text


def test_a_hosts_flask_babel_and_ours_leave_each_other_alone(host, tmp_path):
    german = Catalog("de")
    german.add("Roles", "Rollen")
    (folder := tmp_path / "de" / "LC_MESSAGES").mkdir(parents=True)
    with (folder / "messages.mo").open("wb") as file:
        write_mo(file, german)
    app = host.app
    flask_babel.Babel(
        app, default_translation_directories=str(tmp_path), locale_selector=lambda: "de"
    )
    theirs = "<nav>{{ _('Roles') }} {{ _('Users') }}</nav>"
    wrapper = DictLoader({"rbac/base.html": theirs + "{% block rbac_body %}{% endblock %}"})
    app.jinja_env.loader = ChoiceLoader([wrapper, app.jinja_env.loader])

    @app.get("/shop")
    @public
    def shop():
        return f"{flask_babel.get_locale()} {i18n.language.get()} {render_template_string(theirs)}"

    client = host.apply(rules=[{"to": "user:ann", "allow": "read:rbac"}]).client("ann")
    for headers, heading in [({}, "Roles"), (CHINESE, "角色")]:
        page = parse(client.get("/rbac/roles", headers=headers).text)
        assert next(page.all("h1")).text == heading
        assert next(page.all("nav")).text == "Rollen Users"
        assert client.get("/shop", headers=headers).text == "de en <nav>Rollen Users</nav>"


def test_our_event_details_are_translated_around_a_users_words(standalone):
    installation = standalone.installation
    with standalone.app.app_context(), installation.change() as change:
        change.add_user("password")
        change.allow("user:password", "read:rbac")
    client = standalone.client("password")
    for name in ("password", "nobody"):
        sign_in(standalone.client(), name, "not the right one")
    with standalone.app.app_context():
        for name in ("first run", "end of year"):
            tokens.create_token(installation, "password", name=name)
        links.link(installation, "password", Identity("wechat", "wx1", "o1"), actor="password")
        record_event(installation.database, "password_set", None, "first run")

    def details(headers):
        page = parse(client.get("/audit/events", headers=headers).text)
        spans = (span for cell in page.all("td") for span in cell.all("span"))
        found = [span.text for span in spans if "text-break" in span.attributes.get("class", "")]
        return [re.sub(r"\S+ \(", "ID (", text) for text in found]

    english, chinese = details({}), details(CHINESE)
    assert list(zip(english, chinese, strict=True)) == [
        ("first run", "first run"),
        ("wechat wx1 o1 to password", "wechat wx1 o1 关联到 password"),
        ("ID (end of year) of password", "ID (end of year) of password"),
        ("ID (first run) of password", "password 的令牌 ID (first run)"),
        ("unknown name", "登录名不存在"),
        ("wrong password", "密码错误"),
        ("password", "使用密码"),
        ("password", "password"),
    ]


@pytest.mark.parametrize(
    ("door", "reason", "shown"),
    [
        ("setup", "First run", "首次运行"),
        ("sync", "DingTalk sync, started by ann", "钉钉同步，由 ann 发起"),
        ("sign-in", "First sign-in of wechat 100%s", "wechat 100%s 首次登录"),
        *((door, "First run", "First run") for door in ("page", "api", "code", "command")),
        ("import", "Roles", "Roles"),
    ],
)
def test_only_our_own_reasons_are_translated(host, door, reason, shown):
    with host.app.app_context(), current().change(None, reason, door=door) as change:
        change.allow("user:ann", "read:rbac")
    client = host.client("ann")
    for url in ("/rbac/audit", f"/rbac/audit/entry?revision={change.revision}"):
        assert f">{shown}<" in client.get(url, headers=CHINESE).text
        assert f">{reason}<" in client.get(url).text


@pytest.fixture
def company(tmp_path):
    app = demo.build(tmp_path, PASSWORD)
    yield app
    with app.app_context():
        current().database.engine.dispose()


def texts_on(page):
    for element in page.all():
        if element.tag not in ("code", "pre", "kbd", "script", "textarea"):
            yield from (child for child in element.children if isinstance(child, str))
        yield from filter(None, map(element.attributes.get, SHOWN_ATTRIBUTES))


def data_of(app):
    """What the demo's people typed, and what is recorded of them."""
    with app.app_context():
        installation = current()
        typed = [export(installation.snapshot()), tokens.list_tokens(installation)]
        typed.append(app.extensions["rbac"].reviews.get(1).name)
        with installation.database.reading() as connection:
            entries = find_entries(connection, AuditFilter(), limit=1000)
    typed += [entry.reason for entry in entries if entry.door != "setup"]
    return str(typed)


@pytest.mark.slow
def test_no_page_of_the_demo_shows_english_of_ours_in_chinese(company):
    client = company.test_client()
    sign_in(client, demo.ADMINISTRATOR)
    client.set_cookie("rbac_language", "zh_Hans")
    urls = [*crawl(client, "/", "/search?q=order", examples=3).values(), "/no-such-page"]
    assert len(urls) > 50
    translated = (text for message in messages("zh_Hans") for text in forms(message.string))
    expected = PLACE.sub("", "\n".join([data_of(company), *translated, *NAMES]))
    found = {
        words: url
        for url in urls
        for text in texts_on(parse(client.get(url).text))
        for words in LATIN_WORDS.findall(text)
    }
    unmarked = {
        words: url
        for words, url in found.items()
        if not re.search(rf"(?<![A-Za-z]){words}(?![A-Za-z])", expected)
    }
    assert not unmarked, "\n".join(f"{words} on {url}" for words, url in unmarked.items())
