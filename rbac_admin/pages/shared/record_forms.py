"""What the forms for a role, a group, a permission and a system have in common."""

from collections.abc import Callable
from typing import Generic, TypeVar

from werkzeug import Response
from wtforms import HiddenField
from wtforms.validators import Optional
from wtforms.widgets import TextArea

from rbac_admin.changes.transaction import Transaction
from rbac_admin.pages import kit
from rbac_admin.pages.kit import stale_edits
from rbac_admin.pages.kit.saving import Destination
from rbac_admin.pages.shared import history
from rbac_admin.queries.audit import AuditFilter
from rbac_admin.store.rows import R
from rbac_admin.support.i18n import N_, _


class _Paragraph(kit.TextField):
    widget = TextArea()

    def process_formdata(self, valuelist: list[object]) -> None:
        super().process_formdata(valuelist)
        self.data = self.data.replace("\r\n", "\n")


class DetailsForm(kit.Form):
    description = _Paragraph(
        N_("Description"),
        [Optional()],
        description=N_("In plain words, for the people who will give it out."),
        render_kw={"rows": 2},
    )
    reason = kit.ReasonField()
    seen = HiddenField()


F = TypeVar("F", bound=kit.Form)


class Editor(Generic[R, F]):
    """A form with ``seen`` over a stored record. Saving is a conflict if that changed meanwhile."""

    def __init__(self, record: R, form_class: type[F]) -> None:
        self.record = record
        self.form: F = form_class(obj=record, seen=stale_edits.token(record))

    def save(
        self,
        update: Callable[[Transaction], object],
        *,
        to: Destination = None,
        confirm: kit.Confirm | None = None,
    ) -> Response | None:
        """As ``kit.save``; None also if the form was not sent or is not valid."""
        if not self.form.validate_on_submit():
            return None

        def fill(change: Transaction) -> None:
            change.expect(self.record, stale_edits.version_of(self.record))
            update(change)

        done = _("The changes were saved.")
        saved = kit.save(fill, form=self.form, done=done, to=to, confirm=confirm)
        stale_edits.allow_saving_over(self.form, self.record)
        return saved


def history_of(target: str) -> history.History:
    return history.recent(AuditFilter(target=target), before=history.cursor())


def new_name(old: str, typed: str) -> str:
    """The field strips white space, which must not rename something whose name has some."""
    return old if typed == old.strip() else typed


def confirm_deletion(
    remove: Callable[[Transaction], object], name: str, text: str, to: str
) -> Response:
    """Show what a deletion takes away, and make it once that is confirmed."""
    confirm = kit.Confirm(_("Delete %(name)s?", name=name), _("Delete"), text, danger=True)
    done = _("%(name)s was deleted. This can be undone from the audit log.", name=name)
    return kit.save(remove, done=done, to=to, confirm=confirm)
