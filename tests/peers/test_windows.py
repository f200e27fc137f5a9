"""nitpick.exe under Wine, beside the Linux build. `tests/windows/run` starts this."""

import json
import os
import signal
import subprocess

import pytest
from conftest import until
from person import values
from stand_ins import klein

EXE = os.environ.get("NITPICK_EXE")
pytestmark = pytest.mark.skipif(not EXE, reason="NITPICK_EXE is not set")
RUN = ["run", "--profile", "atm0500m27k", "--json"]


def start(desk, *words):
    # Wine's servers hold a pipe open after the program has ended.
    with open(desk.folder / "wine.out", "w") as out, open(desk.folder / "wine.err", "w") as err:
        environment = desk.environment | {"NITPICK_STATE": "state"}
        child = subprocess.Popen(
            ["wine", EXE, *words], cwd=desk.folder, env=environment, stdin=subprocess.DEVNULL, stdout=out, stderr=err
        )
    desk.children.append(child)
    return child


def wine(desk, *words, code=0):
    assert start(desk, *words).wait(300) == code, (desk.folder / "wine.err").read_text()
    return (desk.folder / "wine.out").read_text()


def log_in(desk, folder):
    [log] = desk.folder.glob(f"{folder}/**/run.jsonl")
    return str(log.relative_to(desk.folder))


@pytest.mark.parametrize(("serial", "more", "code"), [("CON", [], 0), ("a:b*?.", ["--sim-fault", "bright-dots"], 1)])
def test_both_give_the_same_values_and_replay_each_other(desk, serial, more, code):
    words = [*RUN, "--station", "sim", "--serial", serial, *more]
    theirs = json.loads(wine(desk, *words, "--out", "windows", code=code))
    assert values(theirs) == values(json.loads(desk.run(*words, "--out", "linux", code=code)))
    desk.run("replay", "--wire", log_in(desk, "windows"))
    wine(desk, "replay", "--wire", log_in(desk, "linux"))


def test_a_com_port_is_opened(desk):
    link = f"{os.environ['WINEPREFIX']}/dosdevices/com77"
    subprocess.check_call(["ln", "-sfn", klein(), link])
    assert json.loads(wine(desk, "probe", "k10", "COM77", "--json"))["luminance"] == 250


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_ctrl_c_or_a_kill_leaves_the_module_off_and_a_second_process_is_locked_out(desk, how):
    from test_their_instruments import with_supplies

    [supply] = with_supplies(desk, "hmp")
    words = [*RUN, "--station", "station.toml", "--serial", "A1"]
    with open(desk.folder / "first.out", "w") as out:
        environment = desk.environment | {"NITPICK_STATE": "state"}
        first = subprocess.Popen(
            ["wine", EXE, *words], cwd=desk.folder, env=environment, stdin=subprocess.PIPE, stdout=out, stderr=out
        )
    desk.children.append(first)
    until(lambda: "Show the pattern" in (desk.folder / "first.out").read_text())
    assert supply.outputs[2].on
    assert start(desk, *words).wait(300) in (2, 3)
    assert supply.outputs[2].on
    first.send_signal(how)
    until(lambda: len(supply.switched) == 4)
    assert [switch[:2] for switch in supply.switched[2:]] == [(2, False), (1, False)]
