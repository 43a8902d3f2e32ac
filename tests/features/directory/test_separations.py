"""A sync that breaks a separation of duties is saved, and says so."""


def test_a_sync_is_warned_and_not_refused(ding, site):
    site.host.apply(
        rules=[{"to": "department:dingtalk:1", "allow": "approve:order"}],
        separations=[{"name": "Orders", "permissions": ["read:order", "approve:order"]}],
    )
    ding.add_user("eve", 2)
    assert "user dingtalk:eve would have both" in site.sync()
    assert site.places("eve") == {"2": False}
