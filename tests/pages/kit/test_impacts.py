"""What a preview says of who is affected."""


def affected(office, role, *holders):
    form = office.open("/assignments/new")
    return form.press("Give role", role=role, holders=list(holders)).card("Who is affected")


def test_a_few_people_are_named_at_once_and_many_are_folded(office):
    few = affected(office, "clerk", "user:bob", "user:aud")
    assert "Bob Ray" in few
    assert "Show who and what" not in few
    office.apply(users=[{"id": f"p{number}"} for number in range(11)])
    many = affected(office, "clerk", *(f"user:p{number}" for number in range(11)))
    assert many.text.startswith("Who is affected 11 people gain 1 permission. Show who and what")


def test_administrative_power_comes_first(office):
    text = affected(office, "helpdesk", "user:bob", "user:aud").text
    assert text.startswith(
        "Who is affected Bob Ray Gains administrative power read:rbac update:rbac"
    )
    assert "aud Gains administrative power update:rbac 2 people gain" in text
    text = affected(office, "root", "user:bob", "user:ann").text
    assert text.startswith("Who is affected Bob Ray Becomes a superuser 1 person gains")


def test_a_handover_comes_first_and_its_sentence_has_names(office):
    office.apply(owners=[{"to": "role:clerk", "role": "auditor"}])
    text = affected(office, "clerk", "user:bob", "user:ann").text
    assert text.index("Is handed auditor") < text.index("1 person gains")
    assert "user Bob Ray" in text
    assert "user bob" not in text
