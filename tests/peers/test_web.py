"""The station's page in Chromium, and its HTTP API."""

import json
import re
import urllib.error
import urllib.request

from browser import english, look, scan, serve
from conftest import until
from playwright.sync_api import expect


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


def test_a_scanner_answers_the_checklist(desk, page):
    desk.serve_sim("atm0500m27k", "--sim-no-camera")
    (desk.folder / "look.toml").write_text(
        'extends = "atm0500m27k"\nplans.look = { warm_up = "fixed", warm_up_s = 0.1, measure = ["checklist"] }'
    )
    page.goto(serve(desk, "--plan", "look", station="bench.toml", profile="look.toml")[0])
    expect(page.locator("#verdict")).to_contain_text("READY")
    scan(page, "A")
    for word in ["bubble", "bezel", "label", "screw", "connector", "FPC", "outline"]:
        expect(page.locator("#question")).to_contain_text(word)
        scan(page, "NG" if word == "screw" else "OK")
    expect(page.locator("#verdict")).to_contain_text("FAIL")
    expect(page.locator("#failures")).to_contain_text("screws")
    expect(page.locator("#failures")).not_to_contain_text("bezel")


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


def test_a_scan_in_the_wrong_field_or_an_answer_too_many_starts_nothing_and_leaves_no_pass_up(desk, page):
    page.goto(serve(desk, "--sim-no-camera")[0])
    scan(page, "U10")
    expect(page.locator("#banner")).to_have_class("pass")
    scan(page, "OK")
    expect(page.locator("#notice")).to_contain_text("No question is open")
    page.click("#lot")
    scan(page, "L7U11")
    expect(page.locator("#notice")).to_contain_text("The lot is now: L7U11")
    expect(page.locator("#banner")).to_have_class("idle")
    look(page, "lot-changed")
    assert len(list(desk.folder.glob("out/*/*/run.jsonl"))) == 1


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
    expect(page.locator("#stop")).to_be_disabled()
    page.click(selector, **where)
    expect(page.locator("#transcript")).to_contain_text(command)
    expect(page.locator("#stop")).to_be_disabled()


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
        expect(page.locator("#stop")).to_be_disabled()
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
