"""The manual's Python, the two example steps, and what pandas makes of the readings."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pandas
import pytest
from conftest import BINARY, ROOT

EXAMPLES = ROOT / "profiles" / "examples"


def edid(product):
    """Of the maker ABC, whose letters are 1, 2 and 3 in five bits each."""
    block = bytes.fromhex("00ffffffffffff00 0443") + product.to_bytes(2, "little") + bytes(115)
    return block + bytes([-sum(block) % 256])


def run_examples(desk, *more, code):
    steps = [f"identity={sys.executable} {EXAMPLES / 'check_id.py'} edid", f"balance={sys.executable} {EXAMPLES / 'white_d65.py'}"]
    bench = ["--profile", EXAMPLES / "steps.toml", "--station", "sim", *(f"--sim-step={step}" for step in steps)]
    return desk.json("run", *bench, *more, code=code)


def test_the_page_on_scripting_starts_with_ten_lines_that_run(desk):
    script = (ROOT / "docs" / "scripting.md").read_text().split("```python\n")[1].split("```")[0]
    assert len(script.splitlines()) == 10
    environment = {**desk.environment, "PATH": f"{Path(BINARY).parent}{os.pathsep}{os.environ['PATH']}"}
    said = subprocess.check_output([sys.executable, "-c", script], cwd=desk.folder, env=environment, text=True)
    luminance, log = said.split()
    assert float(luminance) == pytest.approx(1100 * (128 / 255) ** 2.2, rel=0.1)
    assert (desk.folder / log).exists()


def test_one_example_checks_an_id(desk):
    (desk.folder / "edid").write_bytes(edid(0x1234))
    assert run_examples(desk, "--serial", "A", code=0)["texts"] == {"module-id": "ABC1234"}
    (desk.folder / "edid").write_bytes(edid(0x4321))
    assert run_examples(desk, "--serial", "B", code=1)["skipped"] == ["balance"]
    (desk.folder / "edid").write_bytes(bytes(128))
    assert "no valid EDID" in run_examples(desk, "--serial", "C", code=3)["reason"]


@pytest.mark.parametrize("more", [[], ["--sim-fault", "tinted"]])
def test_the_other_brings_white_to_d65_in_six_readings(desk, more):
    (desk.folder / "edid").write_bytes(edid(0x1234))
    record = run_examples(desk, "--serial", "A", *more, code=0)
    gains = bytes(int(check["value"]) for check in record["checks"] if check["id"].startswith("gain-"))
    desk.run("export", "--format", "readings", "--to", "r.csv")
    readings = pandas.read_csv(desk.folder / "r.csv")
    own = readings[readings.step == "measure"]
    assert 4 <= len(own) <= 6
    best = own[own.pattern == ("white" if min(gains) == 255 else f"#{gains.hex()}")].iloc[-1]
    assert (best.x, best.y) == pytest.approx((0.3127, 0.3290), abs=0.003)


def test_pandas_reads_the_readings_as_numbers_from_both_kinds_of_file(desk):
    bench = ["--profile", "wks70003", "--station", "sim", "--serial", "A1"]
    replies = desk.run("step", "--machine", *bench, stdin="power on\nsweep VDD 3.0 3.6 0.2\n").splitlines()
    (table,) = json.loads(replies[1])["tables"].values()
    for name, read in [("r.csv", pandas.read_csv), ("r.xlsx", pandas.read_excel)]:
        desk.run("export", "--format", "readings", "--to", name)
        readings = read(desk.folder / name).tail(4)
        assert list(readings.serial) == ["A1"] * 4 and list(readings.point) == [5] * 4
        assert readings.t_s.is_monotonic_increasing
        assert list(readings.luminance) == pytest.approx([row[2] for row in table["rows"]])
        assert list(readings.VDD_v) == pytest.approx([3.0, 3.2, 3.4, 3.6], abs=0.03)
