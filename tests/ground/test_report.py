import shutil

import pytest

from ground.campaign.runner import campaign
from ground.run.runner import run
from sim.scenario import load_scenario

pytestmark = pytest.mark.long

MARKUP = "</script><img src=x onerror=alert(1)> $title"


@pytest.fixture(scope="module")
def visit(need):
    """Return a function that opens a report in Chromium and checks that it is self-contained."""
    from playwright.sync_api import sync_playwright

    chromium = need(shutil.which("chromium") or shutil.which("google-chrome"), "chromium")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=quiet)

        def open_report(path):
            page, trouble = browser.new_page(), []
            page.on("request", lambda r: r.url == path.as_uri() or trouble.append(r.url))
            page.on("pageerror", trouble.append)
            page.on("console", lambda m: m.type == "error" and trouble.append(m.text))
            page.goto(path.as_uri())
            page.wait_for_selector("body[data-drawn]", timeout=120_000)
            assert trouble == []
            return page

        yield open_report


def test_the_mission_report_shows_what_a_review_needs(visit, tmp_path):
    scenario = load_scenario("mission", [f"name='{MARKUP}'", f"description='{MARKUP}'"])
    result = run(scenario, tmp_path)
    page = visit(tmp_path / "report.html")
    assert page.inner_text("h1") == f"{MARKUP} PASSED"
    assert page.locator("img").count() == 0
    assert page.locator("td .pass").count() == len(result.summary["requirements"])
    captions = " ".join(page.locator("figcaption").all_text_contents())
    for subject in (
        "Modes",
        "Body rates",
        "Gyro",
        "Pointing error",
        "About body Z",
        "Dipole",
        "Ground track",
    ):
        assert subject in captions
    for figure in page.locator("figure").all():
        assert figure.locator(".source").count() >= 1
        assert figure.locator(".trace").count() >= 1

    pointing = page.locator(".plot").nth(1)
    late_deg = pointing.evaluate("p => p.data[1].y.filter((y, k) => p.data[1].x[k] >= 8)")
    assert max(late_deg) == pytest.approx(result.summary["pointing_max_deg"], rel=1e-3)
    pointing.evaluate("p => Plotly.relayout(p, {'xaxis.range[0]': 4, 'xaxis.range[1]': 5})")
    page.wait_for_function("document.querySelector('.plot').layout.xaxis.range[0] == 4")


@pytest.mark.parametrize(
    ("name", "duration_h"),
    [("detumble", 0.5), ("deorbit", 2), ("one-face", 0.001), ("one-face", 0.025)],
)
def test_short_and_failed_runs_draw_too(visit, tmp_path, name, duration_h):
    result = run(load_scenario(name, [f"duration_h={duration_h}"]), tmp_path)
    page = visit(tmp_path / "report.html")
    assert page.locator("td .fail").count() == sum(
        not v["passed"] for v in result.summary["requirements"]
    )
    assert page.locator(".js-plotly-plot").count() >= 9


def test_a_campaigns_report_shows_envelopes_and_commands(visit, tmp_path):
    scenario = load_scenario("one-face", ["duration_h=1", f"name='{MARKUP}'"])
    summary = campaign(scenario, 3, tmp_path, workers=1).summary
    page = visit(tmp_path / "report.html")
    assert page.inner_text("h1") == f"{MARKUP}: campaign FAILED"
    assert page.get_by_text(summary["worst_runs"][0]["command"]).count() == 1
    assert page.get_by_text("5 to 95 %").count() == 3
