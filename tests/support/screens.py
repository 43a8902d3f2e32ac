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

    def having(self, attribute):
        return [element for element in self.all() if attribute in element.attributes]

    def mentions(self, words):
        """Whether the words are in its text, or in any attribute or field (name=value) inside."""
        values = [v for element in (self, *self.all()) for v in element.attributes.values()]
        fields = (field.attributes for field in self.having("name"))
        values += [f"{given['name']}={given.get('value')}" for given in fields]
        return words in self.text or any(words in (value or "") for value in values)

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
        self.html = response.text
        if element is None:
            element = parse(response.text)
            element = next((main.parent for main in element.all("main")), element)
        self.element, self.text = element, element.text

    def __contains__(self, text):
        return text in self.text

    def __repr__(self):
        return f"<{self.status} {self.text}>"

    @property
    def redirected_to(self):
        """Where a form that was accepted sent the browser, or None."""
        first = (*self.response.history, self.response)[0]
        return first.location if first.status_code == 303 else None

    @property
    def rows(self):
        """The text of each row in the body of each table."""
        return [row.text for body in self.element.all("tbody") for row in body.all("tr")]

    @property
    def problem(self):
        """Why a form was refused."""
        return self.element.having("data-problem")[0].text

    def values(self, name):
        """The value of each control with this name."""
        controls = (control.attributes for control in self.element.having("name"))
        return [given["value"] for given in controls if given["name"] == name and "value" in given]

    def hrefs(self, part=""):
        """The address of each link that has this part."""
        found = (a.attributes["href"] for a in self.element.all("a"))
        return [address for address in found if part in address]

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
        return self.visit(link.attributes["href"])

    def visit(self, address):
        return look(self.client, address)

    def press(self, label, /, **typed):
        """Send the form of the first button with this label, or with this value."""
        buttons = self.element.all("button")
        form = button = next(b for b in buttons if label in (b.label, b.attributes.get("value")))
        while form.tag != "form":
            form = form.parent
        data = filled_in(form, button)
        for name, value in typed.items():
            assert any(control.attributes.get("name") == name for control in form.all()), name
            data.setlist(name, value if isinstance(value, list) else [value])
        action = form.attributes["action"]
        if form.attributes.get("method") == "post":
            return send(self.client, action, data)
        return Screen(self.client, self.client.get(action, query_string=data))

    def submit(self, mentioning="", /, **fields):
        """Post the first form that mentions these words, with only its hidden fields and these.

        Unlike ``press``, it can send what no control offers, as a script on the page might.
        """
        posts = (f for f in self.element.all("form") if f.attributes.get("method") == "post")
        form = next(form for form in posts if form.mentions(mentioning))
        inputs = (control.attributes for control in form.all("input"))
        hidden = [given for given in inputs if given.get("type") == "hidden"]
        data = MultiDict(
            (g["name"], g.get("value") or "") for g in hidden if g["name"] not in fields
        )
        data.update(fields)
        return send(self.client, form.attributes["action"], data)

    def confirm(self, **fields):
        """Save the change that this page previews."""
        assert "Who is affected" in self, self
        saved = self.submit(**fields)
        assert saved.redirected_to, saved
        return saved


def filled_in(form, button):
    """What the form sends as it stands, when this button is pressed."""
    return MultiDict(_values(form, button))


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
    return Screen(client, client.get(path, query_string=arguments or None, follow_redirects=True))


def send(client, path, data=None):
    """Post without opening the form first."""
    return Screen(client, client.post(path, data=data, follow_redirects=True))
