"""Nothing that a planner entered is lost, and nobody else sees it."""

import random

from dashboard import ROOT, Server
from playwright.sync_api import expect

import snrx
from snrx.core.plan.link import plan_from_link

DATA = ROOT / "tests/data"


def copied_link(screen):
    screen.press("Copy link")
    expect(screen.page.get_by_text("Link copied.")).to_be_visible()
    return screen.page.evaluate("navigator.clipboard.readText()")


def test_undo_and_redo_take_a_drag_as_one_step(screen):
    screen.fill({"Alpha": 0.1})
    slider = screen.field("Mean slider")
    slider.focus()
    for _ in range(5):
        slider.press("ArrowLeft")
    screen.settle()
    assert screen.field("Mean").input_value() == "0.65"
    slider.press("Control+z")
    screen.settle()
    assert [screen.field(name).input_value() for name in ("Mean", "Alpha")] == ["0.7", "0.1"]
    screen.press("Undo")
    assert screen.headline.startswith("342 runs")
    screen.press("Redo", "Redo")
    assert screen.field("Mean").input_value() == "0.65"


def test_a_link_and_a_file_restore_options_and_a_brought_design(screen, visit, server, tmp_path):
    screen.press("Compare", "Pin current plan", "Design")
    screen.upload("Upload design", DATA / "design-files/european-excel.csv")
    expect(screen.field("Factor 1 name")).to_have_value("Gelände")
    screen.settle()
    link = copied_link(screen)
    (tmp_path / "saved.toml").write_bytes(screen.download("Save"))
    plan = snrx.load_plan(tmp_path / "saved.toml")
    assert plan == plan_from_link(link)
    assert len(plan.options) == 1

    by_link, by_file = visit(link), visit(server.url)
    assert by_file.headline.startswith("342 runs"), "another user's plan is not shown"
    by_file.upload("Open", tmp_path / "saved.toml")
    for other in (by_link, by_file):
        expect(other.field("Factor 1 name")).to_have_value("Gelände")
        other.settle()
        assert other.headline == screen.headline
        assert other.download("Save") == (tmp_path / "saved.toml").read_bytes()


def test_the_version_1_link_opens_whole(visit, server, tmp_path):
    link = (DATA / "version-1-link.txt").read_text().strip()
    screen = visit(server.url + link[link.index("#") :])
    (tmp_path / "saved.toml").write_bytes(screen.download("Save"))
    assert snrx.load_plan(tmp_path / "saved.toml") == snrx.load_plan(DATA / "version-1.toml")


def test_a_damaged_link_is_explained_on_a_usable_page(visit, server):
    screen = visit(f"{server.url}#plan=eJyrVipLLSrOzM9T")
    assert "damaged" in screen.text(".toast")
    assert screen.headline.startswith("342 runs")


def test_a_plan_too_large_for_a_link_offers_the_file(screen, tmp_path):
    notes = random.Random(1)
    rows = [f"{n + 1},a{n % 2},b{n % 3},{notes.getrandbits(640):x}" for n in range(900)]
    screen.press("Design")
    (tmp_path / "long.csv").write_text("\n".join(["Run,A,B,Notes", *rows]))
    screen.upload("Upload design", tmp_path / "long.csv")
    expect(screen.field("Role of Notes")).to_have_value("bookkeeping")
    screen.press("Copy link")
    assert "too large for a link" in screen.text(".toast")
    assert rows[-1].encode() in screen.download("Save the file")
    screen.page.reload()
    expect(screen.page.get_by_text("900 rows.")).to_be_visible()


def test_a_reload_keeps_even_an_invalid_input(screen):
    screen.press("Gamma", "Compare", "Pin current plan")
    screen.fill({"Factor 1 name": "Light", "Difference": 99})
    screen.page.reload()
    screen.settle()
    assert screen.field("Difference").input_value() == "99"
    screen.fill({"Difference": 6})
    assert screen.field("Factor 1 name").input_value() == "Light"
    assert screen.field("Name of option 1").input_value() == "Option 1"
    assert screen.headline.startswith("186 runs")


def test_the_plan_and_edits_made_meanwhile_return_after_a_restart(visit):
    with Server(ROOT / "examples/paper-poisson.toml") as first:
        screen = visit(first.url)
        assert screen.field("Mean").input_value() == "2.5"
        screen.fill({"Mean": 4})
    expect(screen.page.get_by_text("connection to snrx is lost")).to_be_visible()
    screen.field("Difference").fill("2")
    screen.field("Difference").blur()
    with Server(port=first.port):
        expect(screen.page.locator(".context")).to_contain_text("3 against 5")


def test_an_uploaded_plan_cannot_name_a_file(screen, tmp_path):
    (tmp_path / "private.csv").write_text("Secret\nalpha\nbeta\nalpha\nbeta\n")
    (tmp_path / "plan.toml").write_text(
        '[response]\nfamily = "binomial"\n[effect]\nmean = 0.5\ndelta = 0.2\n'
        f"[design]\nkind = \"table\"\nfile = '{tmp_path / 'private.csv'}'\n"
    )
    screen.upload("Open", tmp_path / "plan.toml")
    expect(screen.page.locator(".toast")).to_contain_text("only a plan read from disk")
    assert "Secret" not in screen.page.content()
    assert screen.headline.startswith("342 runs")


def test_a_field_or_an_upload_over_its_limit_is_refused(screen, tmp_path):
    screen.fill({"Mean": "0.5, " * 5000})
    assert "limit of 20,000 characters" in screen.text(".toast")
    (tmp_path / "huge.csv").write_bytes(b"1,2\n" * 5_000_001)
    screen.press("Design")
    screen.upload("Upload design", tmp_path / "huge.csv")
    expect(screen.page.locator(".toast")).to_contain_text("limit of 20 MB")
