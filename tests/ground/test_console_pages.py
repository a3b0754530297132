"""The console's pages, in Chromium, against consoles that run as a user would start them."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
import urllib.request
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest

from ground.debris import find_breakups, measure_flux, read_survey
from ground.run.runner import run
from sim.scenario import load_scenario
from tests.ground.camera import write_mission

pytestmark = pytest.mark.long

MARKUP = "</h1><img src=x onerror=alert(1)><b>bold</b>"
PAGES = ("overview", "telemetry", "alarms", "commands", "events", "passes", "debris", "simulation")
PATIENCE_S = 90
SPEED = 4.0
LEAST_PASS_LEFT_S = 300


class Console:
    """`ideasat console` in a process of its own."""

    def __init__(self, home, *arguments):
        self._home, self._arguments, self._port = home, list(map(str, arguments)), 0
        self.start()

    def start(self):
        program = [sys.executable, "-c", "from ground.cli.main import main; main()"]
        self._process = subprocess.Popen(
            [*program, "console", "--json", "--port", str(self._port), *self._arguments],
            stdout=subprocess.PIPE,
            env={**os.environ, "XDG_CONFIG_HOME": str(self._home), "PYTHONUNBUFFERED": "1"},
        )
        self.start_url = json.loads(b"".join(lines_up_to(self._process.stdout, b"}")))["url"]
        self.url, _, self.token = self.start_url.partition("#token=")
        self._port = urlsplit(self.url).port

    def close(self):
        self._process.kill()
        self._process.wait()
        self._process.stdout.close()

    def ask(self, path, body=None):
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": "application/json"}
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(f"{self.url}api/{path}", data, headers)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as answer:
            return json.load(answer)

    def commands(self):
        return self.ask("commands")["commands"]

    def wait_until(self, path, holds):
        deadline_s = time.monotonic() + PATIENCE_S
        while not holds(found := self.ask(path)):
            assert time.monotonic() < deadline_s, found
            time.sleep(0.1)
        return found

    def enter_pass(self):
        self.ask("simulation", {"paused": False, "speed": SPEED})
        self.wait_until("simulation", lambda state: not state["skipping"])
        status = self.ask("status")
        coming, now_gps_s = status["next_pass"], status["now_gps_s"]
        if not coming["rise_gps_s"] - 10 <= now_gps_s <= coming["set_gps_s"] - LEAST_PASS_LEFT_S:
            self.ask("simulation/skip", {})
            self.wait_until("simulation", lambda state: not state["skipping"])
        self.wait_until("status", lambda status: status["link"]["in_contact"])

    def leave_pass(self):
        self.ask("simulation", {"speed": 200.0})
        self.wait_until("status", lambda status: status["link"]["heard_age_s"] > 60)
        self.ask("simulation", {"paused": True, "speed": SPEED})


def lines_up_to(lines, last):
    for line in lines:
        yield line
        if line.rstrip().endswith(last):
            return


@pytest.fixture(scope="module")
def browser(need):
    from playwright.sync_api import sync_playwright

    chromium = need(shutil.which("chromium") or shutil.which("google-chrome"), "chromium")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=quiet)


@pytest.fixture(scope="module")
def simulated(browser, tmp_path_factory):
    home = tmp_path_factory.mktemp("console")
    arguments = (home / "session", "--sim", "mission", "--set", f"name='{MARKUP}'")
    with closing(Console(home, *arguments)) as console:
        yield console


@pytest.fixture
def console(simulated):
    """The simulated satellite, early in a pass."""
    simulated.enter_pass()
    return simulated


@pytest.fixture
def visit(browser):
    """Return a function that opens a console. Any error or outside request fails the test."""
    context, trouble = browser.new_context(viewport={"width": 1280, "height": 720}), []
    context.set_default_timeout(1000 * PATIENCE_S)

    def open_console(url, name="overview", may_log=None):
        page, own = context.new_page(), url.partition("#")[0]

        def logged(message):
            if message.type == "error" and not (may_log and re.search(may_log, message.text)):
                trouble.append(message.text)

        page.on("request", lambda request: request.url.startswith(own) or trouble.append(request))
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("console", logged)
        page.goto(url)
        turn_to(page, name)
        return page

    yield open_console
    context.close()
    assert trouble == []


def expect(found):
    from playwright import sync_api

    sync_api.expect.set_options(timeout=1000 * PATIENCE_S)
    return sync_api.expect(found)


def turn_to(page, name):
    page.get_by_role("navigation").get_by_role("link", name=name).click()
    page.wait_for_selector(f".page.{name}[data-drawn]")


def panel(page, title):
    return page.get_by_role("region", name=title, exact=True)


def button(scope, name):
    return scope.get_by_role("button", name=name, exact=True)


def fill(page, command, /, **values):
    """Fill in a command's form, and return its Send button."""
    page.get_by_label("Search commands").fill(command)
    page.keyboard.press("Enter")
    for name, value in values.items():
        field = page.get_by_role("form", name=command).get_by_label(name, exact=True)
        is_choice = field.evaluate("field => field.tagName") == "SELECT"
        (field.select_option if is_choice else field.fill)(value)
    return page.locator(".command-form:not([aria-busy]) [type=submit]")


def newest(page, title="History"):
    return panel(page, title).locator("tbody tr").first


def two_polls(page):
    for _ in range(2):
        page.wait_for_event("response", lambda response: response.url.endswith("/api/status"))


def test_every_page_draws_from_the_console_alone_and_a_name_stays_text(console, visit):
    page = visit(console.start_url)
    assert console.token not in page.url
    expect(page.locator("#source")).to_have_text("SIMULATION")
    expect(page.locator("#link")).to_contain_text("In contact")
    expect(page.locator("#pass")).to_contain_text("Pass ends in")
    for name in PAGES:
        turn_to(page, name)
        assert page.inner_text("h1") == MARKUP
        assert page.locator("img, b").count() == 0
        assert page.inner_text("#banners") == ""
        assert not re.search(r"undefined|NaN|\[object|\bnull\b", page.inner_text("body"))
        assert panel(page, "Simulation truth").count() == (name == "simulation")
        for width in (420, 1280):
            page.set_viewport_size({"width": width, "height": 720})
            assert page.evaluate("document.documentElement.scrollWidth") == width


def test_the_attitude_turns_by_the_mouse_and_the_keys(console, visit):
    page = visit(console.start_url)
    view, faces = page.locator("svg.attitude"), page.locator(".face-name")
    at_first = ["+Xfilm", "+Yfilm", "−Z"]  # it flies +X first, with +Z to nadir
    expect(faces).to_have_text(at_first)
    view.drag_to(view, source_position={"x": 100, "y": 100}, target_position={"x": 250, "y": 100})
    expect(faces).to_have_text(["−X", "+Yfilm", "−Z"])
    view.press("Home")
    expect(faces).to_have_text(at_first)


def test_telemetry_moves_in_the_table_and_the_plot(console, visit):
    page = visit(console.start_url, "telemetry")
    page.get_by_label("Search fields").fill("time since boot")
    uptime = panel(page, "Fields").locator(".reading")
    expect(uptime).to_have_text(re.compile(r"^\d+$"))
    expect(uptime).not_to_have_text(uptime.inner_text())
    button(page, "Plot housekeeping.uptime_s").click()
    expect(page.locator(".chart")).to_contain_text("housekeeping.uptime_s, s")
    latest = "document.querySelector('.chart').data.at(-1).y.at(-1)"
    page.wait_for_function(f"before => {latest} > before", arg=page.evaluate(latest))
    with page.expect_download() as download:
        page.get_by_role("link", name="housekeeping.csv").click()
    assert "uptime_s" in download.value.path().read_text("utf-8").splitlines()[0]


def test_a_zoom_asks_for_its_span_and_a_double_click_goes_back(console, visit):
    page = visit(console.start_url, "telemetry")
    box = page.locator(".nsewdrag").first.bounding_box()
    x, y, width = box["x"], box["y"] + box["height"] / 2, box["width"]
    page.mouse.move(x + 0.5 * width, y)
    page.mouse.down()
    page.mouse.move(x + 0.7 * width, y, steps=4)
    two_polls(page)  # which must not end the drag

    def is_of_a_minute(request):
        query = parse_qs(urlsplit(request.url).query)
        return "points" in query and 55 <= int(query["to"][0]) - int(query["from"][0]) <= 65

    with page.expect_request(is_of_a_minute):
        page.mouse.up()
    expect(page.get_by_label("From, UTC")).to_have_value(re.compile("^2027-"))
    two_polls(page)
    page.mouse.dblclick(x + 0.5 * width, y)
    expect(button(page, "5 min")).to_have_attribute("aria-pressed", "true")


def test_a_plot_leaves_gaps_open_and_takes_no_markup(console, visit):
    page = visit(console.start_url)
    now_gps_s = console.ask("status")["now_gps_s"]
    history = {
        "field": "housekeeping.mode",
        "unit": MARKUP,
        "parts": [],
        "labels": ["safe", MARKUP],
        "limits": None,
        "samples": 7,
        "gps_s": [now_gps_s - ago_s for ago_s in (200, 196, 192, 100, 8, 4, 0)],
        "values": ["safe"] * 4 + [MARKUP] * 3,
    }
    page.route("**/api/telemetry/history?*", lambda route: route.fulfill(json=history))
    turn_to(page, "telemetry")
    line = page.evaluate("document.querySelector('.chart').data[0]")
    assert line["y"] == [0, 0, 0, None, 0, None, 1, 1, 1]
    assert [size > 0 for size in line["marker"]["size"]] == [n == 4 for n in range(9)]
    assert page.locator(".ytick text").all_text_contents() == ["safe", MARKUP]
    expect(page.locator(".annotation").first).to_contain_text(MARKUP)


def test_a_command_is_sent_once_and_seen_done(console, visit):
    page, before = visit(console.start_url, "commands"), len(console.commands())
    send = fill(page, "parameter_set", parameter="pointing_law", value="lqr")
    two_polls(page)
    expect(page.get_by_label("value", exact=True)).to_have_value("lqr")
    send.dblclick(delay=100)
    expect(newest(page)).to_contain_text(re.compile("parameter_set parameter=pointing_law.*done"))
    assert len(console.commands()) == before + 1

    fill(page, "parameter_get", parameter="pointing_law").click()
    expect(newest(page, "Latest replies")).to_contain_text(re.compile("pointing_law.*lqr"))
    fill(page, "no_op", **{"Time tag": "+40"}).click()
    expect(newest(page)).to_contain_text(re.compile("no_op.*to run at.*(scheduled|done)"))


def test_a_command_with_no_answer_is_not_sent_again(console, visit):
    page, posts = visit(console.start_url, "commands", may_log="net::ERR_"), []
    page.route("**/api/commands", lambda route: (posts.append(route), route.abort()))
    fill(page, "no_op").click()
    expect(panel(page, "Send")).to_contain_text("No answer came")
    two_polls(page)
    assert len(posts) == 1


def test_a_hazardous_command_waits_for_a_second_confirmation(console, visit):
    page, before = visit(console.start_url, "commands", may_log="409"), len(console.commands())
    dialog = page.get_by_role("dialog", name="Hazardous command")
    for command, values in (
        ("open_sail", {}),
        ("reboot", {"Time tag": "+600"}),
        ("queue_add", {"number": "1", "gps_s": "+600", "command": "13"}),  # a reboot, as bytes
    ):
        fill(page, command, **values).click()
        expect(button(dialog, "Do not send")).to_be_focused()
        page.keyboard.press("Enter")
        expect(panel(page, "Send")).to_contain_text("Not sent")
    assert len(console.commands()) == before
    fill(page, "open_sail").click()
    button(dialog, "Send open_sail").click()
    expect(newest(page)).to_contain_text(re.compile("open_sail.*failed: not armed"))


def test_a_value_out_of_range_is_not_sent(console, visit):
    page, before = visit(console.start_url, "commands"), len(console.commands())
    for command, values, words in (
        ("set_housekeeping", {"period_s": "601"}, "a whole number from 1 to 600 s"),
        ("use_transmitter", {}, "This is needed"),
        ("parameter_set", {"parameter": "tumbling_deg_s", "value": "2"}, "from 2.5 to 30"),
        ("playback_missed", {"first_serial": "0", "bitmap": "abc"}, "two hexadecimal digits"),
        ("no_op", {"Time tag": "600"}, "has passed"),
        ("disarm", {"Time tag": "2027-02-30 12:00"}, "Write UTC like"),
    ):
        fill(page, command, **values).click()
        expect(page.locator("[aria-invalid=true]")).to_be_focused()
        expect(panel(page, "Send")).to_contain_text(words)
    assert len(console.commands()) == before


def test_a_pass_is_drawn_and_downloaded_for_a_rotator(console, visit):
    page, second = visit(console.start_url, "passes"), console.ask("passes")["passes"][1]
    expect(panel(page, "Sky")).to_contain_text(re.compile(r"az [\d.]+°"))
    row = panel(page, "Passes").locator("tbody tr").nth(1)
    row.click()
    expect(panel(page, "Sky")).to_contain_text(f"rises {row.get_by_role('button').inner_text()}")
    with page.expect_download() as download:
        page.get_by_role("link", name="rotator CSV").click()
    first = download.value.path().read_text("utf-8").splitlines()[1].split(",")
    assert int(first[1]) == pytest.approx(second["rise_gps_s"], abs=5)
    shown = datetime.fromisoformat(row.get_by_role("button").inner_text()).replace(tzinfo=UTC)
    assert abs((datetime.fromisoformat(first[0]) - shown).total_seconds()) <= 5


def test_without_the_token_nothing_can_be_commanded(console, visit):
    page = visit(console.url, "simulation")
    for name in ("Pause", "Skip to the next pass", "Inject"):
        expect(button(page, name)).to_be_disabled()
    turn_to(page, "commands")
    send = fill(page, "no_op")
    for token, words in (("wrong", "has no token"), (console.start_url, "refuses this token")):
        expect(panel(page, "Send")).to_contain_text(words)
        expect(send).to_be_disabled()
        button(panel(page, "Send"), "Paste a token").click()
        page.get_by_label("Token", exact=True).fill(token)
        page.keyboard.press("Enter")
    expect(send).to_be_enabled()


def test_an_injected_fault_raises_an_alarm_to_acknowledge(console, visit):
    page = visit(console.start_url, "simulation")
    page.get_by_label("Target").select_option("gyro")
    page.get_by_label("Kind").select_option("dead")
    button(page, "Inject").click()
    expect(newest(page, "Faults")).to_contain_text(re.compile("in force.*gyro dead"))
    button(page, "×10").click()
    expect(page.locator("#alarms")).to_contain_text("unacknowledged")
    console.ask("simulation", {"speed": SPEED})
    turn_to(page, "overview")
    expect(panel(page, "Health")).to_contain_text("gyro")
    turn_to(page, "alarms")
    alarm = page.get_by_role("row").filter(has_text="gyro dead")
    button(alarm, "Acknowledge").click()
    expect(alarm).to_contain_text(re.compile("active.*acknowledged"))
    button(page, "Acknowledge all").click()
    expect(page.locator("#alarms")).to_contain_text("None new")
    turn_to(page, "events")
    page.get_by_label("Severity").select_option("warning")
    page.get_by_label("Filter events").fill("gyro")
    expect(panel(page, "Events").locator("tbody tr")).to_have_text([re.compile("gyro dead")])


def test_the_page_reconnects_after_a_kill_and_keeps_what_was_typed(console, visit):
    page = visit(console.start_url, "commands", may_log="net::ERR_")
    fill(page, "no_op").click()
    expect(newest(page)).to_contain_text(re.compile("no_op.*done"))
    send, before = fill(page, "set_housekeeping", period_s="4"), console.commands()
    console.close()
    try:
        expect(page.get_by_role("alert")).to_contain_text("The console cannot be reached")
        expect(send).to_be_disabled()
    finally:
        console.start()
    expect(page.get_by_role("alert")).to_be_empty()
    send.click()
    expect(newest(page)).to_contain_text(re.compile("set_housekeeping period_s=4.*done"))
    assert len(console.commands()) == len(before) + 1


def test_between_passes_data_look_stale_and_commands_wait(console, visit):
    page = visit(console.start_url)
    battery = panel(page, "Battery")
    expect(battery.locator(".reading")).to_have_css("font-style", "normal")
    console.leave_pass()
    expect(battery).to_contain_text(re.compile(r"\d+ (min|s) old"))
    expect(battery.locator(".reading")).to_have_css("font-style", "italic")
    expect(page.locator("#link")).to_contain_text("No contact")
    expect(page.locator("#pass")).to_contain_text("Next pass in")

    turn_to(page, "commands")
    for count, command in enumerate(("reset_counters", "send_housekeeping"), 1):
        fill(page, command).click()
        expect(page.locator("#queued")).to_contain_text(f"{count} queued")
    newest(page, "Queue").get_by_role("button").dblclick(delay=200)
    expect(newest(page)).to_contain_text(re.compile("reset_counters.*cancelled"))
    turn_to(page, "simulation")
    button(page, "Resume").click()
    button(page, "Skip to the next pass").click()
    turn_to(page, "commands")
    expect(newest(page)).to_contain_text(re.compile("send_housekeeping.*done"))


def test_before_any_data_each_page_says_so(visit, tmp_path):
    arguments = (tmp_path / "session", "--sim", "mission", "--from-start", "--speed", "0.1")
    with closing(Console(tmp_path, *arguments)) as console:
        page = visit(console.start_url)
        for name, words in (
            ("overview", "No attitude estimate"),
            ("telemetry", "No samples in this span"),
            ("events", "No event has come down yet"),
            ("debris", "No strike has come down"),
            ("debris", "No exposure yet"),
        ):
            turn_to(page, name)
            expect(page.locator(f".page.{name}")).to_contain_text(words)
        no_orbit = {"orbit_source": None, "orbit_age_s": None, "passes": []}
        page.route("**/api/passes", lambda route: route.fulfill(json=no_orbit))
        turn_to(page, "passes")
        expect(panel(page, "Passes")).to_contain_text("No orbit is known")
        page.close()


@pytest.fixture(scope="module")
def finished(browser, tmp_path_factory):
    """A console on a run that met a break-up's cloud, and that run's folder."""
    home = tmp_path_factory.mktemp("finished")
    cloud = "environment.debris_flux_m2_year=5e5", "environment.breakup_day=0.07"
    settings = ["duration_h=3.9", "station.latitude_deg=80", f"name='{MARKUP}'", *cloud]
    folder = run(load_scenario("one-face", settings), home / "run").folder
    with closing(Console(home, folder)) as console:
        yield console, folder


def test_a_finished_run_is_shown_read_only(visit, finished):
    console, _ = finished
    page = visit(console.start_url)
    expect(page.locator("#source")).to_have_text("ARCHIVE read-only")
    expect(panel(page, "Mode")).to_contain_text("observe")
    expect(page.get_by_role("navigation").get_by_role("link")).to_have_count(len(PAGES) - 1)
    for name in PAGES[:-1]:
        turn_to(page, name)
    strikes = console.ask("strikes")["strikes"]
    assert page.locator(".cut").count() == len(strikes) > 0
    assert len(page.evaluate("document.querySelector('.telemetry .chart').data[0].y")) > 100
    turn_to(page, "commands")
    expect(fill(page, "no_op")).to_be_disabled()
    expect(panel(page, "Send")).to_contain_text("This console is read-only")
    assert button(page, "Paste a token").count() == 0


def test_the_debris_page_shows_the_flux_the_models_and_a_breakup(visit, finished):
    console, folder = finished
    survey = read_survey(folder)
    flux, alert = measure_flux(survey)["flux_m2_year"], find_breakups(survey)["alerts"][0]
    page = visit(console.start_url, "debris")
    expect(panel(page, "Flux")).to_contain_text(
        "{value:,.0f} ({low:,.0f} to {high:,.0f})".format(**flux)
    )
    expect(panel(page, "Flux")).to_contain_text(MARKUP)
    expect(panel(page, "Models")).to_contain_text(re.compile("MASTER 2005.*rejected"))
    expect(panel(page, "Break-up")).to_contain_text(alert["alert_utc"][11:19])
    expect(panel(page, "Break-up")).to_contain_text(f"{alert['place_deg']:.0f}°")


MANUAL = Path(__file__).parents[2] / "docs/console.md"
OWN_PAGE = re.search(r"```js\n(.*?)```", MANUAL.read_text("utf-8"), re.S)[1]


def test_another_mission_is_shown_by_its_dictionary_and_its_own_page(visit, tmp_path):
    scenario = write_mission(tmp_path / "sat")
    (tmp_path / "sat/pages").mkdir()
    (tmp_path / "sat/pages/index.js").write_text(OWN_PAGE)
    arguments = (tmp_path / "session", "--sim", scenario, "--speed", SPEED)
    with closing(Console(tmp_path, *arguments)) as console:
        page = visit(console.start_url, "commands")
        fill(page, "take_picture", timeout_s="3").click()
        expect(newest(page)).to_contain_text("done")
        fill(page, "clear_fault")
        offered = page.get_by_label("device", exact=True).locator("option").all_inner_texts()
        assert ("camera" in offered, "" in offered) == (True, False)
        turn_to(page, "camera")
        expect(page.locator(".page.camera")).to_have_text("Mean brightness: 77")
        turn_to(page, "simulation")
        page.get_by_label("Target").select_option("camera")
        button(page, "Inject").click()
        turn_to(page, "overview")
        expect(panel(page, "Health")).to_contain_text("camera")
        for name in set(PAGES) - {"debris"}:
            turn_to(page, name)
            words = page.locator("body").inner_text().lower()
            assert re.findall(r"debris|strike|sail|dust|film|undefined|null|nan\b", words) == [], (
                name
            )
        assert page.locator("main b").count() == 0

        page.close()
        console.close()
        write_mission(tmp_path / "sat", ('"°C"', '"K"'))
        console.start()
        page = visit(console.start_url, "telemetry")
        expect(page.locator('[data-key="picture.heat_c"]')).to_contain_text("unknown")
        expect(page.locator('[data-key="picture.heat_c@1"]')).to_contain_text("3.0")
        page.close()  # or its next poll would meet a closed console
