"""A contract for ``lint-imports``, which reads each feature's ``requires``."""

import re
from pathlib import Path

from importlinter import Contract, ContractCheck, output

PACKAGE = "rbac_admin.features"


def folder_of(module):
    """``reviews`` for any module of that feature; None for the list and for the core."""
    return module.split(".")[2] if module.startswith(f"{PACKAGE}.") else None


def requires(folder):
    """From the source, since an import against the rules may keep the package from loading."""
    text = Path(*PACKAGE.split("."), folder, "feature.py").read_text(encoding="utf-8")
    return re.findall(r"\w+", "".join(re.findall(r"requires = \((.*?)\)", text, re.DOTALL)))


class Features(Contract):
    def check(self, graph, verbose):
        faults = []
        for module in sorted(graph.find_descendants(PACKAGE)):
            own = folder_of(module)
            for imported in sorted(graph.find_modules_directly_imported_by(module)):
                other = folder_of(imported)
                if imported == PACKAGE or other not in (None, own, *requires(own)):
                    faults.append(f"{module} imports {imported}")
        return ContractCheck(kept=not faults, metadata={"faults": faults})

    def render_broken_contract(self, check):
        for fault in check.metadata["faults"]:
            output.print_error(fault)
