"""A small company for the tests of the role pages, and a way to use their forms."""

import re
from html import unescape
from urllib.parse import urlencode

from werkzeug.datastructures import MultiDict

from rbac_admin.installation import current

LATER, EARLIER = "2999-01-01T00:00:00Z", "2020-01-01T00:00:00Z"

POLICY = {
    "version": 1,
    "systems": [{"name": "blog"}, {"name": "ci", "domain": "app"}],
    "permissions": [
        {"key": "read:order", "description": "See orders"},
        "edit:order",
        "delete:order",
        {"key": "view:blog.entry", "kind": "page"},
        "edit:blog.entry",
        "run:ci.build",
    ],
    "groups": [{"name": "basics"}],
    "departments": [{"id": "1", "name": "Company"}, {"id": "2", "name": "Sales", "parent": "1"}],
    "users": [
        {"id": "bob", "name": "Bob Ray"},
        {"id": "eve", "name": "Eve Orr", "departments": ["2"]},
        {"id": "gone", "enabled": False},
    ],
    "roles": [
        {"name": "admin", "superuser": True},
        {"name": "auditor"},
        {"name": "blogger", "system": "blog"},
        {"name": "clerk", "inherits": ["viewer"], "description": "Edits orders"},
        {"name": "helpdesk"},
        {"name": "manager", "inherits": ["clerk", "viewer"]},
        {"name": "viewer", "groups": ["basics"]},
    ],
    "rules": [
        {"to": "group:basics", "allow": "view:blog.entry"},
        {"to": "role:auditor", "allow": "read:rbac"},
        {"to": "role:blogger", "allow": "*:blog.*"},
        {"to": "role:clerk", "allow": "edit:order", "expires": LATER},
        {"to": "role:clerk", "allow": "delete:order", "expires": EARLIER},
        {"to": "role:helpdesk", "allow": ["read:rbac", "update:rbac"]},
        {"to": "role:manager", "allow": ["delete:order", "run:ci.build"]},
        {"to": "role:manager", "deny": "delete:order", "objects": "order:7"},
        {"to": "role:viewer", "allow": "read:order"},
    ],
    "assignments": [
        {"to": "user:ann", "role": "admin"},
        {"to": "user:bob", "role": "manager"},
        {"to": "user:cat", "role": "helpdesk"},
        {"to": "user:dan", "role": "auditor"},
        {"to": "user:gone", "role": "viewer"},
        {"to": "department:1", "role": "viewer"},
    ],
}


def url(path, /, **arguments):
    return f"/rbac/{path}?{urlencode(arguments)}".rstrip("?")


def main(response):
    return response.text.partition("<main")[2].partition(">")[2]


def text(html):
    """What a reader sees of a response or a piece of HTML, on one line."""
    html = html if isinstance(html, str) else main(html)
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", html)).split())


def rows(response):
    bodies = re.findall(r"<tbody>(.*?)</tbody>", main(response), re.S)
    return [text(row) for body in bodies for row in re.findall(r"<tr.*?</tr>", body, re.S)]


def links(response, part):
    return [unescape(u) for u in re.findall(r'href="(.*?)"', main(response)) if part in u]


def submit(client, response, holding="", /, **fields):
    """Send the page's first POST form whose HTML holds the text, with its hidden fields."""
    forms = re.findall(r'<form method="post".*?</form>', main(response), re.S)
    form = next(form for form in forms if holding in unescape(form))
    hidden = re.findall(r'<input (?=[^>]*type="hidden")[^>]*?name="(.*?)"[^>]*?value="(.*?)"', form)
    data = MultiDict([(name, unescape(value)) for name, value in hidden if name not in fields])
    data.update(fields)
    return client.post(unescape(re.search(r'action="(.*?)"', form)[1]), data=data)


def confirm(client, preview, **fields):
    assert "Who is affected" in preview.text, text(preview)
    saved = submit(client, preview, **fields)
    assert saved.status_code == 303, text(saved)
    return saved


def state(host):
    with host.app.app_context():
        return current().snapshot()


def can(host, user, key, **where):
    with host.app.app_context():
        return host.rbac.can(user, key, **where)
