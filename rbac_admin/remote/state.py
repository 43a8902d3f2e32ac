"""The usual questions, answered from bundles. Each is fetched once, and kept until it ends."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

from rbac_admin.engine import explain
from rbac_admin.engine.bundle import BundledQuestion, BundledSubject
from rbac_admin.engine.check_arguments import ANY, MODEL_CLASSES, validate_check
from rbac_admin.engine.compiler import terms_of
from rbac_admin.engine.keys import quoted
from rbac_admin.engine.keysets import KeySpace
from rbac_admin.engine.plan import ObjectFormula, joined_terms
from rbac_admin.engine.question import Question
from rbac_admin.engine.resolver import Answer
from rbac_admin.engine.subject import Subject
from rbac_admin.remote.held import Held, HeldBundles
from rbac_admin.remote.host_rows import ServiceIds
from rbac_admin.store.state import PolicyState
from rbac_admin.support.errors import SetupError
from rbac_admin.support.i18n import _

# How many answers are remembered for a user, beyond one for each key that some rule speaks of.
_OTHER_KEYS = 20
# Past this many users, as in a report on everyone, a snapshot asks again about the earlier ones.
_MAX_PINNED = 1000


def only_on_the_server(what: str = "That needs the whole policy, which") -> NoReturn:
    raise SetupError(
        f"{what} is kept on the central server (RBAC_SERVER_URL). This app can only check. "
        "Use the server's pages, commands or API."
    )


class RemoteState(PolicyState):
    """Its ``policy`` is the catalogue that came with the last user whom it was asked about."""

    _question_type = BundledQuestion
    _frozen_at = None
    _host_ids: ServiceIds

    def __init__(self, bundles: HeldBundles) -> None:
        self._bundles = bundles
        self._host_ids = bundles.host
        self._pinned: dict[str | None, Held] = {}
        self._last: Held | None = None

    def __getattr__(self, name: str) -> Any:
        """For the parts of a ``PolicyState`` that come with a bundle, or not at all."""
        if name in ("policy", "locator", "regions"):
            return getattr((self._last or self._held(None)).listed, name)
        if name == "_nested":
            return self.policy.nesting.resources
        if name in ("reader", "delegations"):
            only_on_the_server()
        raise AttributeError(name)

    @property
    def revision(self) -> int:
        return (self._last or self._held(None)).revision

    def _held(self, user: str | None) -> Held:
        held = self._pinned.get(user)
        if held is None or (held.ends and held.has_ended()):
            if len(self._pinned) >= _MAX_PINNED:
                self._pinned.clear()
            held = self._pinned[user] = self._bundles.get(user)
        if held is not self._last:
            self._last, self.policy = held, held.listed.policy
        return held

    def subject(self, user: str | None, usual: str = "") -> Subject:
        return self._held(user).subject

    def check(
        self, user: str | None, key: str, domain: object = None, obj: object = None
    ) -> Answer:
        held = self._held(user)
        if type(key) is not str or not (
            obj is None or type(obj) is dict or type(obj) in MODEL_CLASSES
        ):
            validate_check(key, obj)
        if domain is None and obj is None:
            if (answer := held.remembered.get(key)) is None:
                answer = self.question(held.subject, key).answer()
                self._remember(held, held.remembered, key, answer)
            return answer
        if domain is None and not (held.listed.unlinked or self._is_respelled(key, obj)):
            formula = held.object_formulas.get(key)
            if formula is None and key not in held.object_formulas:
                formula = self._object_test(held.subject, key)
                self._remember(held, held.object_formulas, key, formula)
            if formula:
                return formula[1][formula[0](held.subject, None, obj)]
        return self.question(held.subject, key, domain, obj).answer()

    def _is_respelled(self, key: str, obj: object) -> bool:
        if not self._host_ids.exposed:
            return False
        return self._host_ids.of_check(key, None, obj) is not None

    def _remember(self, held: Held, kept: dict[str, Any], key: str, value: object) -> None:
        if key in self.policy.permissions:
            if len(kept) > len(held.subject.bundle.rulings) + _OTHER_KEYS:
                kept.clear()
            kept[key] = value

    def _object_test(self, subject: BundledSubject, key: str) -> ObjectFormula:
        """None if more than the object's own fields can matter."""
        question = BundledQuestion(self.policy, subject, key, self.now(), None, ANY)
        if question.refusal() or key not in self.policy.permissions:
            return None
        if self._nested and subject.bundle.tests_domains(key):
            return None
        return joined_terms(0, terms_of(question.steps(subject), self.policy))

    def question(
        self, subject: Subject, key: str, domain: object = None, obj: object = None
    ) -> Question:
        if not isinstance(subject, BundledSubject):
            only_on_the_server()
        if self._last and self._last.listed.unlinked and not (obj is None and domain is None):
            self._last.listed.refuse_unlinked(key, domain)
        if obj is None or obj is ANY or not self._host_ids.exposed:
            return super().question(subject, key, domain, obj)
        with self._host_ids.beside([obj]):
            return super().question(subject, key, domain, obj)

    @contextmanager
    def among(self, user: str | None, rows: Iterable[object]) -> Iterator[None]:
        self._held(user)
        with self._host_ids.beside(rows), self.remembering():
            yield

    def explain(
        self, user: str | None, key: str, domain: object = None, obj: object = None
    ) -> explain.Decision:
        allowed, reason = self.check(user, key, domain, obj)
        message = _(
            "The reason for %(key)s is %(reason)s. The central server shows the rules behind it.",
            key=quoted(key),
            reason=reason,
        )
        return explain.Decision(allowed, reason, message)

    def _at_most(self, subject: Subject, space: KeySpace) -> int:
        assert isinstance(subject, BundledSubject)
        return space.everything if subject.bundle.superuser else space.mask(subject.bundle.rulings)

    def _sources(self, question: Question) -> tuple[str, ...]:
        assert isinstance(question, BundledQuestion)
        return question.sources()
