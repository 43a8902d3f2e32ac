"""The options that settle what a people file leaves ambiguous."""

from typing import Literal

import msgspec

from rbac_admin.formats.spellings import IfSimilar

# Whether IT/IS is the department IS inside IT, or the name of one department.
Slashes = Literal["path", "name"]
Status = Literal["enabled", "disabled"]

NOTHING = "nothing"
ID_AND_EMAIL = "id+email"
NO_SEPARATOR = "none"


class PeopleOptions(msgspec.Struct, frozen=True, kw_only=True):
    encoding: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    # The heading of each column that is not to be found by its usual names; empty for none.
    columns: dict[str, str] = {}
    # For a heading: a column, ID_AND_EMAIL or NOTHING. A status adds to the file's other statuses.
    read: dict[str, str] = {}
    # The meaning of status words, keyed by the word or by "heading:word".
    statuses: dict[str, Status] = {}
    # The characters that stand between the departments in a cell, or NO_SEPARATOR.
    department_separator: str | None = None
    similar_ids: IfSimilar | None = None
    short_departments: IfSimilar | None = None
    department_slashes: Slashes | None = None
    replace_departments: bool = False
    replace_roles: bool = False

    def stated(self) -> list[tuple[str, str]]:
        """Each heading that an option names, with what it is to be read as."""
        pairs = [(heading, column) for column, heading in self.columns.items() if heading]
        return pairs + [(h, column) for h, use in self.read.items() for column in use.split("+")]
