"""Through the API, as on the page, an owner gives a role only to someone whom the app knows."""

from tests.support.api import problem


def test_an_owner_creates_no_user_through_the_api(standalone):
    standalone.apply(
        roles=[{"name": "payer"}, {"name": "other"}],
        users=[{"id": "bob"}],
        owners=[{"to": "user:ann", "role": "payer"}],
    )
    client, headers = standalone.client(), {"Authorization": f"Bearer {standalone.token('ann')}"}

    def give(user, role):
        body = {"to": f"user:{user}", "role": role}
        return client.post("/api/v1/assignments", json=body, headers=headers)

    assert "Nobody has the id" in problem(give("ghost", "payer"), 403)
    assert problem(give("ghost", "other"), 403) == problem(give("bob", "other"), 403)
    assert give("bob", "payer").json["saved"]
    with standalone.app.app_context():
        assert [user["id"] for user in standalone.rbac.export()["users"]] == ["ann", "bob"]
