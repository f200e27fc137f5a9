"""Supplies and meters against stand-ins, and the stand-ins against clients that others wrote."""

import json
import os
import re
import subprocess
import sys

import pytest
from conftest import BINARY, ROOT
from person import attend, replays, usual, values
from stand_ins import SUPPLIES, Supply, bystander, klein

DESK = (ROOT / "profiles/examples/desk.toml").read_text()
METER = '[meter]\ndriver = "operator"'
CCMX = """CCMX

INSTRUMENT "Klein K-10"
NUMBER_OF_FIELDS 3
BEGIN_DATA_FORMAT
XYZ_X XYZ_Y XYZ_Z
END_DATA_FORMAT
NUMBER_OF_SETS 3
BEGIN_DATA
1.02 0.01 0.00
0.00 0.98 0.00
0.00 0.02 1.05
END_DATA
"""


def with_supplies(desk, model, driver=None, keys=""):
    """A desk with a supply for the logic, and its second channel or a second supply for the backlight."""
    supplies = [Supply(model) for _ in range(2 if model in ("keithley2400", "ka3005p") else 1)]
    text = DESK.replace('[power]\ndriver = "operator"', "")
    for number, supply in enumerate(supplies):
        text += f'[supplies.s{number}]\ndriver = "{driver or model}"\nport = "{supply.port}"\n{keys}\n'
        supply.switched = supplies[0].switched
    text += '[rails]\nVDD = { supply = "s0", channel = 1 }\n'
    text += f'VLED = {{ supply = "s{len(supplies) - 1}", channel = {3 - len(supplies)} }}\n'
    text += '[lines]\nRESET = { tied = "by the board" }\nBL_EN = { tied = "to VDD" }\n'
    (desk.folder / "station.toml").write_text(text)
    return supplies


@pytest.mark.parametrize("model", SUPPLIES)
def test_a_supply_powers_a_module_in_order(desk, model):
    supplies = with_supplies(desk, model)
    attend(desk, "station.toml")
    assert [switch[1:] for switch in supplies[0].switched] == [(True, 3.3), (True, 5), (False, 5), (False, 3.3)]
    assert not any(supply.unknown for supply in supplies)
    replays(desk)


def test_a_2400_is_set_as_the_station_file_says_and_its_log_replays(desk):
    supplies = with_supplies(desk, "keithley2400", keys='uses = ["remote sense"]')
    supplies[0].settings["SYST:RSEN"] = "0"
    attend(desk, "station.toml")
    assert [supplies[0].settings[name] for name in ("SYST:RSEN", "ROUT:TERM")] == ["1", "FRON"]
    replays(desk)


def test_an_output_that_comes_on_during_set_up_is_switched_off_and_nothing_follows(desk):
    [supply] = with_supplies(desk, "hmp")
    supply.comes_back = 2
    record, _ = attend(desk, "station.toml", code=3)
    assert "VLED came on" in record["reason"]
    assert [switch[:2] for switch in supply.switched] == [(2, True), (2, False)]


def test_doctor_proves_a_model_file_and_finds_a_wrong_one(desk):
    own = (ROOT / "crates/instruments/models/supplies/hmp.toml").read_text()
    words = ["--profile", "atm0500m27k", "--station", "station.toml"]
    for text, code in [(own, 0), (own.partition("[[scpi.leftovers]]")[0], 3)]:
        (desk.folder / "mine.toml").write_text(text)
        [supply] = with_supplies(desk, "hmp", "mine.toml")
        found = desk.run("doctor", *words, "--empty-fixture", code=code)
        assert "proof of s0" in found
        assert ("states no leftovers" in found) == (code == 3)
        assert max(volts for _, _, volts in supply.switched) < 1
        assert not any(supply.outputs[number].on for number in (1, 2))
    for lacking in [', off = "OUTP OFF"', ', query = "OUTP?" }\n', ', query = "VOLT?"']:
        (desk.folder / "mine.toml").write_text(own.replace(lacking, " }\n" * lacking.endswith("\n")))
        desk.run("check", *words, code=2)
        assert "mine.toml" in desk.said


def test_pymeasure_agrees_with_the_stand_ins():
    from pymeasure.instruments.keithley import Keithley2400
    from pymeasure.instruments.rohdeschwarz.hmp import HMP4040

    def connect(kind, supply):
        address = f"TCPIP::127.0.0.1::{supply.number}::SOCKET"
        return kind(address, visa_library="@py", read_termination="\n", write_termination="\n")

    theirs = connect(HMP4040, supply := Supply("hmp"))
    theirs.selected_channel, theirs.voltage = 3, 3.3
    assert (theirs.voltage, supply.outputs[3].volts, theirs.measured_voltage) == (3.3, 3.3, 0)
    theirs = connect(Keithley2400, supply := Supply("keithley2400"))
    theirs.compliance_current = 0.1
    assert (theirs.compliance_current, supply.outputs[1].amps, theirs.source_enabled) == (0.1, 0.1, False)


def test_sigrok_knows_our_simulated_dp832(desk):
    station = desk.serve_sim("atm0500m27k", "--sim-no-camera", "--sim-supply", "dp832")
    port = re.search(r'"dp832"\nport = "tcp://127.0.0.1:(\d+)"', station)[1]
    command = ["sigrok-cli", "--dont-scan", "--driver", f"scpi-pps:conn=tcp-raw/127.0.0.1/{port}"]
    asked = [*command, "--channel-group", "1", "--get", "enabled"]
    assert subprocess.check_output(asked, text=True, timeout=20).strip() == "false"


def test_a_k10_is_read_and_its_status_heeded(desk):
    assert desk.json("probe", "k10", klein())["luminance"] == 250
    assert "250" not in desk.run("probe", "k10", klein(b"w"), code=None)
    desk.run("probe", "k10", klein(b"L"), code=3)
    assert "aiming lights" in desk.said


def through_spotread():
    """Runs where /dev holds only the stand-in and a bystander, as spotread tries every port that it finds."""
    port, was_written_to = bystander()
    os.symlink(port, "/dev/ttyUSB1")
    os.symlink(klein(), "/dev/ttyUSB0")
    subprocess.run([BINARY, "probe", "argyll", "/dev/ttyUSB0", "--json"], check=True)
    assert not was_written_to()


def test_spotread_gives_the_same_reading_and_spares_other_ports(desk):
    (desk.folder / "silent.ccmx").write_text(CCMX)
    script = """mkdir dev; mount -t tmpfs none dev; mkdir -p dev/pts dev/bus/usb/001
        touch dev/null; mount --bind /dev/null dev/null
        mount -t devpts -o newinstance,ptmxmode=666 none dev/pts; ln -s pts/ptmx dev/ptmx
        mount --rbind dev /dev
        exec "$0" -c 'import test_their_instruments as tests; tests.through_spotread()'"""
    more = {"PYTHONPATH": str(ROOT / "tests/peers"), "ARGYLL_COLMTER_COR_MATRIX": "silent.ccmx"}
    command = ["unshare", "-rmn", "bash", "-ec", script, sys.executable]
    found = json.loads(subprocess.check_output(command, cwd=desk.folder, env=desk.environment | more, timeout=200))
    assert [found["luminance"], found["x"], found["y"]] == pytest.approx([250, 0.312675, 0.328991], abs=1e-5)


def with_meter(desk, keys):
    """Gives a person's answers, who also notes in a file what the meter should see."""
    (desk.folder / "station.toml").write_text(DESK.replace(METER, f"[meter]\n{keys}\n"))
    (desk.folder / "light").write_text("1 0.31 0.33")

    def answer(prompt):
        if shown := re.search(r"Show the pattern (\w+)", prompt):
            (desk.folder / "light").write_text("1100 0.31 0.33" if shown[1] == "white" else "1 0.31 0.33")
        return usual(prompt)

    return answer


def test_a_program_can_be_the_meter(desk):
    answer = with_meter(desk, 'driver = "command"\ncommand = ["cat", "light"]')
    assert values(attend(desk, "station.toml", answer)[0])["contrast"] == 1100
    replays(desk)
    attend(desk, "station.toml", with_meter(desk, 'driver = "command"\ncommand = ["echo", "no light"]'), code=3)


def test_a_ccmx_corrects_its_own_meter_and_no_other(desk):
    port = klein(light=lambda: float((desk.folder / "light").read_text().split()[0]))
    answer = with_meter(desk, f'driver = "k10"\nport = "{port}"\ncorrections.atm0500m27k = "panel.ccmx"')
    (desk.folder / "panel.ccmx").write_text(CCMX)
    assert values(attend(desk, "station.toml", answer)[0])["luminance"] == pytest.approx(0.98 * 1100)
    (desk.folder / "panel.ccmx").write_text(CCMX.replace("Klein K-10", "X-Rite i1 DisplayPro"))
    attend(desk, "station.toml", answer, code=2)
    assert "i1 DisplayPro" in desk.said


SPOTREAD = """
print("Spot read needs a calibration before continuing\\nPlace cap on the instrument,")
input(" and then hit any key to continue,\\n or hit Esc or Q to abort: ")
open("zeroed", "w").close()
while True:
    input("Hit ESC or Q to exit, any other key to take a reading: ")
    y = float(open("light").read().split()[0])
    print(f"\\n Result is XYZ: {0.95 * y} {y} {1.09 * y}, Yxy: {y} 0.3125 0.3289\\n")
"""


def test_only_a_person_answers_spotread_s_call_for_darkness(desk):
    (desk.folder / "spotread.py").write_text(SPOTREAD)
    keys = f'driver = "argyll"\ncommand = ["{sys.executable}", "spotread.py"]'
    record, prompts = attend(desk, "station.toml", with_meter(desk, keys + "\nzero_by_hand = true"))
    assert "Cover" in prompts[0] and values(record)["contrast"] == 1100
    replays(desk)
    (desk.folder / "zeroed").unlink()
    attend(desk, "station.toml", with_meter(desk, keys), code=3)
    assert not (desk.folder / "zeroed").exists()
