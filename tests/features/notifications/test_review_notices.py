from datetime import timedelta

from rbac_admin.support import clock
from tests.support.receivers import deliver
from tests.support.reviews import Firm

DAY = 86400


def test_reviewers_are_told_at_the_start_and_only_those_who_wait_again(sender, hook, advance):
    firm = Firm(sender(**hook.settings))

    def told():
        deliver(firm.host)
        found = [(body["type"], body["recipients"]) for body in hook.bodies[len(seen) :]]
        seen.extend(found)
        return found

    seen, due = [], clock.now() + timedelta(days=20)
    firm.start("Nobody can review it", roles=["root"], due=due)
    firm.close(firm.start("Closed early", roles=["blogger"], due=due).id)
    assert told() == [("review.started", ["boss"])]
    review = firm.start("Q4", roles=["payer", "muted"], due=due)
    assert told() == [("review.started", ["ann", "lea", "olga"])]
    firm.answer(review, "cy", "muted", "lea")
    assert told() == [("review.referred", ["ann"])]
    advance(16 * DAY)
    assert told() == []
    advance(2 * DAY)
    assert [told(), told()] == [[("review.due", ["ann", "olga"])], []]
