"""Somebody at the terminal, who answers each prompt."""

import json
import os
import pty
import re
import subprocess

GOOD = {"white": "1093,2 0.310 0.329", "black": "1.1"}


def usual(prompt):
    """The answers for a good ATM0500M27K."""
    if read := re.search(r"Read (\S+) at", prompt):
        return GOOD[read[1]]
    return "pass" if "[pass or fail" in prompt else ""


def attend(desk, station, answer=usual, profile="atm0500m27k", code=0):
    """Runs a unit. Gives its record and the prompts; `answer` may give None to say nothing."""
    words = ["run", "--profile", profile, "--station", station, "--serial", "A1", "--json"]
    keyboard, terminal = pty.openpty()
    with open(desk.folder / "record.json", "w") as record:
        child = desk.start(*words, stdin=terminal, stdout=record, stderr=subprocess.PIPE)
    prompts, said = [], ""
    for line in child.stderr:
        said += line
        if re.search(r"\[(Enter when|luminance|a defect|pass or|a number).*\]$", line):
            prompts.append(said)
            said = ""
            assert len(prompts) < 200, prompts[-3:]
            if (typed := answer(prompts[-1])) is not None:
                os.write(keyboard, f"{typed}\n".encode())
    desk.said = said
    printed = (desk.folder / "record.json").read_text()
    assert child.wait() == code, "".join(prompts) + said + printed
    return json.loads(printed or "null"), prompts


def in_turn(cue, *lines):
    """Types `lines` at the first prompts that hold `cue`, and otherwise the usual."""
    left = list(lines)
    return lambda prompt: left.pop(0) if left and re.search(cue, prompt) else usual(prompt)


def values(record):
    return {check["id"]: check["value"] for check in record["checks"]}


def replays(desk):
    desk.run("replay", "--wire", *desk.folder.glob("out/**/run.jsonl"))
