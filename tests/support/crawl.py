"""Finds the pages by following their links."""

from urllib.parse import parse_qs, urlsplit

from tests.support.screens import parse

# These arguments choose what a page is. The others choose what it is about.
_CHOOSING = ("tab", "about")


def crawl(client, *starts, examples=6, within="/"):
    """The URLs of the fullest example of each kind of page, by (endpoint, *choices).

    Fails on a link that does not lead to a page or a download.
    """
    routes = client.application.url_map.bind("localhost")
    queue, queued, fullest = [], {}, {}

    def meet(url):
        parts = urlsplit(url)
        if parts.netloc or not parts.path.startswith(within):
            return
        arguments = parse_qs(parts.query)
        choices = (arguments[name][0] for name in _CHOOSING if name in arguments)
        kind = (routes.match(parts.path)[0], *choices)
        same = queued.setdefault(kind, set())
        if url not in same and len(same) < examples:
            same.add(url)
            queue.append((kind, url))

    for url in starts:
        meet(url)
    for kind, url in queue:
        with client.get(url) as response:
            assert response.status_code in (200, 302, 303), f"{url}: {response.status}"
            if response.status_code != 200 or response.mimetype != "text/html":
                continue
            page = parse(response.text)
        # Fullest by how many different parts it has, not by the length of its lists.
        parts = {(one.tag, one.attributes.get("class")) for one in page.all()}
        fullest[kind] = max(fullest.get(kind, (0, "")), (len(parts), url))
        for link in page.all("a"):
            meet(link.attributes["href"])
    return {kind: url for kind, (_parts, url) in fullest.items()}
