"""The station's page in Chromium, and its HTTP API."""

import json
import re
import signal
import urllib.error
import urllib.request

from browser import english, look, press_keys, read_prompt, scan, serve
from conftest import until
from playwright.sync_api import expect

CHECKLIST = ["bubble", "bezel", "label", "screw", "connector", "FPC", "outline"]
# Seconds from one key to the next.
SCANNER, TYPIST = 0.005, 0.15


def call(url, body=None, **headers):
    request = urllib.request.Request(
        url, body and json.dumps(body).encode(), {"Content-Type": "application/json", **headers}
    )
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as reply:
            return reply.status, json.loads(reply.read() or "null")
    except urllib.error.HTTPError as refusal:
        return refusal.code, None


def test_a_scanner_alone_passes_one_unit_and_fails_the_next(desk, page):
    url, server = serve(desk, "--sim-fault", "bright-dots", "--sim-every", "2")
    page.goto(url)
    verdict, markup = page.locator("#verdict"), "<img src=x onerror=alert(1)>"
    expect(verdict).to_contain_text("READY")
    scan(page, markup)
    expect(verdict).to_contain_text("PASS")
    expect(page.locator("#unit")).to_contain_text(markup)
    expect(page.locator("#values")).to_contain_text("cd/m²")
    look(page, "pass")
    scan(page, "B")
    expect(verdict).to_contain_text("FAIL")
    expect(page.locator("#shift")).to_contain_text(re.compile(r"2 tested\s+50.0 %"))
    expect(page.locator("#failures")).to_contain_text("bright-dots")
    page.locator("#map").evaluate("image => image.decode()")
    look(page, "fail")
    page.click("#language")
    expect(page.locator("#go")).to_have_text("开始")
    look(page, "fail-zh")
    assert english(page.locator("#operator-view").inner_text(), "vdd", "vled") == set()
    page.click("a[href='#statistics']")
    expect(page.frame_locator("#charts").locator("h1")).to_have_text("统计")
    look(page, "statistics")
    page.click("a[href='#history']")
    expect(page.locator("#runs")).to_contain_text(markup)
    look(page, "history")
    report = page.request.get(url + page.locator("#runs a").last.get_attribute("href")).text()
    assert "onerror" in report and markup not in report
    page.click("a[href='#operator']")
    server.terminate()
    expect(verdict).to_contain_text("连接中断")


def test_a_reload_disturbs_no_run_and_abort_stops_one(desk, page):
    desk.serve_sim("atm0500m27k", "--sim-no-camera")
    page.goto(serve(desk, station="bench.toml")[0])
    verdict = page.locator("#verdict")
    expect(verdict).to_contain_text("READY")
    scan(page, "A")
    expect(verdict).to_contain_text("TESTING")
    page.reload()
    expect(verdict).to_contain_text("PASS")
    scan(page, "B")
    expect(verdict).to_contain_text("TESTING")
    page.click("#abort")
    expect(verdict).to_contain_text("ABORT")
    look(page, "aborted")


def test_a_prompt_waits_for_its_answer(desk, page):
    station = desk.serve_sim("atm0500m27k", "--sim-no-camera")
    tables = [table for table in station.split("\n[") if not table.startswith("stage")]
    (desk.folder / "hand.toml").write_text("\n[".join(tables) + '\n[stage]\ndriver = "operator"\n')
    page.goto(serve(desk, station="hand.toml")[0])
    expect(page.locator("#verdict")).to_contain_text("READY")
    scan(page, "A")
    expect(page.locator("#prompt")).to_be_visible()
    question = page.locator("#question").inner_text()
    expect(page.locator("#drawing .wanted")).to_have_text("5")
    expect(page.locator("#left")).to_contain_text("Time left")
    assert question == "Put the probe on point 5."
    page.click("#language")
    expect(page.locator("#question")).to_have_text("请将探头对准第 5 点。")
    expect(page.locator("#detail")).to_have_text(re.compile("^[^a-z]+$"))
    look(page, "prompt")
    page.click("#yes")
    expect(page.locator("#question")).not_to_contain_text("第 5 点")


def begin_checklist(desk, page):
    desk.serve_sim("atm0500m27k", "--sim-no-camera")
    (desk.folder / "look.toml").write_text(
        'extends = "atm0500m27k"\nplans.look = { warm_up = "fixed", warm_up_s = 0.1, measure = ["checklist"] }'
    )
    page.goto(serve(desk, "--plan", "look", station="bench.toml", profile="look.toml")[0])
    expect(page.locator("#verdict")).to_contain_text("READY")
    scan(page, "A")


def test_a_scanner_answers_the_checklist(desk, page):
    begin_checklist(desk, page)
    for word in CHECKLIST:
        read_prompt(page, word)
        scan(page, "NG" if word == "screw" else "OK")
    expect(page.locator("#verdict")).to_contain_text("FAIL")
    expect(page.locator("#failures")).to_contain_text("screws")
    expect(page.locator("#failures")).not_to_contain_text("bezel")


def test_a_second_tap_or_a_stray_enter_answers_nothing_and_the_buttons_stay_put(desk, page):
    begin_checklist(desk, page)
    read_prompt(page, "bubble")
    # The page's time stands still, so that every new question stays new.
    page.evaluate("() => { window.nowMs = performance.now(); performance.now = () => window.nowMs; }")
    places = [page.locator(button).bounding_box() for button in ["#yes", "#no"]]
    tap = (places[0]["x"] + 20, places[0]["y"] + 20)
    for word in CHECKLIST[1:]:
        page.touchscreen.tap(*tap)
        expect(page.locator("#question")).to_contain_text(word)
        page.touchscreen.tap(*tap)
        scan(page, "NG")
        expect(page.locator("#notice")).to_contain_text("before the question could be read")
        page.evaluate("window.nowMs += 1000")
        read_prompt(page, word)
        page.keyboard.press("Enter")
        assert [page.locator(button).bounding_box() for button in ["#yes", "#no"]] == places
    look(page, "checklist")
    page.touchscreen.tap(*tap)
    expect(page.locator("#verdict")).to_contain_text("PASS")
    # A second tap after the last question lands on nothing else.
    expect(page.locator("#prompt")).to_be_visible()
    page.evaluate("window.nowMs += 1000")
    expect(page.locator("#prompt")).to_be_hidden()


def test_a_fail_that_was_pressed_by_mistake_is_taken_back(desk, page):
    begin_checklist(desk, page)
    for word, button in [("bubble", "#no"), ("bezel", "#back"), *((word, "#yes") for word in CHECKLIST)]:
        read_prompt(page, word)
        page.click(button)
    expect(page.locator("#verdict")).to_contain_text("PASS")


def test_a_program_starts_a_unit_and_another_site_cannot(desk):
    url, _ = serve(desk, "--sim-no-camera")
    assert call(url + "/api/runs", {"serial": "X"}, Origin="http://example.com")[0] == 403
    assert call(url + "/api/runs", {"serial": "X"}, Host="example.com")[0] == 403
    status, started = call(url + "/api/runs", {"serial": "A"})
    assert status == 202
    assert until(lambda: call(f"{url}/api/runs/{started['id']}")[1].get("verdict")) == "pass"
    assert [run["serial"] for run in until(lambda: call(url + "/api/runs")[1])] == ["A"]


def test_a_token_is_asked_of_every_request(desk):
    token = "0123456789abcdef"
    url, _ = serve(desk, "--token", token)
    assert call(url + "/api/state")[0] == 401
    assert call(url + "/api/state", Authorization="Bearer wrong")[0] == 401
    assert call(url + "/api/state", Authorization=f"Bearer {token}")[0] == 200


def test_a_scan_in_the_wrong_field_is_taken_out_and_a_right_entry_is_no_alarm(desk, page):
    url, _ = serve(desk, "--sim-no-camera")
    page.goto(url)
    expect(page.locator("#verdict")).to_contain_text("READY")
    scan(page, "OK")
    expect(page.locator("#notice")).to_contain_text("No question is open")
    for field, entry, pace in [("#lot", "L76", SCANNER), ("#who", "Li", TYPIST)]:
        page.click(field)
        press_keys(page, entry + "\n", pace)
        expect(page.locator("#note")).to_contain_text(f"is now: {entry}")
        expect(page.locator("#notice")).to_be_hidden()
    look(page, "entry")
    page.fill("#lot", "")
    press_keys(page, "L77", TYPIST)
    for field, code, entry in [("#lot", "SN0001", "L77"), ("#lot", "OK", "L77"), ("#who", "SN0001", "Li")]:
        page.click(field)
        press_keys(page, code + "\n", SCANNER)
        expect(page.locator("#notice")).to_contain_text("Scan it again")
        expect(page.locator(field)).to_have_value(entry)
    look(page, "lot-put-back")
    page.reload()
    expect(page.locator("#verdict")).to_contain_text("READY")
    scan(page, "SN0001")
    runs = until(lambda: call(url + "/api/runs")[1])
    assert [(run["serial"], run["lot"]) for run in runs] == [("SN0001", "L77")]


def serve_slots(desk, page):
    """Three slots that take serials such as R1, and a plan that is soon over."""
    (desk.folder / "p.toml").write_text(
        "extends = 'atm0500m27k'\nserial_pattern = 'R[0-9]'\n"
        "plans.brief = { warm_up = 'fixed', warm_up_s = 0.1, measure = ['luminance'] }"
    )
    url, _ = serve(desk, "--sim-no-camera", "--sim-slots", 3, "--plan", "brief", profile="p.toml")
    page.goto(url)
    expect(page.locator("[data-part=verdict]")).to_have_text(["READY"] * 3)
    return url


def filed(url, count):
    """Each run's serial and slot, once there are so many."""
    runs = until(lambda: len(found := call(url + "/api/runs")[1]) >= count and found)
    return sorted((run["serial"], call(f"{url}/api/runs/{run['id']}")[1]["slot"]) for run in runs)


def test_a_serial_that_a_tile_shows_goes_to_that_tile_or_is_asked_about(desk, page):
    url, verdicts = serve_slots(desk, page), page.locator("[data-part=verdict]")
    scan(page, "R1")
    expect(verdicts).to_have_text(["✓ PASS", "READY", "READY"])
    scan(page, "R1")
    assert filed(url, 2) == [("R1", 1), ("R1", 1)]
    expect(page.locator(".chosen")).to_have_id("slot-2")
    scan(page, "SLOT3")
    scan(page, "R1")
    expect(verdicts).to_have_text(["✓ PASS", "READY", "✓ PASS"])
    scan(page, "R1")
    expect(page.locator("#notice")).to_contain_text("R1 was not tested: Several tiles show it")
    assert filed(url, 3) == [("R1", 1), ("R1", 1), ("R1", 3)]


def test_a_refused_unit_shows_as_not_tested_and_a_refused_label_starts_nothing(desk, page):
    url, verdicts = serve_slots(desk, page), page.locator("[data-part=verdict]")
    scan(page, "2:R1")
    expect(verdicts).to_have_text(["READY", "✓ PASS", "READY"])
    for code in ["SLOT2", "smudged", "SLOT3"]:
        scan(page, code)
    expect(verdicts).to_have_text(["READY", "! NOT TESTED", "READY"])
    expect(page.locator("#notice")).to_contain_text("smudged was not tested")
    expect(page.locator(".chosen")).to_have_id("slot-3")
    for code in ["SLOT5", "R2", "R3"]:
        scan(page, code)
    expect(page.locator("#notice")).to_contain_text("R3 was not tested: There is no such slot")
    expect(page.locator(".chosen")).to_have_count(0)
    look(page, "not-tested")
    page.click("#language")
    expect(page.locator("#notice")).to_contain_text("R3 未测试：没有这个工位")
    page.reload()
    expect(verdicts.nth(1)).to_have_text("! 未测试")
    scan(page, "1:R4")
    assert filed(url, 2) == [("R1", 2), ("R4", 1)]


def test_each_slot_has_a_tile_and_an_abort_stops_only_its_own(desk, page):
    desk.serve_sim("atm0500m27k", "--sim-no-camera", "--sim-slots", 4, "--sim-meter", "ca410")
    url, _ = serve(desk, station="bench.toml")
    page.goto(url)
    verdicts = page.locator("[data-part=verdict]")
    expect(verdicts).to_have_text(["READY"] * 4)
    for text in ["A", "B", "SLOT4", "D"]:
        scan(page, text)
    expect(verdicts).to_have_text(["TESTING", "TESTING", "READY", "TESTING"])
    assert call(url + "/api/runs", {"serial": "A", "slot": 3})[0] == 409
    assert call(url + "/api/runs", {"serial": "E", "slot": 5})[0] == 404
    page.click("#slot-2 [data-part=halt]")
    expect(verdicts).to_have_text(["✓ PASS", "■ ABORTED", "READY", "✓ PASS"])
    assert call(url + "/api/runs", {"serial": "C", "slot": 3})[1]["slot"] == 3
    expect(verdicts.nth(2)).to_have_text("TESTING")
    look(page, "slots")
    assert call(url + "/api/state?slot=4")[1]["serial"] == "D"


def act(page, selector, command, **where):
    expect(page.locator("#transcript")).to_have_attribute("aria-busy", "false")
    page.click(selector, **where)
    expect(page.locator("#transcript")).to_contain_text(command)
    expect(page.locator("#transcript")).to_have_attribute("aria-busy", "false")


def test_the_engineer_s_clicks_are_a_script_that_step_mode_runs(desk, page):
    url, _ = serve(desk, "--sim-fault", "particles", "--sim-slots", 2)
    page.goto(url + "/#engineer")
    act(page, "[value='pattern red']", "the module is not powered")
    act(page, "[value='power on']", "> power on")
    expect(page.locator("#rails")).to_contain_text(re.compile(r"VDD3\.30\d V\d+\.\d mA"))
    act(page, "[value='pattern white']", "> pattern white")
    box = page.locator("#panel .module").bounding_box()
    act(page, "#panel .module", re.compile(r"> move 3[56]\.\d 2[12]\.\d"), position={"x": box["width"] / 3, "y": box["height"] / 3})
    act(page, "#panel [data-point='5']", "> move 5")
    act(page, "[value='capture defects']", "> capture defects")
    page.locator("#camera").evaluate("image => image.decode()")
    expect(page.locator("#found")).to_contain_text("spots")
    for command, said in [("move 200 10", "outside the active area"), ("set VDD 9", "VDD"), ("pattern white", "white"), ("watch 12", "cd/m²")]:
        page.fill("#command", command)
        page.press("#command", "Enter")
        expect(page.locator("#transcript")).to_contain_text(re.compile(f"> {command}.*{said}|> {command}$", re.DOTALL))
        expect(page.locator("#transcript")).to_have_attribute("aria-busy", "false")
    expect(page.locator("#against")).to_contain_text("≥ 1000")
    assert len(page.locator("#strip polyline").get_attribute("points").split()) == 12
    # The other slot goes on meanwhile.
    started = call(url + "/api/runs", {"serial": "B"})[1]
    assert started["slot"] == 2
    look(page, "engineer")
    page.click("#language")
    expect(page.locator("#bench")).to_have_text("已上电")
    look(page, "engineer-zh")
    assert until(lambda: call(f"{url}/api/runs/{started['id']}")[1].get("verdict")) == "fail"
    assert call(f"{url}/api/runs/{started['id']}")[1]["slot"] == 2
    script = page.request.get(url + page.locator("#script").get_attribute("href")).text()
    assert re.fullmatch(r"power on\npattern white\nmove .*\nmove 5\ncapture defects\npattern white\nwatch 12\n", script)
    assert "white at point 5" in desk.run("step", "--profile", "atm0500m27k", "--station", "sim", stdin=script)


def test_power_step_and_results_are_live_while_an_engineer_runs_the_plan(desk, page):
    desk.serve_sim("atm0500m27k", "--sim-no-camera")
    (desk.folder / "p.toml").write_text(
        "extends = 'atm0500m27k'\nplans.p = { warm_up = 'fixed', warm_up_s = 0.1, measure = ['luminance', 'checklist'] }"
    )
    url, _ = serve(desk, "--plan", "p", station="bench.toml", profile="p.toml")
    page.goto(url + "/#engineer")
    expect(page.locator("#bench")).to_have_text("unpowered")
    page.click("[value='run']")
    # The checklist holds the command in its middle.
    read_prompt(page, "bubble")
    state = call(url + "/api/state")[1]
    assert state["working"] and state["position"] == state["step"][1] - 1 > 0
    expect(page.locator("#bench")).to_have_text("POWERED")
    expect(page.locator("#steps .next")).to_have_text(state["step"][0])
    expect(page.locator("#results")).to_contain_text("luminance")
    look(page, "engineer-run")


def test_a_tile_says_that_an_engineer_has_it_live_and_abort_powers_it_down(desk, page):
    url, _ = serve(desk, "--sim-no-camera", "--sim-slots", 2)
    page.goto(url)
    expect(page.locator("#verdict")).to_have_text("READY")
    for abort in [lambda: scan(page, "ABORT"), lambda: page.click("#halt"), lambda: page.click("#abort")]:
        assert call(url + "/api/step", {"command": "power on"})[0] == 202
        expect(page.locator("#verdict")).to_have_text("! LIVE")
        expect(page.locator("#detail")).to_contain_text("An engineer has this slot.")
        expect(page.locator("#left")).to_contain_text(re.compile(r"Idle; ends in \d+:\d\d"))
        look(page, "live")
        abort()
        expect(page.locator("#verdict")).to_have_text("READY")
        assert call(url + "/api/state")[1]["power"] == "off"


def test_an_old_reading_looks_old_and_danger_stays_until_the_rails_read_off(desk, page):
    desk.serve_sim("atm0500m27k", "--sim-no-camera")
    bench = desk.children[-1]
    url, _ = serve(desk, station="bench.toml")
    page.goto(url + "/#engineer")
    act(page, "[value='power on']", "> power on")
    expect(page.locator("#rails")).to_contain_text(re.compile(r"VDD3\.30\d V\d+\.\d mA"))
    bench.send_signal(signal.SIGSTOP)
    try:
        expect(page.locator("#rails .old").first).to_contain_text("not read for")
        look(page, "old-reading")
        expect(page.locator("#dangers")).to_contain_text("DANGER")
        until(lambda: call(url + "/api/state")[1]["phase"] == "idle")
        act(page, "[value='quit']", "> quit")
        expect(page.locator("#bench")).to_have_text("MAY STILL BE POWERED")
        expect(page.locator("#rails")).to_contain_text("may be on")
        look(page, "danger-engineer")
        page.click("a[href='#operator']")
        expect(page.locator("#verdict")).to_have_text("! DANGER")
        expect(page.locator("#dangers")).to_be_visible()
    finally:
        bench.send_signal(signal.SIGCONT)
    expect(page.locator("#dangers")).to_be_hidden()
