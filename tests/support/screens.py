"""Reads pages and presses their buttons as a browser without scripts would."""

from html.parser import HTMLParser

from werkzeug.datastructures import MultiDict

_VOID = {"input", "img", "link", "meta", "hr", "br", "wbr"}


class Element:
    def __init__(self, tag, attributes, parent):
        self.tag, self.attributes, self.parent, self.children = tag, dict(attributes), parent, []

    def all(self, *tags):
        for child in self.children:
            if isinstance(child, Element) and child.tag != "template":
                if not tags or child.tag in tags:
                    yield child
                yield from child.all(*tags)

    @property
    def text(self):
        parts = (part if isinstance(part, str) else part.text for part in self.children)
        return " ".join(" ".join(parts).split())

    @property
    def label(self):
        return self.attributes.get("aria-label") or self.text


class _Parser(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.root = self.open = Element("", (), None)
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        element = Element(tag, attributes, self.open)
        self.open.children.append(element)
        if tag not in _VOID:
            self.open = element

    def handle_endtag(self, tag):
        assert tag == self.open.tag, f"<{self.open.tag}> is closed by </{tag}>"
        self.open = self.open.parent

    def handle_data(self, data):
        self.open.children.append(data)


def parse(html):
    return _Parser(html).root


class Screen:
    """The main part of a page with its messages, or one row or card of it."""

    def __init__(self, client, response, element=None):
        self.client, self.response, self.status = client, response, response.status_code
        if element is None:
            element = parse(response.text)
            element = next((main.parent for main in element.all("main")), element)
        self.element, self.text = element, element.text

    def __contains__(self, text):
        return text in self.text

    def __repr__(self):
        return f"<{self.status} {self.text}>"

    def _parts(self, *tags):
        return [Screen(self.client, self.response, part) for part in self.element.all(*tags)]

    def row(self, start):
        (found,) = (row for row in self._parts("tr") if f" {row.text} ".startswith(f" {start} "))
        return found

    def card(self, title):
        return next(card for card in self._parts("section") if card.text.startswith(title))

    def links(self, part):
        return [a.text for a in self.element.all("a") if part in a.attributes["href"]]

    @property
    def controls(self):
        return [control.label for control in self.element.all("a", "button")]

    def follow(self, label):
        link = next(a for a in self.element.all("a") if a.label == label)
        return Screen(self.client, self.client.get(link.attributes["href"], follow_redirects=True))

    def press(self, label, /, **typed):
        """Send the form of the first button with this label, or with this value."""
        buttons = self.element.all("button")
        form = button = next(b for b in buttons if label in (b.label, b.attributes.get("value")))
        while form.tag != "form":
            form = form.parent
        data = MultiDict(_values(form, button))
        for name, value in typed.items():
            assert any(control.attributes.get("name") == name for control in form.all()), name
            data.setlist(name, value if isinstance(value, list) else [value])
        action = form.attributes["action"]
        if form.attributes.get("method") == "post":
            return Screen(self.client, self.client.post(action, data=data, follow_redirects=True))
        return Screen(self.client, self.client.get(action, query_string=data))


def _values(form, button):
    for control in [*form.all("input", "select"), button]:
        given = control.attributes
        if "name" not in given:
            continue
        if control.tag == "select":
            options = [option.attributes for option in control.all("option")]
            yield given["name"], next((o for o in options if "selected" in o), options[0])["value"]
        elif given.get("type") not in ("checkbox", "radio") or "checked" in given:
            yield given["name"], given.get("value") or ""


def look(client, path, /, **arguments):
    return Screen(client, client.get(path, query_string=arguments, follow_redirects=True))
