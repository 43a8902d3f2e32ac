"""Converting between DingTalk's ids and ours."""

import re
from dataclasses import dataclass
from typing import Annotated

import msgspec

from rbac_admin.engine.keys import UNPRINTABLE

# A directory of pupils and parents, which shows up in lists and cannot be read.
HOME_SCHOOL = -7

UserId = Annotated[str, msgspec.Meta(pattern=rf"\A(?=.*\S)[^{UNPRINTABLE}]{{1,128}}\Z")]


@dataclass(frozen=True)
class Ids:
    user_prefix: str
    department_prefix: str

    def user(self, userid: str) -> str:
        return self.user_prefix + userid

    def department(self, number: int) -> str:
        return f"{self.department_prefix}{number}"

    def userid(self, id: str) -> str | None:
        """None for a record that was made under another prefix."""
        return id.removeprefix(self.user_prefix) if id.startswith(self.user_prefix) else None

    def number(self, id: str) -> int | None:
        found = re.fullmatch(re.escape(self.department_prefix) + "(-?[1-9][0-9]*)", id)
        return int(found[1]) if found else None
