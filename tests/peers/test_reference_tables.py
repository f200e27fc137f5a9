"""Grey tracking and grey-to-grey edges, against tables that other programs computed."""

import csv

import numpy as np
import pytest
from conftest import ROOT


@pytest.mark.parametrize(
    ("target", "column"),
    [("colour", "de00_colour_only"), ("white", "de00_own_white_gamma22"), ("d65", "de00_d65_gamma22")],
)
def test_grey_tracking_gives_every_row(desk, data, target, column):
    path = data / "reference/grey-tracking.csv"
    rows = list(csv.DictReader(path.open()))
    (desk.folder / "p.toml").write_text(
        f"format = 1\nextends = '{ROOT}/fixtures/small.toml'\nlimits.grey-tracking.max = 0.01\n"
        f"method.grey-tracking = {{ target = '{target}', levels = {[int(row['level']) for row in rows[1:]]} }}"
    )
    found = desk.json("judge", "--profile", "p.toml", path, code=1)["tables"]["grey-tracking"]["rows"]
    for (_, _, shift, kelvin, duv, delta_e), row in zip(found, rows, strict=True):
        assert [shift, duv] == pytest.approx([float(row["delta_uv_from_white"]), float(row["duv"])], abs=1e-5)
        assert kelvin == pytest.approx(float(row["cct_k"]), abs=1.5)
        assert delta_e == pytest.approx(float(row[column]), abs=1e-4)


def test_second_order_edges_give_their_time_and_overshoot(desk, data):
    for text in csv.DictReader((data / "reference/grey-to-grey.csv").open()):
        row = {name: float(cell) for name, cell in text.items()}
        seconds = np.arange(-0.02, 0.12, 1e-5)
        turn, damping = row["omega_rad_s"] * seconds.clip(0), min(row["damping"], 1 - 1e-9)
        ring = np.sqrt(1 - damping**2)
        step = 1 - np.exp(-damping * turn) * (np.cos(ring * turn) + damping / ring * np.sin(ring * turn))
        light = row["from_luminance"] + step * (row["to_luminance"] - row["from_luminance"])
        np.savetxt(desk.folder / "edge.csv", np.c_[seconds, light], delimiter=",")
        found = desk.json("waveform", "response", "edge.csv")
        assert [
            found["rise_ms"] or found["fall_ms"],
            found["settled_ms"],
            found["overshoot_percent"],
            found["overshoot_percent_of_final"],
        ] == pytest.approx(
            [row[name] for name in ("time_10_90_ms", "settled_ms", "overshoot_percent_of_step", "overshoot_percent_of_final")],
            abs=0.011,
        ), row
