import logging

import pytest
from aiosmtpd.smtp import AuthResult

from rbac_admin.features.notifications.feature import notify
from rbac_admin.features.notifications.notices import Kind
from rbac_admin.installation import current
from tests.support.receivers import ask, certificate, deliver, mail_server, outbox

pytestmark = pytest.mark.filterwarnings("ignore:Session.login_data", "ignore:Requiring AUTH")


@pytest.fixture
def box():
    with mail_server() as box:
        yield box


@pytest.fixture
def mailer(sender, box):
    return sender(RBAC_SMTP_URL=f"smtp+plain://127.0.0.1:{box.port}")


def test_each_recipient_gets_a_mail_with_the_link(mailer, box):
    ask(mailer, ["ann", "bob"], "月底结账")
    assert deliver(mailer) == {"sent": 2}
    assert sorted(box.recipients) == ["ann@example.com", "bob@example.com"]
    assert box.mail[0]["Subject"] == "Ann Lee asks: 月底结账"
    lines = box.mail[0].get_content().splitlines()
    assert lines == ["The reason: 月底结账", "", "https://app.example.com/rbac/me"]
    assert deliver(mailer) == {}


def test_mail_is_in_the_language_in_which_its_reader_last_saw_the_pages(mailer, box):
    def subjects():
        with mailer.app.app_context(), current().change() as change:
            change.add_role(f"r{len(box.mail)}")
            notify(change, Kind("test", "Audit log", "Audit log").to(["ann", "bob"]))
        deliver(mailer)
        return {mail["To"][:3]: mail["Subject"].isascii() for mail in box.mail[-2:]}

    bob = mailer.client("bob")
    bob.get("/rbac/me", headers={"Accept-Language": "zh-CN"})
    assert subjects() == {"ann": True, "bob": False}
    bob.get("/rbac/me")
    assert subjects() == {"ann": True, "bob": True}


@pytest.mark.parametrize(
    "why",
    ["x\r\nBcc: eve@example.com", "=?utf-8?q?x=0D=0ABcc:_eve@example.com?=", "x\u2028y %(n)s"],
)
def test_peoples_text_makes_no_header_and_no_line(mailer, box, why):
    ask(mailer, why=why)
    deliver(mailer)
    (mail,) = box.mail
    assert (mail["Bcc"], box.recipients) == (None, ["bob@example.com"])
    assert len(mail["Subject"].splitlines()) == 1
    assert len(mail.get_content().splitlines()) == 3


def test_those_who_cannot_get_mail_hold_up_nobody(mailer, box):
    box.refusals = {"full@example.com": "452 Full", "none@example.com": "550 Unknown"}
    mailer.apply(
        users=[
            {"id": "two", "email": "a@example.com, b@example.com"},
            {"id": "off", "email": "off@example.com", "enabled": False},
            *({"id": address[:4], "email": address} for address in box.refusals),
        ]
    )
    ask(mailer, ["two", "off", "full", "none", "stranger", "bob"])
    deliver(mailer)
    assert box.recipients == ["bob@example.com"]
    assert {row.recipient: (row.state, row.fault) for row in outbox(mailer)} == {
        "two": ("skipped", "no_address"),
        "off": ("skipped", "inactive"),
        "full": ("waiting", "status:452"),
        "none": ("failed", "status:550"),
        "stranger": ("skipped", "no_address"),
        "bob": ("sent", None),
    }


@pytest.mark.parametrize("scheme", ["smtp", "smtps"])
@pytest.mark.parametrize(
    ("trusted", "name", "password", "fault"),
    [
        (True, "127.0.0.1", "hush%2Fhush", None),
        (True, "127.0.0.1", "hush-wrong", "sign_in"),
        (False, "127.0.0.1", "hush%2Fhush", "certificate"),
        (True, "127.0.0.2", "hush%2Fhush", "certificate"),
    ],
)
@pytest.mark.slow
def test_tls_is_verified(sender, tmp_path, caplog, scheme, trusted, name, password, fault):
    def check(server, session, envelope, mechanism, given):
        return AuthResult(success=given.password == b"hush/hush", handled=False)

    caplog.set_level(logging.DEBUG, "rbac_admin")
    context, file = certificate(tmp_path, name)
    tls = {"tls_context" if scheme == "smtp" else "ssl_context": context}
    with mail_server(authenticator=check, auth_require_tls=scheme == "smtp", **tls) as box:
        url = f"{scheme}://me:{password}@127.0.0.1:{box.port}"
        host = sender(RBAC_SMTP_URL=url, RBAC_NOTICE_CA_FILE=file if trusted else None)
        ask(host)
        deliver(host)
    assert (outbox(host)[0].fault, len(box.mail)) == (fault, 0 if fault else 1)
    assert not [r for r in caplog.records if r.name != "mail.log" and "hush" in r.getMessage()]


def test_a_server_without_starttls_gets_nothing(sender, box):
    host = sender(RBAC_SMTP_URL=f"smtp://127.0.0.1:{box.port}")
    ask(host)
    deliver(host)
    assert (outbox(host)[0].fault, box.mail) == ("tls", [])


def test_a_server_that_takes_only_oauth_is_a_refused_sign_in(sender, tmp_path):
    context, file = certificate(tmp_path)
    with mail_server(tls_context=context, auth_exclude_mechanism=["LOGIN", "PLAIN"]) as box:
        host = sender(
            RBAC_SMTP_URL=f"smtp://me:hush@127.0.0.1:{box.port}", RBAC_NOTICE_CA_FILE=file
        )
        ask(host)
        deliver(host)
    assert (outbox(host)[0].fault, box.mail) == ("sign_in", [])


def test_mail_goes_to_the_domain_that_the_address_names(mailer, box):
    domains = {
        "straße.example": "xn--strae-oqa.example",
        "STRAẞE.example": "xn--strae-oqa.example",
        "strasse.example": "strasse.example",
        "βόλος.example": "xn--nxasmm1c.example",
        "ΒΌΛΟΣ.example": "xn--nxasmq6b.example",
        "Bücher.example": "xn--bcher-kva.example",
        "例子.中国": "xn--fsqu00a.xn--fiqs8s",
        "a⒈example": None,
        "a..example": None,
        "ü" * 63 + ".example": None,
    }
    users = [{"id": f"u{n}", "email": f"u{n}@{domain}"} for n, domain in enumerate(domains)]
    ask(mailer.apply(users=users), [user["id"] for user in users])
    deliver(mailer)
    expected = [f"u{n}@{domain}" for n, domain in enumerate(domains.values()) if domain]
    assert sorted(box.recipients) == expected


@pytest.mark.parametrize(("code", "words"), [("en", "1 day"), ("zh_Hans", "1天")])
def test_people_read_a_duration_in_words_and_programs_as_written(sender, hook, code, words):
    host = sender(**hook.settings, RBAC_NOTICE_LANGUAGE=code)
    with host.app.app_context(), current().change() as change:
        change.add_role("payer")
        notify(change, Kind("test", "", "For %(duration)s").to(["bob"], duration="1d"))
    deliver(host)
    assert (hook.bodies[0]["text"], hook.bodies[0]["data"]) == (f"For {words}", {"duration": "1d"})
