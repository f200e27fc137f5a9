"""A desk, where a person does every instrument's work."""

import re
import signal
import subprocess

import pytest
from browser import english, look, read_prompt, scan, serve
from conftest import ROOT, until
from person import attend, in_turn, replays, usual, values
from playwright.sync_api import expect
from test_web import call

DESK = ROOT / "profiles/examples/desk.toml"


def test_a_desk_gives_a_verdict_and_says_what_it_left_out(desk):
    record, prompts = attend(desk, DESK)
    assert values(record)["contrast"] == pytest.approx(1093.2 / 1.1)
    assert {"power", "patterns", "stage", "meter", "defects"} == set(record["by_hand"])
    assert {"rails", "power-timing", "response-time"} <= set(record["not_covered"])
    on = next(prompt for prompt in prompts if "module on" in prompt)
    assert re.search(r"VDD at 3.3 V.*RESET.*video.*VLED at 5 V", on, re.DOTALL)
    assert re.search(r"module off.*VLED.*VDD", prompts[-1], re.DOTALL)
    assert sum("Show the pattern" in prompt for prompt in prompts) == 2
    assert sum(bool(re.search(r">\d<", prompt)) for prompt in prompts) <= 10
    replays(desk)


def test_a_slip_is_asked_again_and_a_reading_can_be_taken_back(desk):
    typed = ["1,093", "abc", "10932 0.31 0.33", "900 0.31 0.33"]
    first, taken_back = in_turn("Read white|\\[luminance", *typed), []

    def answer(prompt):
        if "`back`" in prompt and not taken_back:
            taken_back.append(prompt)
            return "back"
        return first(prompt)

    record, prompts = attend(desk, DESK, answer)
    assert sum("far from what is usual" in prompt for prompt in prompts) == 1
    assert values(record)["uniformity"] == 100
    replays(desk)


@pytest.mark.parametrize(
    ("slips", "code"),
    [
        ([("bubble", "fail"), ("bezel", "back")], 0),
        ([("outline", "fail"), ("module off", "back")], 0),
        ([("Look for defects", ""), ("bubble", "back"), ("Look for defects", "line 54 0")], 1),
    ],
)
def test_back_takes_back_the_last_answer_of_whatever_kind(desk, slips, code):
    (desk.folder / "p.toml").write_text("extends = 'atm0500m27k'\nplans.line.measure = ['luminance', 'defects', 'checklist']")
    left = list(slips)
    _, prompts = attend(desk, DESK, lambda prompt: left.pop(0)[1] if left and left[0][0] in prompt else usual(prompt), "p.toml", code)
    assert left == []
    assert sum("Read white" in prompt for prompt in prompts) == 1
    replays(desk)


def test_a_dim_module_fails_once_its_reading_is_confirmed(desk):
    def answer(prompt):
        return "110 0.31 0.33" if "Read white" in prompt else usual(prompt)

    assert values(attend(desk, DESK, answer, code=1)[0])["luminance"] == 110


@pytest.mark.parametrize(("typed", "code"), [(["line 54 0"], 1), (["line 54 0", "back"], 0), (["dark spot 9 9 0,05"], 0)])
def test_defects_seen_by_eye_meet_the_same_rules(desk, typed, code):
    attend(desk, DESK, in_turn(r"\[a defect", *typed), code=code)
    replays(desk)


def test_an_abort_still_asks_for_power_off(desk):
    def answer(prompt):
        return desk.children[-1].send_signal(signal.SIGINT) if "Read white" in prompt else usual(prompt)

    assert "module off" in attend(desk, DESK, answer, code=130)[1][-1]


def test_the_page_draws_each_point_and_refuses_what_is_no_reading(desk, page):
    url, _ = serve(desk, station=DESK)
    page.goto(url)
    expect(page.locator("#verdict")).to_contain_text("READY")
    scan(page, "A1")
    kinds, last = [], None
    while "power-off" not in kinds:
        number, prompt = until(lambda last=last: (now := call(f"{url}/api/state")[1]["prompt"]) != last and now)
        last, text = [number, prompt], "ok"
        if prompt["kind"] == "reading":
            text = usual(prompt["text"])
            assert call(f"{url}/api/answer", {"prompt": number, "answer": "ok"})[0] == 422
            expect(page.locator("#drawing .wanted")).to_have_text(str(prompt["point"]))
            if kinds.count("reading") == 1:
                look(page, "desk")
        kinds.append(prompt["kind"])
        assert call(f"{url}/api/answer", {"prompt": number, "answer": text})[0] < 300
    assert {"power-on", "pattern", "point", "reading", "defects"} <= set(kinds)
    expect(page.locator("#verdict")).to_contain_text("PASS")


def test_after_a_restart_the_page_names_the_unit_and_warns_until_a_person_confirms_power_off(desk, page):
    url, server = serve(desk, station=DESK)
    page.goto(url)
    expect(page.locator("#verdict")).to_contain_text("READY")
    scan(page, "A1")
    read_prompt(page, "module on")
    page.click("#yes")
    read_prompt(page, "white")
    server.kill()
    server.wait()
    page.goto(serve(desk, station=DESK)[0])
    expect(page.locator("#verdict")).to_have_text("! DANGER")
    read_prompt(page, "module off")
    scan(page, "A2")
    expect(page.locator("#verdict")).to_have_text("! DANGER")
    look(page, "danger")
    page.click("#language")
    expect(page.locator("#dangers")).to_contain_text("已手动断电")
    look(page, "danger-zh")
    page.click("#dangers button")
    expect(page.locator("#dangers")).to_be_hidden()
    expect(page.locator("#banner")).to_have_class("error")
    expect(page.locator("#unit")).to_have_text("A1")


@pytest.mark.parametrize("bench", ["desk", "pc", "line"])
def test_each_kind_of_bench_starts_from_a_valid_file(desk, bench):
    assert "next: nitpick init" in desk.run("doctor")
    desk.run("init", "--bench", bench)
    files = ["--profile", "profile.toml", "--station", "station.toml"]
    desk.run("check", *files)
    if bench == "desk":
        assert desk.run("doctor", *files).splitlines()[-1].startswith("next: nitpick run")


def test_a_line_at_a_desk_takes_serials_and_answers_from_one_keyboard(desk):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    child = desk.start("line", "--profile", "atm0500m27k", "--station", DESK, **pipes)
    verdicts = []
    for line in child.stdout:
        verdicts += re.findall(r"^PASS +(\w+)", line)
        if len(verdicts) == 2 or line.startswith(("FAIL", "ERROR", "INCOMPLETE")):
            break
        if line.startswith(("ready", "PASS")):
            print(f"A{len(verdicts) + 1}", file=child.stdin, flush=True)
        elif line.rstrip().endswith("]"):
            print(usual(line), file=child.stdin, flush=True)
    assert verdicts == ["A1", "A2"]


def test_a_desk_s_prompts_are_in_chinese(desk):
    (desk.folder / "p.toml").write_text("extends = 'atm0500m27k'\nplans.line.measure = ['contrast', 'chromaticity', 'defects']")
    typed = "ok\n" * 4 + "1093 0.310 0.329\nok\n1.1\n" + "ok\n" * 20
    desk.run("run", "--profile", "p.toml", "--station", DESK, "--serial", "A", "--lang", "zh", "--json", stdin=typed)
    assert "3. 视频信号" in desk.said and "查找缺陷" in desk.said
    assert english(desk.said) == set()


def test_a_desk_asks_for_power_off_at_every_start_until_a_person_answers(desk, page):
    url, server = serve(desk, station=DESK)
    page.goto(url)
    expect(page.locator("#verdict")).to_contain_text("READY")
    scan(page, "A1")
    read_prompt(page, "module on")
    page.click("#yes")
    read_prompt(page, "white")
    for end, answers, shown in [("kill", False, "DANGER"), ("terminate", True, "DANGER"), ("terminate", False, "READY")]:
        getattr(server, end)()
        server.wait()
        url, server = serve(desk, station=DESK)
        page.goto(url)
        expect(page.locator("#verdict")).to_contain_text(shown)
        if answers:
            page.click("#dangers button")
            expect(page.locator("#dangers")).to_be_hidden()
