"""A contract for ``lint-imports``, which reads each feature's ``requires``."""

from importlinter import Contract, ContractCheck, output

from rbac_admin.features import FEATURES

PACKAGE = "rbac_admin.features"


def folder_of(module):
    """``reviews`` for any module of that feature; None for the list and for the core."""
    return module.split(".")[2] if module.startswith(f"{PACKAGE}.") else None


class Features(Contract):
    def check(self, graph, verbose):
        allowed = {folder_of(one.__module__): one.requires for one in FEATURES}
        faults = [
            f"{module} is not in the list of features"
            for module in sorted(graph.find_children(PACKAGE))
            if folder_of(module) not in allowed
        ]
        for module in sorted(graph.find_descendants(PACKAGE)):
            own = folder_of(module)
            for imported in sorted(graph.find_modules_directly_imported_by(module)):
                other = folder_of(imported)
                if imported == PACKAGE or other not in (None, own, *allowed.get(own, ())):
                    faults.append(f"{module} imports {imported}")
        return ContractCheck(kept=not faults, metadata={"faults": faults})

    def render_broken_contract(self, check):
        for fault in check.metadata["faults"]:
            output.print_error(fault)
