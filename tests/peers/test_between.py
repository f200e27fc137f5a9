"""Between two states: a second browser, a reload, a lost network and a restart, during a unit and during a prompt."""

import json
import os
import pty
import re
import shutil
import tty

import pytest
from browser import english, look, read_prompt, scan, serve
from conftest import ROOT, listens, until
from playwright.sync_api import expect
from test_web import call

LOOK = 'extends = "atm0500m27k"\nplans.look = { warm_up = "fixed", warm_up_s = 0.1, measure = ["checklist"] }'
PLAIN = ["--sim-no-camera"]


@pytest.fixture
def other(page):
    """A second browser, whose clock is an hour fast."""
    other = page.context.browser.new_page()
    other.add_init_script("const now = Date.now; Date.now = () => now() + 3600e3")
    return other


def open_page(page, url):
    page.goto(url)
    expect(page.locator("#verdict")).to_contain_text("READY")


def restart(desk, server, url, *more, **bench):
    server.kill()
    server.wait()
    words = ["--profile", bench.get("profile", "atm0500m27k"), "--station", bench.get("station", "sim")]
    desk.start("serve", *words, "--listen", url.removeprefix("http://"), *more)
    until(lambda: listens(int(url.rsplit(":", 1)[1])))


def command(url, line, **more):
    return call(f"{url}/api/step", {"command": line, "wait": True, **more})[1]


def test_two_browsers_and_a_restart_show_one_shift_one_mark_and_one_notice(desk, page, other):
    bench = [*PLAIN, "--sim-slots", "4"]
    url, server = serve(desk, *bench)
    for one in [page, other]:
        open_page(one, url)
    page.fill("#lot", "L7")
    page.press("#lot", "Enter")
    expect(other.locator("#lot")).to_have_value("L7")
    scan(page, "A")
    expect(other.locator("#count")).to_have_text("1")
    expect(other.locator(".chosen")).to_have_id("slot-2")
    other.click("#new-shift")
    expect(page.locator("#count")).to_have_text("0")
    scan(other, "B")
    expect(page.locator("#slot-2")).to_contain_text("PASS")
    scan(page, "SLOT9")
    expect(other.locator("#notice")).to_contain_text("no such slot")
    other.reload()
    scan(page, "C")
    expect(other.locator("#notice")).to_contain_text("C was not tested")
    page.set_viewport_size({"width": 1024, "height": 768})
    assert len({page.locator(f"#slot-{slot}").bounding_box()["x"] for slot in range(1, 5)}) == 2
    restart(desk, server, url, *bench)
    expect(page.locator("#slot-2")).to_contain_text("READY")
    scan(page, "D")
    for one in [page, other]:
        expect(one.locator("#count")).to_have_text("2")
    assert [(run["serial"], run["lot"]) for run in call(f"{url}/api/runs")[1]] == [(name, "L7") for name in "DBA"]


def test_a_scan_that_was_lost_takes_the_old_pass_away(desk, page):
    url, _ = serve(desk, *PLAIN)
    open_page(page, url)
    scan(page, "A")
    expect(page.locator("#verdict")).to_contain_text("PASS")
    page.context.set_offline(True)
    expect(page.locator("#verdict")).to_contain_text("OFFLINE")
    scan(page, "B")
    expect(page.locator("#notice")).to_contain_text("did not reach the station: B")
    page.context.set_offline(False)
    expect(page.locator("#verdict")).to_contain_text("NOT TESTED")
    expect(page.locator("#notice")).to_contain_text("B was not tested")
    look(page, "lost-scan")
    for code in ["SLOT1", "back", "B"]:
        scan(page, code)
    expect(page.locator("#verdict")).to_contain_text("PASS")
    assert [run["serial"] for run in call(f"{url}/api/runs")[1]] == ["B", "A"]


def test_a_unit_goes_on_through_an_outage_and_a_double_scan_and_has_no_verdict_after_a_restart(desk, page, other):
    desk.serve_sim("atm0500m27k", *PLAIN)
    (desk.folder / "p.toml").write_text('extends = "atm0500m27k"\nplans.line.warm_up = "datasheet"')
    bench = {"station": "bench.toml", "profile": "p.toml"}
    url, server = serve(desk, **bench)
    open_page(page, url)
    scan(page, "A")
    scan(page, "A")
    expect(page.locator("#notice")).to_contain_text("being tested")
    other.goto(url)
    expect(other.locator("#detail")).to_contain_text("warm")
    assert 1790 < call(f"{url}/api/state")[1]["seconds_left"] < 1950
    for is_offline, word in [(True, "OFFLINE"), (False, "TESTING")]:
        page.context.set_offline(is_offline)
        expect(page.locator("#verdict")).to_contain_text(word)
    server.terminate()
    server.wait()
    restart(desk, server, url, **bench)
    expect(page.locator("#errors")).to_have_text("1")
    expect(page.locator("#count")).to_have_text("0")


def test_a_prompt_outlives_a_reload_and_an_outage_and_another_slot_can_be_loaded_meanwhile(desk, page, other):
    desk.serve_sim("atm0500m27k", *PLAIN, "--sim-slots", "2")
    (desk.folder / "look.toml").write_text(LOOK)
    url, _ = serve(desk, "--plan", "look", station="bench.toml", profile="look.toml")
    open_page(page, url)
    scan(page, "A")
    read_prompt(page, "bubble")
    page.reload()
    read_prompt(page, "bubble")
    page.context.set_offline(True)
    expect(page.locator("#verdict")).to_contain_text("OFFLINE")
    scan(page, "OK")
    page.context.set_offline(False)
    expect(page.locator("#notice")).to_contain_text("Scan it again")
    other.goto(url)
    read_prompt(other, "bubble")
    other.click("#no")
    read_prompt(page, "bezel")
    scan(page, "SLOT2")
    scan(page, "B")
    expect(page.locator("#slot-2 [data-part=unit]")).to_have_text("B")
    while not (state := call(f"{url}/api/state")[1])["record"]:
        if state["prompt"]:
            call(f"{url}/api/answer", {"prompt": state["prompt"][0], "answer": "ok"})
    expect(page.locator("#failures")).to_contain_text("not met")


def test_two_stations_on_one_host_keep_their_own_tokens(desk, page):
    urls = [serve(desk, *PLAIN, "--token", letter * 16, "--out", letter)[0] for letter in "ab"]
    for url, letter in zip(urls, "ab", strict=True):
        open_page(page, f"{url}/?token={letter * 16}")
    open_page(page, urls[0])
    page.context.clear_cookies()
    page.evaluate("dispatchEvent(new Event('offline'))")
    expect(page.locator("#detail")).to_contain_text("needs its token")


def test_an_engineer_s_script_does_what_was_done_and_is_filed_under_the_unit(desk, page):
    url, _ = serve(desk, "--sim-slots", "2", "--sim-fault", "particles", profile="pv13904py24g")
    open_page(page, url)
    scan(page, "2:BAD")
    expect(page.locator("#slot-2")).to_contain_text("FAIL")
    call(f"{url}/api/step?slot=2", {"command": "help", "wait": True})
    assert call(f"{url}/api/state?slot=2")[1]["record"]["serial"] == "BAD"
    page.goto(f"{url}/#engineer")
    page.click("#slot-choice button[value='2']")
    page.reload()
    expect(page.locator("#manual-serial")).to_have_value("BAD")
    expect(page.locator("#proof")).to_contain_text("no proof yet")

    def enter(line):
        page.fill("#command", line)
        page.press("#command", "Enter")
        expect(page.locator("#transcript")).to_contain_text(f"> {line}")

    def rest():
        until(lambda: not call(f"{url}/api/state?slot=2")[1]["working"])

    for line in ["power on", "capture defects", "repeat", "pattern white", "raw *RST", "move 12 9", "measure"]:
        enter(line)
        rest()
    enter("watch")
    until(lambda: len(call(f"{url}/api/state?slot=2")[1]["strip"]) > 3)
    page.click("#stop")
    rest()
    expect(page.locator("#transcript")).to_contain_text("may be dust")
    expect(page.locator("#transcript")).not_to_contain_text("no frames")
    assert page.evaluate("[...document.querySelectorAll('.card')].every((card) => card.scrollWidth <= card.clientWidth)")
    look(page, "engineer-by-hand")
    for _ in range(2):
        call(f"{url}/api/step?slot=2", {"command": "quit", "wait": True})
    script = page.request.get(f"{url}/api/script?slot=2").text()
    assert re.search(r"measure\n# stopped: watch\nwatch \d+\n$", script) and "\nraw" not in script
    desk.run("step", "--profile", "pv13904py24g", "--station", "sim", "--out", "again", stdin=script, code=1)
    manual = call(f"{url}/api/runs?serial=BAD")[1][0]
    report = page.request.get(f"{url}/api/runs/{manual['id']}/report").text()
    assert manual["kind"] == "manual" and "was sent" not in " ".join(call(f"{url}/api/runs/{manual['id']}")[1]["warnings"])
    assert "Readings" in report and "12.0" in report


def test_a_stopped_run_is_saved_as_far_as_it_got(desk, page):
    desk.serve_sim("atm0500m27k", *PLAIN)
    (desk.folder / "p.toml").write_text('extends = "atm0500m27k"\nplans.line.warm_up = "datasheet"')
    url, _ = serve(desk, station="bench.toml", profile="p.toml")
    call(f"{url}/api/step", {"command": "run"})
    state = until(lambda: (now := call(f"{url}/api/state")[1])["step"] and "warm" in now["step"][0] and now)
    command(url, "stop")
    until(lambda: not call(f"{url}/api/state")[1]["working"])
    command(url, "skip")
    script = page.request.get(f"{url}/api/script").text()
    assert script.splitlines() == ["# stopped: run", f"next {state['step'][1] - 1}", "skip"]
    assert [fault for *_, fault in call(f"{url}/api/state")[1]["instruments"] if fault] == []


def test_a_defect_is_placed_by_touch_or_typed_in_chinese(desk, page):
    (desk.folder / "p.toml").write_text('extends = "atm0500m27k"\nplans.line = { warm_up = "fixed", warm_up_s = 0, measure = ["defects"] }')
    url, _ = serve(desk, "--lang", "zh", station=ROOT / "profiles/examples/desk.toml", profile="p.toml")
    page.goto(url)
    call(f"{url}/api/runs", {"serial": "A"})

    def answer_until(kind):
        while (prompt := until(lambda: call(f"{url}/api/state")[1]["prompt"]))[1]["kind"] != kind:
            call(f"{url}/api/answer", {"prompt": prompt[0], "answer": "ok"})
        return prompt[0]

    answer_until("defects")
    page.click("#kinds button[value=line]")
    expect(page.locator("#yes")).to_be_enabled()
    look(page, "desk-defects-zh")
    assert english(page.locator("#kinds").inner_text()) == set()
    page.click("#drawing .module", position={"x": 20, "y": 20})
    expect(page.locator("#question")).to_contain_text("线")
    read_prompt(page, "mm")
    page.fill("#serial", page.locator("#kinds button[value=bright-dot]").inner_text() + " 80 40")
    page.press("#serial", "Enter")
    expect(page.locator("#question")).to_contain_text("80.0, 40.0")
    call(f"{url}/api/answer", {"prompt": answer_until("power-off"), "answer": "ok"})
    record = until(lambda: call(f"{url}/api/state")[1]["record"])
    assert [defect["kind"] for defect in record["defects"]] == ["line", "bright-dot"] and record["defects"][0]["x_mm"] < 20
    expect(page.locator("#failures")).to_be_visible()
    expect(page.locator("#map")).to_be_hidden()


def test_the_page_opens_a_kept_shift_and_shows_the_camera_s_proof(desk, page):
    (desk.folder / "p.toml").write_text(
        'extends = "atm0500m27k"\n[panel]\ncolumns = 400\nrows = 240\nwidth_mm = 54.0\nheight_mm = 32.4\ndiagonal_in = 2.5'
    )
    score = desk.json("calibrate", "inspection", "--profile", "p.toml", "--station", "sim", code=None)
    shutil.copy(ROOT / "fixtures/shift-1.json", desk.folder / "out/nitpick.shift.json")
    url, _ = serve(desk, profile="p.toml")
    open_page(page, url)
    expect(page.locator("#lot")).to_have_value(json.loads((ROOT / "fixtures/shift-1.json").read_text())["lot"])
    page.goto(f"{url}/#engineer")
    expect(page.locator("#proof")).to_contain_text(f"found {score['found']} of {score['planted']}")
    assert page.request.get(url + page.locator("#proof a").first.get_attribute("href")).ok
    page.click("#language")
    expect(page.locator("#proof")).to_contain_text(f"植入 {score['planted']} 个缺陷，检出 {score['found']} 个")
    page.locator("#proof").scroll_into_view_if_needed()
    look(page, "proof-zh")


def test_lost_scans_keep_their_slots_and_a_lost_abort_is_carried_out(desk, page):
    url, _ = serve(desk, *PLAIN, "--sim-slots", "3")
    open_page(page, url)
    for count, serial in enumerate(["A1", "A2"], 1):
        scan(page, serial)
        expect(page.locator("#count")).to_have_text(str(count))
    page.click("#slot-1 [data-part=choose]")
    expect(page.locator(".chosen")).to_have_id("slot-1")
    call(f"{url}/api/step?slot=3", {"command": "power on", "wait": True})
    page.context.set_offline(True)
    expect(page.locator("#verdict")).to_contain_text("OFFLINE")
    for code in ["ABORT", "B1", "B2"]:
        scan(page, code)
        expect(page.locator("#notice")).to_contain_text(code)
    page.context.set_offline(False)
    expect(page.locator("#notice")).to_contain_text("B1, B2 was not tested")
    for slot, word in [(1, "NOT TESTED"), (2, "NOT TESTED"), (3, "READY")]:
        expect(page.locator(f"#slot-{slot}")).to_contain_text(word)
    scan(page, "B2")
    expect(page.locator("#slot-2")).to_contain_text("PASS")


def test_a_scanner_s_label_chooses_the_slot_that_is_answered_and_no_later_one(desk):
    scanner, port = pty.openpty()
    tty.setraw(port)
    desk.serve_sim("atm0500m27k", *PLAIN, "--sim-slots", "2")
    (desk.folder / "look.toml").write_text(LOOK)
    url, _ = serve(desk, "--plan", "look", "--scanner", os.ttyname(port), station="bench.toml", profile="look.toml")

    def prompts():
        return [slot["prompt"] and slot["prompt"][0] for slot in call(f"{url}/api/slots")[1]]

    for serial in "AB":
        call(f"{url}/api/runs", {"serial": serial})
    until(lambda: prompts() == [1, 1])
    for codes, then in [(b"SLOT2\rOK\r", [1, 2]), (b"OK\r", [2, 2])]:
        os.write(scanner, codes)
        until(lambda then=then: prompts() == then)
