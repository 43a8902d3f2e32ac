import io
import threading
import time

import pytest
import yaml
from playwright.sync_api import expect

from rbac_admin.features.people_import import importing, uploads
from rbac_admin.features.people_import import views as transfer
from rbac_admin.installation import current
from tests.support.browser import assert_accessible, assert_fits_phone
from tests.support.files import exported, revision, succeed
from tests.support.screens import parse

POLICY = {
    "version": 1,
    "permissions": ["read:order"],
    "roles": [
        {"name": "admin", "superuser": True},
        *({"name": n} for n in ("desk", "look", "员工")),
    ],
    "rules": [
        {"to": "role:desk", "allow": ["read:rbac", "update:rbac"]},
        {"to": "role:look", "allow": "read:rbac"},
        {"to": "role:员工", "allow": "read:order"},
    ],
    "assignments": [
        {"to": "user:ann", "role": "admin"},
        {"to": "user:cat", "role": "desk"},
        {"to": "user:lou", "role": "look"},
    ],
}
GBK = (
    "员工名单\r\n工号,姓名,部门,角色,到期日期\r\n00417,张三,公司/销售部,员工,03/04/2999\r\n".encode(
        "gbk"
    )
)


@pytest.fixture
def desk(make_host):
    return make_host(WTF_CSRF_ENABLED=False).apply(POLICY)


def post(client, path, **data):
    """The page that a write leads to, once its job is over."""
    response = client.post(f"/rbac/transfer/{path}", data=data, follow_redirects=True)
    while "Working on your file" in response.text:
        time.sleep(0.05)
        response = client.get(response.request.url)
    response.job = response.request.args.get("job")
    response.words = parse(response.text).text
    return response


def upload(client, kind, content, **options):
    data = content.encode() if isinstance(content, str) else content
    return post(client, kind, file=(io.BytesIO(data), "<b>.txt"), **options)


def test_a_gbk_file_is_previewed_saved_and_undone(make_host, serve, page, monkeypatch):
    host = make_host().apply(POLICY)
    before, go_on, real = exported(host), threading.Event(), importing.import_people

    def held_up(change, file, progress):
        progress("Held up", 1, 4)
        go_on.wait(60)
        return real(change, file, progress)

    monkeypatch.setattr(importing, "import_people", held_up)
    monkeypatch.setattr(transfer, "_WAIT_SECONDS", 0)
    page.goto(serve(host.app) + "/login?user=ann&next=/rbac/transfer")
    assert_accessible(page)
    assert_fits_phone(page)
    file = {"name": "名单.csv", "mimeType": "text/csv", "buffer": GBK}
    page.get_by_label("CSV or Excel file").set_input_files(file)
    page.get_by_role("button", name="Preview people").click()
    page.get_by_role("progressbar", name="Held up").wait_for()
    go_on.set()
    page.get_by_label("day first: 2999-04-03").check()
    assert_accessible(page)
    page.get_by_role("button", name="Continue").click()
    page.get_by_text("Added user 00417 (name: 张三)").wait_for()
    expect(page.get_by_text("1 person gains 1 permission")).to_be_visible()
    assert_accessible(page)
    assert_fits_phone(page)
    assert exported(host) == before

    page.get_by_label("Reason").fill("New starters")
    page.get_by_role("button", name="Save 5 changes").click()
    page.get_by_role("link", name="Review or undo").click()
    page.get_by_text("New starters").wait_for()
    given = {"to": "user:00417", "role": "员工", "expires": "2999-04-04T00:00:00Z"}
    assert given in exported(host)["assignments"]
    page.get_by_role("button", name="Undo").click()
    page.get_by_role("button", name="Undo the change").click()
    page.get_by_text("was undone").first.wait_for()
    assert exported(host) == before


def test_a_save_is_bound_to_its_preview_on_any_worker(database_url, make_host):
    first = make_host(database_url, WTF_CSRF_ENABLED=False).apply(POLICY)
    other = make_host(database_url, WTF_CSRF_ENABLED=False).client("ann")
    padded = "version: 1\n#" + "x" * 2**21 + "\ngroups: [{name: new}]"
    preview = upload(first.client("ann"), "policy", padded, prune="y")
    assert "Preview of <b>.txt" in preview.words
    first.apply(groups=[{"name": "meanwhile"}])
    moved = post(other, "save", job=preview.job, reason="Ticket 7")
    assert "Someone changed the policy" in moved.words
    assert "Removed group meanwhile" in moved.words
    assert ('value="Ticket 7"' in moved.text, exported(first)["groups"]) == (
        True,
        [{"name": "meanwhile"}],
    )
    assert "was saved" in post(other, "save", job=moved.job).words
    assert exported(first)["groups"] == [{"name": "new"}]
    saved = revision(first)
    for back in (preview, moved):
        assert f"It is change {saved} in the audit log" in post(other, "save", job=back.job).words
    assert "was saved" in post(other, "again", job=moved.job).words
    assert revision(first) == saved


def test_problems_and_options_on_an_in_memory_database(make_host):
    host = make_host("sqlite://", WTF_CSRF_ENABLED=False).apply(POLICY)
    client = host.client("ann")
    assert client.post("/rbac/transfer/people").status_code == 422
    bad = upload(client, "people", "id,roles\n" + "".join(f"u{n},dsk\n" for n in range(150)))
    assert 'row 2, roles There is no role "dsk". Did you mean "desk"?' in bad.words
    assert "row 151, roles" in client.get(bad.request.url + "&page=2").text
    assert post(client, "save", job=bad.job).status_code == 409
    assert post(client, "again", job=bad.job, date_order="sideways").status_code == 400
    assert "no encoding" in post(client, "again", job=bad.job, encoding="rot13").words
    assert "line 1" in upload(client, "policy", '{"version": 1, "\\ud800": 1}').words

    asked = upload(client, "people", "Badge,name\n7,Дмитрий".encode("cp1251"))
    asked = post(client, "again", job=asked.job, encoding="windows-1251")
    preview = post(client, "again", job=asked.job, **{"column.id": "Badge"})
    post(client, "save", job=preview.job)
    assert {"id": "7", "name": "Дмитрий"} in exported(host)["users"]


def test_an_upload_is_guarded_like_any_change(desk):
    before, cat, lou = revision(desk), desk.client("cat"), desk.client("lou")
    assert "needs create:rbac" in upload(cat, "people", "id\nnew").words
    assert "needs your attention" in upload(cat, "people", "id,roles\ncat,admin").words
    assert (
        "needs your attention"
        in upload(desk.client("ann"), "people", "id,enabled\nann,no\ncat,no").words
    )
    anns = upload(desk.client("ann"), "people", "id,roles\ncat,admin")
    assert cat.get(anns.request.url).status_code == 404
    assert post(cat, "save", job=anns.job).status_code == 404
    assert upload(lou, "people", "id\nnew").status_code == 403
    assert 'type="file"' not in lou.get("/rbac/transfer").text
    assert desk.client("nobody").get("/rbac/transfer/policy.yaml").status_code == 403
    assert revision(desk) == before


def test_an_upload_is_not_kept_once_cancelled_or_abandoned(desk, advance):
    def kept():
        with desk.app.app_context(), current().database.reading() as connection:
            return len(connection.execute(uploads.table.select()).all())

    client = desk.client("ann")
    upload(client, "people", "id\nold")
    assert "not saved yet" in client.get("/rbac/transfer").text
    advance(uploads.KEPT_FOR.total_seconds() + 1)
    preview = upload(client, "people", "id\nnew")
    assert kept() == 1
    assert "not saved yet" not in post(client, "cancel", job=preview.job).words
    assert kept() == 0


def test_downloads(desk):
    client = desk.client("ann")
    policy = client.get("/rbac/transfer/policy.yaml").data
    assert policy == succeed(desk, "export").stdout_bytes
    assert client.get("/rbac/transfer/policy.json").json == yaml.safe_load(policy)
    assert "properties" in client.get("/rbac/transfer/policy.schema.json").json
    assert "changes nothing" in upload(client, "policy", policy, prune="y").words
    sample = client.get("/rbac/transfer/people-sample.csv").data
    assert "Added user sample-2" in upload(client, "people", sample).words


def test_an_unknown_layout_is_mapped_by_hand_and_remembered(make_host, serve, page):
    host = make_host().apply(POLICY)
    address = serve(host.app)

    def send(rows):
        page.goto(address + "/login?user=ann&next=/rbac/transfer")
        content = f"Badge,Called,Lage,Spare\n{rows}".encode()
        file = {"name": "hr.csv", "mimeType": "text/csv", "buffer": content}
        page.get_by_label("CSV or Excel file").set_input_files(file)
        page.get_by_role("button", name="Preview people").click()

    def choose(label, option):
        job = page.locator("input[name=job]").first
        previous = job.input_value()
        page.get_by_label(label).select_option(label=option)
        expect(job).not_to_have_value(previous, timeout=30_000)

    send("dee,Dee Sample,here\ncat,Cat Leaver,away")
    choose("Read Badge as", "Id")
    choose("Read Called as", "Name")
    page.get_by_text("Added user dee (name: Dee Sample)").wait_for()
    choose("Read Lage as", "Status: yes is enabled")
    choose("Meaning of here under Lage", "Enabled")
    choose("Meaning of away under Lage", "Disabled")
    page.get_by_role("heading", name="Who is disabled or enabled").wait_for()
    assert_accessible(page)
    assert_fits_phone(page)
    page.get_by_role("button", name="Save 2 changes").click()
    page.get_by_text("Confirm that these people are to lose access.").first.wait_for()
    assert {"id": "cat"} in exported(host)["users"]
    page.get_by_label("I have checked who loses access").check()
    page.get_by_role("button", name="Save 2 changes").click()
    page.get_by_role("link", name="Review or undo").wait_for()
    assert {"id": "cat", "name": "Cat Leaver", "enabled": False} in exported(host)["users"]

    send("eve,Eve Leaver,away")
    page.get_by_text("Added user eve (name: Eve Leaver; enabled: no)").wait_for()
    page.get_by_role("button", name="Forget the choices").click()
    page.get_by_text("No column is headed").wait_for()


def test_choices_are_kept_for_the_same_headings_only(database_url, make_host):
    client = make_host(database_url, WTF_CSRF_ENABLED=False).apply(POLICY).client("ann")
    first = upload(client, "people", "id,Badge,Status\n1,a,Active")
    assert post(client, "again", job=first.job, **{"use.0": "sideways"}).status_code == 400
    table = {"use.0": "id", "use.1": "id", "use.2": "enabled", "word.2.0": "disabled"}
    assert (
        "was saved"
        in post(client, "save", job=post(client, "again", job=first.job, **table).job).words
    )
    assert "user b (enabled: no)" in upload(client, "people", "Status,badge,id\nActive,b,2").words
    assert "Added user 2" in upload(client, "people", "id,Badge\n2,b").words


def test_a_preview_shows_what_an_owner_is_handed(desk):
    text = "version: 1\nowners: [{to: 'user:lou', role: 员工}]"
    words = upload(desk.client("ann"), "policy", text).words
    assert "Is handed" in words
    assert "read:order" in words


def test_movers_are_named_in_the_readers_language_and_lose_roles_on_request(make_host, serve, page):
    host = make_host().apply(POLICY).apply(users=[{"id": "lou", "name": "Lou Mover"}])
    page.goto(serve(host.app) + "/login?user=ann&next=/rbac/transfer")
    content = "id,roles,enabled\nlou,员工,\nnew,,".encode()
    file = {"name": "hr.csv", "mimeType": "text/csv", "buffer": content}
    page.get_by_label("CSV or Excel file").set_input_files(file)
    page.get_by_role("button", name="Preview people").click()
    keeping = page.get_by_role("listitem").filter(has_text="Keeping a role")
    expect(keeping).to_contain_text("Lou Mover (lou): look")
    expect(page.get_by_role("listitem").filter(has_text="Not in the file")).to_contain_text("cat")
    assert_accessible(page)
    assert_fits_phone(page)

    page.get_by_text("Change how the file is read").click()
    page.get_by_label("Take away roles that their rows do not list").check()
    page.get_by_role("button", name="Preview again").click()
    page.get_by_label("I have checked who loses access").wait_for()
    page.get_by_text("Added as enabled").wait_for()
    page.context.add_cookies([{"name": "rbac_language", "value": "zh_Hans", "url": page.url}])
    page.reload()
    expect(page.get_by_text("Added as enabled")).to_have_count(0, timeout=30_000)
    page.locator("input[name=confirmed]").check()
    page.locator("input[name=confirmed]").press("Enter")
    page.locator("a[href*='/audit/']").wait_for()
    assert [a["role"] for a in exported(host)["assignments"] if a["to"] == "user:lou"] == ["员工"]


def test_what_an_edited_export_lacks_is_named_with_the_way_to_remove_it(desk):
    edited = exported(desk)
    edited["assignments"].remove({"to": "user:lou", "role": "look"})
    content, client = yaml.safe_dump(edited), desk.client("ann")
    said = succeed(desk, "apply", content).stderr
    assert all(word in said for word in ("--prune", "lou", "look"))
    unchanged = upload(client, "policy", content)
    assert "Not in the file 1" in unchanged.words
    assert "Preview removing what the file lacks" in unchanged.words
    preview = post(client, "again", job=unchanged.job, switches=1, prune=1)
    post(client, "save", job=preview.job)
    assert exported(desk) == edited
    assert succeed(desk, "apply", content).stderr == ""


def test_a_twin_in_a_policy_file_is_asked_about(desk):
    client = desk.client("ann")
    asked = upload(client, "policy", "version: 1\nrules: [{to: 'user:Lou', deny: 'read:order'}]")
    assert "the same person" in asked.words
    post(client, "save", job=post(client, "again", job=asked.job, similar_ids="match").job)
    assert {"to": "user:lou", "deny": ["read:order"]} in exported(desk)["rules"]
