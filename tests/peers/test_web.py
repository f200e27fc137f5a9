"""The station's page in Chromium, and its HTTP API."""

import json
import os
import re
import shutil
import urllib.error
import urllib.request

import pytest
from conftest import free_port, listens, until
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=60_000)


def serve(desk, *more, station="sim", profile="atm0500m27k"):
    port = free_port()
    server = desk.start("serve", "--profile", profile, "--station", station, "--listen", f"127.0.0.1:{port}", *more)
    until(lambda: listens(port))
    return f"http://127.0.0.1:{port}", server


def call(url, body=None, **headers):
    request = urllib.request.Request(
        url, body and json.dumps(body).encode(), {"Content-Type": "application/json", **headers}
    )
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as reply:
            return reply.status, json.loads(reply.read() or "null")
    except urllib.error.HTTPError as refusal:
        return refusal.code, None


@pytest.fixture
def page():
    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        errors = []
        page.on("pageerror", lambda error: errors.append(error))
        yield page
        assert not errors


def scan(page, text):
    page.keyboard.type(text + "\n")


def picture(page, name):
    if "NITPICK_SCREENSHOTS" in os.environ:
        page.screenshot(path=f"{os.environ['NITPICK_SCREENSHOTS']}/{name}.png")


def test_a_scanner_alone_passes_one_unit_and_fails_the_next(desk, page):
    url, server = serve(desk, "--sim-fault", "bright-dots", "--sim-every", "2")
    page.goto(url)
    verdict, markup = page.locator("#verdict"), "<img src=x onerror=alert(1)>"
    expect(verdict).to_contain_text("READY")
    scan(page, markup)
    expect(verdict).to_contain_text("PASS")
    expect(page.locator("#unit")).to_contain_text(markup)
    scan(page, "B")
    expect(verdict).to_contain_text("FAIL")
    expect(page.locator("#failures")).to_contain_text("bright-dots")
    page.locator("#map").evaluate("image => image.decode()")
    picture(page, "fail")
    page.click("#language")
    expect(page.locator("#go")).to_have_text("开始")
    page.click("a[href='#history']")
    expect(page.locator("#runs")).to_contain_text(markup)
    picture(page, "history")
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


def test_a_prompt_waits_for_its_answer(desk, page):
    station = desk.serve_sim("atm0500m27k", "--sim-no-camera")
    tables = [table for table in station.split("\n[") if not table.startswith("stage")]
    (desk.folder / "hand.toml").write_text("\n[".join(tables) + '\n[stage]\ndriver = "operator"\n')
    page.goto(serve(desk, station="hand.toml")[0])
    expect(page.locator("#verdict")).to_contain_text("READY")
    scan(page, "A")
    expect(page.locator("#prompt")).to_be_visible()
    question = page.locator("#question").inner_text()
    assert question == "Put the probe on point 5."
    page.click("#language")
    expect(page.locator("#question")).to_have_text("请将探头对准 第 5 点。")
    expect(page.locator("#detail")).to_have_text(re.compile("^[^a-z]+$"))
    picture(page, "prompt")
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


def test_the_engineer_acts_by_hand(desk, page):
    page.goto(serve(desk)[0] + "/#engineer")
    for command in ["power on", "pattern white", "measure"]:
        page.click(f"#commands button:text-is('{command}')")
        expect(page.locator("#transcript")).to_contain_text(command)
    expect(page.locator("#reading")).to_contain_text("cd/m²")
    picture(page, "engineer")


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
    picture(page, "lot-changed")
    assert len(list(desk.folder.glob("out/*/*/run.jsonl"))) == 1
