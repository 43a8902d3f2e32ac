"""The typed keywords of ``Change`` are those that it reads."""

from typing import get_args, get_type_hints

import pytest

from rbac_admin import Change
from rbac_admin.store.kinds import sections

# A feature need not offer its records on the public ``Change``.
SECTIONS = [kind for kind in sections() if kind.is_named]
SECTIONS = [k for k in SECTIONS if k.always_exported or hasattr(Change, f"add_{k.record.KIND}")]


@pytest.mark.parametrize("section", SECTIONS, ids=lambda section: section.section)
@pytest.mark.parametrize("verb", ["add", "update"])
def test_each_keyword_has_a_type(section, verb):
    method = getattr(Change, f"{verb}_{section.record.KIND}")
    [typed] = get_args(get_type_hints(method)["fields"])
    assert typed.__optional_keys__ == section.readers.keys() - {section.id_field}
    assert not typed.__required_keys__
