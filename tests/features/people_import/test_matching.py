"""A row gives what it says to whom it means, and no more."""

import pytest
import sqlalchemy as sa

from tests.support.files import exported, refusal, succeed

ENTRA = "userPrincipalName,displayName,department\n"


@pytest.fixture
def host(make_host):
    return make_host("sqlite://").apply(
        permissions=["restart:server"],
        roles=[{"name": "rep"}, {"name": "payer"}, {"name": "admin", "superuser": True}],
        departments=[{"id": "IT", "name": "IT"}, {"id": "Co", "name": "Co"}],
        users=[{"id": "ann", "name": "Ann"}, {"id": "zoë"}, {"id": "de la rue"}],
        rules=[{"to": "department:IT", "allow": "restart:server"}],
    )


def bring(host, content, *options):
    return succeed(host, "import-people", content, *options)


def users(host):
    return {user["id"]: user for user in exported(host)["users"]}


def restarters(host):
    with host.app.app_context():
        return host.rbac.who_can("restart:server")


def parents(host):
    return {d["id"]: d.get("parent") for d in exported(host)["departments"]}


@pytest.mark.parametrize("limit", [{"domain": "tenant:acme"}, {"objects": "server:1"}])
@pytest.mark.parametrize("options", [(), ("--replace-roles",)])
def test_a_limited_role_is_never_widened(host, limit, options):
    lapsed = {"to": "user:zoë", "role": "rep", "expires": "2001-01-01T00:00:00Z"}
    held = [{"to": f"user:{id}", "role": "rep", **limit} for id in ("ann", "zoë")]
    before = exported(host.apply(assignments=[*held, lapsed]))
    said = bring(host, "id,roles,expires\nann,rep,\nzoë,rep,never", *options).stderr
    assert "stays as it is for: Ann (ann), zoë" in said
    assert exported(host) == before


def test_movers_keep_their_roles_unless_the_file_is_the_whole_truth(host):
    kept = [
        {"to": "department:Co", "role": "payer"},
        {"to": "user:ann", "role": "payer", "domain": "tenant:acme"},
        {"to": "user:ann", "role": "rep"},
        {"to": "user:de la rue", "role": "payer"},
    ]
    taken = [
        {"to": "user:ann", "role": "admin"},
        {"to": "user:zoë", "role": "payer", "expires": "2999-01-01T00:00:00Z"},
    ]
    before = exported(host.apply(assignments=kept + taken))
    content = "id,roles\nann,rep\nzoë,"
    said = bring(host, content).stderr
    assert "their rows lack (2): Ann (ann): admin, payer; zoë: payer" in said
    assert "Not in the file, and left as they are (1): de la rue" in said
    assert exported(host) == before
    assert "no column is read as" in refusal(host, "import-people", "id\nann", "--replace-roles")

    result = bring(host, content, "--replace-roles")
    assert exported(host)["assignments"] == kept
    assert "Losing a role that their rows lack (2): Ann (ann): admin; zoë: payer" in result.stdout
    assert "Keeping a role that their rows lack (1): Ann (ann): payer" in result.stderr
    assert "takes a role from an administrator: Ann (ann)" in result.stderr


def test_a_slash_is_part_of_the_name_where_the_source_has_no_tree(host):
    content = ENTRA + "a@x.org,A,IT/IS\nb@x.org,B,A/P\nc@x.org,C,IT\nd@x.org,D,it/is"
    bring(host, content)
    assert parents(host) == dict.fromkeys(["A/P", "Co", "IT", "IT/IS"])
    assert restarters(host) == ["c@x.org"]
    assert bring(host, content).stdout == "Nothing to change.\n"


@pytest.mark.parametrize(("answer", "parent"), [("path", "IT"), ("name", None)])
def test_a_slash_that_may_give_access_is_asked_about(host, answer, parent):
    content = "id,department\nann,IT/IS"
    assert f"--department-slashes {answer}" in refusal(host, "import-people", content)
    bring(host, content, "--department-slashes", answer)
    assert (parents(host)["IT/IS"], "ann" in restarters(host)) == (parent, bool(parent))


def test_a_path_is_not_asked_about_if_it_gives_nothing_or_the_file_shows_a_tree(host):
    bring(host, "id,department\nann,Co/Sales")
    bring(host, "id,department\nzoë,IT/IS\nann,Co/Sales")
    bring(host, "id,department path\nzoë,IT/Desk")
    assert [parents(host)[id] for id in ("Co/Sales", "IT/IS", "IT/Desk")] == ["Co", "IT", "IT"]
    mixed = ENTRA + "a@x.org,A,Co/Sales\nb@x.org,B,IT/OT"
    assert "--department-slashes" in refusal(host, "import-people", mixed)


@pytest.mark.parametrize("edit", [{"name": "Revenue"}, {"parent": "IT"}, {"parent": None}])
def test_a_renamed_or_moved_department_is_found_by_its_id(host, edit):
    bring(host, "id,department\nann,Co/Sales")
    before = parents(host.apply(departments=[{"id": "Co/Sales", **edit}]))
    bring(host, "id,department\nzoë,Co/Sales\nde la rue,co / sales/North")
    assert users(host)["zoë"]["departments"] == ["Co/Sales"]
    [north] = users(host)["de la rue"]["departments"]
    assert parents(host) == {**before, north: "Co/Sales"}


def test_one_departments_id_that_is_anothers_path_is_not_guessed(host):
    host.apply(departments=[{"id": "IT", "name": "Platform"}, {"id": "7", "name": "IT"}])
    assert '"IT" (7), "Platform" (IT)' in refusal(host, "import-people", "id,department\nann,IT")


@pytest.mark.parametrize(
    ("typed", "meant"), [("ANN", "ann"), ("zoe\u0308", "zoë"), ("de\xa0la rue", "de la rue")]
)
@pytest.mark.parametrize("beside", [False, True])
def test_a_twin_of_an_id_is_asked_about(host, typed, meant, beside):
    before, content = users(host), f"id,phone\n{typed},7\n" + f"{meant},7" * beside
    assert "--similar-ids match" in refusal(host, "import-people", content)
    bring(host, content, "--similar-ids", "match")
    assert users(host) == {**before, meant: {**before[meant], "phone": "7"}}


def test_twins_within_a_file_are_asked_about(host):
    content = "id\nbob\nBob"
    assert '"Bob" is new, but looks like "bob"' in refusal(host, "import-people", content)
    bring(host, content, "--similar-ids", "create")
    assert bring(host, content).stdout == "Nothing to change.\n"


@pytest.mark.parametrize("end", ["", "  "])
def test_quoted_cells_are_kept_as_written(host, end):
    bring(host, f'id,name,phone\nann,"Ann ""Annie"" , PhD"{end},"1"{end}\nzoë,Zoë "Z" ,2')
    assert [users(host)[id]["name"] for id in ("ann", "zoë")] == ['Ann "Annie" , PhD', 'Zoë "Z"']


def test_a_ruoyi_export(host):
    bring(
        host,
        "用户序号,登录名称,用户名称,用户邮箱,帐号状态,最后登录时间,部门名称,部门负责人\n"
        "1,jia,示例甲,jia@example.com,正常,2024-01-02 03:04:05,研发部门,示例乙\n"
        "2,yi,示例乙,yi@example.com,停用,,研发部门,示例乙",
    )
    jia = {"id": "jia", "name": "示例甲", "email": "jia@example.com", "departments": ["研发部门"]}
    assert (users(host)["jia"], users(host)["yi"]["enabled"]) == (jia, False)


def test_an_id_is_read_as_the_host_spells_it(host):
    class Person(host.db.Model):
        id = sa.Column(sa.Integer, primary_key=True)
        name = sa.Column(sa.String(40))

    host.rbac.expose_users(Person, label="name")
    with host.app.app_context():
        host.db.create_all()
        host.db.session.add_all([Person(id=7, name="Sue"), Person(id=8, name="Tom")])
        host.db.session.commit()
    host.apply(users=[{"id": "8"}])
    said = bring(host, "id,roles\n007,rep\n08,rep\n9,rep").stderr
    assert exported(host)["assignments"] == [{"to": f"user:{id}", "role": "rep"} for id in "789"]
    assert 'No user of the app has the id "9"' in said
