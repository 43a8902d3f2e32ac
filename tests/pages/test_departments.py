"""The tree of departments, their people, and what they give."""


def test_the_tree_opens_on_demand_and_is_searched(office):
    page = office.open("/departments")
    assert page.links("/departments/show") == ["Company", "Engineering", "Sales"]
    assert "Sales North 1 member 1 rule" in office.open("/departments/children", id="20")
    assert "Sales North" in page.follow("Beneath Sales")
    assert "Sales North in Sales" in office.open("/departments", q="NORTH")
    assert office.open("/departments/show", id="99").status == 404


def test_a_wide_branch_is_cut_short_and_says_so(office):
    with office.change() as change:
        for n in range(120):
            change.add_department(f"shop{n:03}", parent="21")
    branch = office.open("/departments/children", id="21")
    assert len(branch.links("/departments/show")) == 100
    assert "shop119" in branch.follow("Show all 120").follow("Page 3")


def test_creating_renaming_moving_and_deleting(office):
    form = office.open("/departments/show", id="10").follow("New department inside")
    assert "already exists" in form.press("Create department", name="Web", id="11")
    form.press("Create department", name="Web Team")
    form = office.open("/departments/show", id="10").follow("New department inside")
    page = form.press("Create department", name="Web Team")
    page = page.follow("Rename").press("Save", name="Web")
    assert office.state.policy.departments["web-team-2"].name == "Web"
    assert office.state.policy.departments_above("web-team") == ["web-team", "10", "1"]
    page.press("Delete").press("Delete")
    assert "web-team-2" not in office.state.policy.departments

    move = office.open("/departments/show", id="10").follow("Move")
    assert "cycle: 10 → 11 → 10" in move.press("Preview", parent="11")
    preview = move.press("Preview", parent="20")
    assert "1 person gains" in preview
    assert not office.can("engineer", "delete:order")
    preview.press("Move")
    assert office.can("engineer", "delete:order")
    assert "Someone else changed" in move.press("Preview", parent="")

    refused = office.open("/departments/show", id="11").press("Delete")
    assert "It is used by the membership of user engineer" in refused


def test_members_and_leaders(office):
    page = office.open("/departments/show", id="20")
    page = page.follow("Add people").press("Add", users=["bob", "sales-lead"]).press("Add")
    assert office.holdings("sales-lead").memberships[0].leader
    team_order = {"dept": "21", "owner": "x"}
    assert not office.can("bob", "read:order", obj=team_order)
    stale = page.row("Bob Ray")
    page = stale.press("Make leader").press("Make leader")
    assert office.can("bob", "read:order", obj=team_order)
    assert "Someone else changed" in stale.press("Remove from the department")
    page.row("Bob Ray").press("Remove from the department").press("Remove")
    assert not office.can("bob", "delete:order")
    assert "Removed the membership of user Bob Ray in department Sales" in page.follow("History")


def test_what_a_department_and_its_leaders_get(office):
    page = office.open("/departments/access", id="21")
    assert "senior Sales" in page.row("senior")
    assert "embargoed" in page.card("Rules 1")
    assert all(key in page.card("Rules from above") for key in ("own-orders", "post:comment"))
    assert "team-orders" not in page
    leaders = office.open("/departments/access", id="20", leaders=1)
    assert "team-orders" in leaders.card("Rules 1")
    leaders = leaders.press("Give role", role="auditor").press("Give role")
    assert office.can("sales-lead", "read:rbac")
    assert not office.can("seller", "read:rbac")
    leaders.press("auditor is active").press("Switch off")
    assert not office.can("sales-lead", "read:rbac")


def test_what_everyone_holds(office):
    page = office.open("/departments")
    assert "post:comment" in page.follow("Everyone signed in")
    page.follow("Visitors not signed in").press("Give role", role="staff").press("Give role")
    assert office.can(None, "view:portal.apps")
    assert not office.can("bob", "view:portal.apps")


def places(office, user):
    return {one.department: one.leader for one in office.holdings(user).memberships}


def test_a_person_is_moved_in_one_change(office):
    office.apply(users=[{"id": "bob", "leads": ["20"]}])
    before = office.state.revision
    form = office.open("/users/details", id="bob").follow("Move Bob Ray from Sales")
    assert "another department" in form.press("Move", department="20")
    assert form.press("Move", department="nowhere").status == 422
    preview = form.press("Move", department="1")
    assert "Loses" in preview
    assert "Bob Ray was moved." in preview.confirm()
    assert (places(office, "bob"), office.can("bob", "delete:order")) == ({"1": False}, False)

    assert form.press("Move", department="1").redirected_to
    assert "Bob Ray is no longer in Sales" in form.press("Move", department="21")
    assert office.state.revision == before + 1

    row = office.open("/departments/show", id="1", q="bob").row("Bob Ray")
    form = row.visit(row.hrefs("/members/move")[0])
    form.submit("members/move", department="20", leader="y").confirm()
    assert places(office, "bob") == {"20": True}


def test_a_move_is_guarded_and_leaves_a_directorys_members_alone(office):
    office.add_directory()
    office.apply(users=[{"id": "bob", "departments": ["1"]}])
    before = office.state.revision

    def move(user, old, new, by="ann"):
        form = office.open("/members/move", by, user=user, **{"from": old})
        return form.press("Move", department=new)

    assert not office.open("/users/details", id="ding").hrefs("/members/move")
    assert "come from the directory" in move("ding", "d1", "20")
    assert move("bob", "1", "20", by="help").status == 422
    assert office.open("/members/move", user="bob", **{"from": "20"}).status == 404
    assert office.state.revision == before
