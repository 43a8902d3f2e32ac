"""Role mining on bitsets. A row is one user's permissions, and a cell is one user's one permission.

A role is a rectangle of cells, so it gives nobody what they lack. Nothing here knows a policy.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import reduce
from heapq import heapify, heappop, heappush
from operator import and_, or_
from typing import NamedTuple

# A progress callback: the cells covered so far, and the total.
Report = Callable[[int, int], None]

# A search for forced roles scans every uncovered cell. When it finds few, one extra role is grown
# greedily per this many cells, so that noisy data does not take quadratic time.
_CELLS_PER_GROWN_ROLE = 150
_SAMPLES_PER_PERMISSION = 8
_MAX_ROUNDS = 4


class Rectangle(NamedTuple):
    users: int
    permissions: int

    @property
    def cells(self) -> int:
        return self.users.bit_count() * self.permissions.bit_count()


def bits(mask: int) -> Iterator[int]:
    digits = f"{mask:b}"[::-1]
    position = digits.find("1")
    while position >= 0:
        yield position
        position = digits.find("1", position + 1)


def mask_of(positions: Iterable[int]) -> int:
    return sum(1 << position for position in positions)


def mine(
    rows: Sequence[int], min_users: int, min_permissions: int, report: Report
) -> list[Rectangle]:
    """Roles of at least that size, the largest first. With both at 1 they cover every cell."""
    if min_users == min_permissions == 1:
        roles = _exact_cover(rows, report)
    else:
        roles = _without_redundant(_Grid(rows, report).cover_the_most(min_users, min_permissions))
    return sorted(roles, key=lambda role: (-role.cells, role))


def _exact_cover(rows: Sequence[int], report: Report) -> list[Rectangle]:
    """Identical users, and identical permissions, are mined as one."""
    users = _twins(rows)
    permissions = _twins(_transposed(list(users)))
    same_users, same_permissions = list(users.values()), list(permissions.values())
    return [
        Rectangle(
            sum(same_users[user] for user in bits(role.users)),
            sum(same_permissions[permission] for permission in bits(role.permissions)),
        )
        for role in _Grid(_transposed(list(permissions)), report).cover_all()
    ]


def _twins(lines: Sequence[int]) -> dict[int, int]:
    """Map each distinct non-empty row or column to the mask of the positions where it occurs."""
    found: dict[int, int] = {}
    for position, line in enumerate(lines):
        if line:
            found[line] = found.get(line, 0) | 1 << position
    return found


def _transposed(lines: Sequence[int]) -> list[int]:
    across = [0] * max((line.bit_length() for line in lines), default=0)
    for position, line in enumerate(lines):
        bit = 1 << position
        for other in bits(line):
            across[other] |= bit
    return across


def _without_redundant(roles: list[Rectangle]) -> list[Rectangle]:
    """Drops each role whose cells the others cover, the smallest first."""
    of_user: dict[int, dict[int, int]] = {}
    for number, role in enumerate(roles):
        for user in bits(role.users):
            of_user.setdefault(user, {})[number] = role.permissions

    def others_cover(number: int, user: int) -> bool:
        left = roles[number].permissions
        for other, permissions in of_user[user].items():
            if other != number:
                left &= ~permissions
        return not left

    kept = []
    for number, role in sorted(enumerate(roles), key=lambda pair: pair[1].cells):
        if all(others_cover(number, user) for user in bits(role.users)):
            for user in bits(role.users):
                del of_user[user][number]
        else:
            kept.append(role)
    return kept


class _Grid:
    """The cells by user and by permission, and those of them that no role covers yet."""

    def __init__(self, rows: Sequence[int], report: Report) -> None:
        self._rows, self._columns = rows, _transposed(rows)
        self._open_rows, self._open_columns = list(rows), list(self._columns)
        # The uncovered cells of each user, and then of each permission.
        self._counts = [line.bit_count() for line in (*rows, *self._columns)]
        self._total = self._left = sum(self._counts[: len(rows)])
        self._report = report
        self._roles: list[Rectangle] = []

    def cover_all(self) -> list[Rectangle]:
        holders = [list(bits(column)) for column in self._columns]
        while self._left:
            before = self._left
            for user in range(len(self._rows)):
                for permission in bits(self._open_rows[user]):
                    if self._open_rows[user] >> permission & 1:
                        self._take_if_forced(self._rows[user], holders[permission])
            # A few forced roles among many cells are not worth another search at once.
            if before - self._left <= before // _CELLS_PER_GROWN_ROLE * 4:
                for _role in range(1 + self._left // _CELLS_PER_GROWN_ROLE):
                    self._grow_the_smallest()
        roles = _without_redundant(self._roles)
        # On unstructured data, one role per permission or per user can make fewer roles.
        if len(roles) > len(self._columns) <= len(self._rows):
            return _without_redundant([self._maximal(1 << p) for p in range(len(self._columns))])
        if len(roles) > len(self._rows):
            return _without_redundant([self._maximal(row) for row in self._rows])
        return roles

    def _take_if_forced(self, row: int, holders: list[int]) -> None:
        """Take the role that a cell forces, if there is one.

        A role is forced if it covers every uncovered cell that could share a role with that cell.

        ``row`` is that of the cell's user, and ``holders`` are the users of its permission.
        """
        rows, open_rows = self._rows, self._open_rows
        needed, shared = 0, row
        for holder in holders:
            if cells := open_rows[holder] & row:
                needed |= cells
                shared &= rows[holder]
                if needed & shared != needed:
                    return
        self._take(self._maximal(shared))

    def _grow_the_smallest(self) -> None:
        if not self._left:
            return
        line = self._counts.index(min(filter(None, self._counts)))
        if line < len(self._rows):
            self._take(self._maximal(self._open_rows[line]))
        else:
            users = self._open_columns[line - len(self._rows)]
            self._take(self._maximal(self._shared_by(bits(users))))

    def cover_the_most(self, min_users: int, min_permissions: int) -> list[Rectangle]:
        """Pick roles greedily. Each must cover as many new cells as the smallest role has.

        Filtering an exact cover would not do: it gives three people who share two permissions, and
        have one more each, a role apiece.
        """
        least = min_users * min_permissions
        for _round in range(_MAX_ROUNDS):
            before = self._left
            found = {self._maximal(seed) for seed in self._seeds(min_users, min_permissions)}
            queue = [(-r.cells, r) for r in found if r.users.bit_count() >= min_users]
            heapify(queue)
            while queue:
                role = heappop(queue)[1]
                columns = self._open_columns
                gain = sum((columns[p] & role.users).bit_count() for p in bits(role.permissions))
                if gain < least:
                    continue
                # A gain only ever falls, so the others need not be worked out again.
                if queue and gain < -queue[0][0]:
                    heappush(queue, (-gain, role))
                    continue
                role = self._trimmed(role)
                users, permissions = role.users.bit_count(), role.permissions.bit_count()
                if users >= min_users and permissions >= min_permissions:
                    self._take(role)
            if self._left == before:
                break
        return self._roles

    def _trimmed(self, role: Rectangle) -> Rectangle:
        """The role without the users and permissions for which it covers no new cell.

        Otherwise everyone in a job would also get a near-duplicate role, made for those who lack
        one of its keys.
        """
        cells = {p: self._open_columns[p] & role.users for p in bits(role.permissions)}
        return Rectangle(reduce(or_, cells.values()), mask_of(p for p in cells if cells[p]))

    def _seeds(self, min_users: int, min_permissions: int) -> set[int]:
        """Candidate roles: the permissions shared by small samples of each permission's users."""
        seeds = set()
        for permission, column in enumerate(self._open_columns):
            holders = list(bits(column))
            if not holders or self._columns[permission].bit_count() < min_users:
                continue
            seeds.add(self._shared_by(holders))
            for size in {2, min_users}:
                starts = range(len(holders) - size + 1)
                for start in starts[:: len(starts) // _SAMPLES_PER_PERMISSION + 1]:
                    seeds.add(self._shared_by(holders[start : start + size]))
        return {seed for seed in seeds if seed.bit_count() >= min_permissions}

    def _shared_by(self, users: Iterable[int]) -> int:
        return reduce(and_, map(self._rows.__getitem__, users))

    def _maximal(self, permissions: int) -> Rectangle:
        """Every user who has these permissions, with all the permissions that they share."""
        users = reduce(and_, map(self._columns.__getitem__, bits(permissions)))
        return Rectangle(users, self._shared_by(bits(users)))

    def _take(self, role: Rectangle) -> None:
        self._roles.append(role)
        for user in bits(role.users):
            self._open_rows[user] &= ~role.permissions
            count = self._open_rows[user].bit_count()
            self._left -= self._counts[user] - count
            self._counts[user] = count
        for permission in bits(role.permissions):
            self._open_columns[permission] &= ~role.users
            self._counts[len(self._rows) + permission] = self._open_columns[permission].bit_count()
        self._report(self._total - self._left, self._total)
