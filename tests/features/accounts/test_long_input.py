"""A length is tested before the text is worked on."""

import io
import unicodedata

from tests.support.standalone import PASSWORD, post, sign_in

MARKS = "a" + "\u0301" * 20_000 + "\u0316" * 20_000


def test_no_long_name_or_password_is_normalised(staff, monkeypatch):
    ann, lengths, normalize = staff.client("ann"), [], unicodedata.normalize

    def measured(form, text):
        lengths.append(len(text))
        return normalize(form, text)

    monkeypatch.setattr(unicodedata, "normalize", measured)
    for name, password in ((MARKS, PASSWORD), ("ann", MARKS)):
        assert "is wrong" in sign_in(staff.client(), name, password).text
    new = {"password": MARKS, "again": MARKS}
    assert "at most" in post(ann, "/account/of-user?user=bob", new).text
    assert "at most" in post(ann, "/account", {"current": PASSWORD, **new}).text
    assert "not your current" in post(ann, "/account", {"current": MARKS, **new}).text
    assert post(ann, "/account/unlink", {"user": MARKS}).status_code == 303
    assert 0 < max(lengths) <= 1024


def test_a_file_sent_for_a_password_is_no_password(staff):
    assert sign_in(staff.client(), "ann", (io.BytesIO(b"x"), "x.txt")).status_code == 422


def test_a_long_address_is_not_echoed_on_the_way_to_sign_in(staff):
    assert staff.client().get("/users?q=" + "a" * 70_000).location == "/sign-in"
