"""Driving the example host."""

import html
import re
from contextlib import contextmanager

from werkzeug.datastructures import MultiDict

from examples.host.extensions import rbac

PASSWORD = "only for tests"


def signed_in(app, username):
    client = app.test_client()
    assert (
        client.post("/sign-in", data={"username": username, "password": PASSWORD}).location == "/"
    )
    return client


def order_ids(client):
    return [int(id) for id in re.findall(r'href="/orders/(\d+)"', client.get("/orders").text)]


@contextmanager
def changing(app):
    with app.app_context(), rbac.change() as change:
        yield change


def scopes(app):
    with app.app_context():
        return {scope["name"]: scope for scope in rbac.export()["scopes"]}


def words(response):
    """What a page says, without its tags."""
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", response.text)).split())


def link(response, path):
    """The first link on the page to a path that starts so."""
    return html.unescape(re.search(rf'href="({re.escape(path)}[^"]*)"', response.text)[1])


def confirm(client, preview):
    """Press the button of a preview."""
    assert "Who is affected" in preview.text, words(preview)
    form = preview.text.rpartition("<form ")[2]
    fields = re.findall(r'type="hidden" name="([^"]*)" value="([^"]*)"', form)
    action = html.unescape(re.search(r'action="([^"]*)"', form)[1])
    data = MultiDict((name, html.unescape(value)) for name, value in fields)
    return client.post(action, data=data, follow_redirects=True)
