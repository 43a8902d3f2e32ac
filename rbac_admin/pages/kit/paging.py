"""Searching and paging a list by the query string."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from rbac_admin.pages.kit import urls
from rbac_admin.queries.paging import Found
from rbac_admin.queries.users import MAX_SEARCH
from rbac_admin.store.text_search import folded

T = TypeVar("T")

PAGE_SIZE = 50
# Its offset still fits every database's integers.
_LAST_PAGE = 10**6


@dataclass(frozen=True)
class Page(Generic[T]):
    """One page of a list. Iterating gives its items."""

    items: Sequence[T]
    number: int
    size: int
    total: int
    # The query argument that holds the number.
    argument: str

    def __iter__(self) -> Iterator[T]:
        return iter(self.items)

    def __len__(self) -> int:
        return len(self.items)

    @property
    def pages(self) -> int:
        return max(1, -(-self.total // self.size))

    @property
    def offset(self) -> int:
        return (self.number - 1) * self.size

    @property
    def last(self) -> int:
        return min(self.offset + self.size, self.total)

    def holding(self, items: Iterable[Any]) -> "Page[Any]":
        return replace(self, items=list(items))

    def nearby(self) -> Iterator[int | None]:
        """The page numbers worth a link, with None for each gap."""
        wanted = {1, self.number - 1, self.number, self.number + 1, self.pages}
        previous = 0
        for number in sorted(n for n in wanted if 1 <= n <= self.pages):
            if number > previous + 1:
                yield previous + 1 if number == previous + 2 else None
            yield number
            previous = number


def _asked_number(argument: str) -> int:
    try:
        return min(max(int(urls.argument(argument)), 1), _LAST_PAGE)
    except ValueError:
        return 1


def window(total: int, size: int = PAGE_SIZE, argument: str = "page") -> Page[Any]:
    """The asked-for page, still empty: query by its ``offset`` and ``size``, then ``holding``."""
    first: Page[Any] = Page((), 1, size, total, argument)
    return replace(first, number=min(_asked_number(argument), first.pages))


def fetch_page(
    query: Callable[[int, int], Found[T]], size: int = PAGE_SIZE, argument: str = "page"
) -> Page[T]:
    """The asked-for page of ``query(offset, size)``; the last page, if there are fewer."""
    offset = (_asked_number(argument) - 1) * size
    rows, total = query(offset, size)
    page = window(total, size, argument)
    return page.holding(rows if page.offset == offset else query(page.offset, size).rows)


def paginate(items: Sequence[T], size: int = PAGE_SIZE, argument: str = "page") -> Page[T]:
    page = window(len(items), size, argument)
    return page.holding(items[page.offset : page.last])


def matching(items: Iterable[T], query: str, text: Callable[[T], str] = str) -> list[T]:
    """The items whose text holds every word of the query, whatever its case and accents."""
    found = list(items)
    for word in dict.fromkeys(folded(query[:MAX_SEARCH]).split()):
        found = [item for item in found if word in folded(text(item))]
    return found
