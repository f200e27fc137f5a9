"""Gauge studies of filed runs, against a table that other programs computed."""

import json

import pytest
from conftest import ROOT


def file(desk, tolerance, units, *more):
    (desk.folder / "p.toml").write_text(
        f"format = 1\nextends = '{ROOT}/fixtures/small.toml'\nlimits.luminance = {{ min = 400, max = {400 + tolerance} }}"
    )
    rows = [f"{serial},white,center,{value}" for serial, value in units]
    (desk.folder / "in.csv").write_text("\n".join(["serial,pattern,point,Lv", *rows]))
    desk.run("judge", "--profile", "p.toml", "in.csv", "--out", "out", *more, code=None)


def test_crossed_studies_give_the_table(desk, data):
    for lot, case in enumerate(json.loads((data / "reference/gauge-studies.json").read_text())["crossed"]):
        parts = case["values_by_part_operator_trial"]
        for operator, trials in enumerate(parts[0]):
            for trial in range(len(trials)):
                units = [(f"U{number}", part[operator][trial]) for number, part in enumerate(parts)]
                file(desk, case["tolerance"], units, "--lot", lot, "--operator", f"O{operator}")
        found = desk.json("gauge", "--by", "operator", "--lot", lot)["luminance"]
        assert found.pop("interaction_p") == pytest.approx(case["interaction_p"], rel=1e-3)
        for name, value in found.items():
            assert value == pytest.approx(case[name], abs=1e-5), name


def test_studies_of_type_1_give_the_table(desk, data):
    for lot, case in enumerate(json.loads((data / "reference/gauge-studies.json").read_text())["type1"]):
        for value in case["values"]:
            file(desk, case["tolerance"], [("U", value)], "--lot", lot)
        found = desk.json("gauge", "--lot", lot, "--check", "luminance", "--reference", case["reference"])["luminance"]
        assert found["bias_p"] == pytest.approx(case["bias_p"], rel=1e-3, abs=0)
        for name in ["mean", "s", "cg", "cgk", "bias_t"]:
            assert found[name] == pytest.approx(case[name], abs=1e-5), name


def test_slots_are_compared_and_a_missing_cell_is_refused(desk):
    line = ["line", "--profile", "atm0500m27k", "--station", "sim", "--sim-no-camera", "--sim-slots", 2]
    gauge = ["gauge", "--by", "slot", "--simulated", "--check", "luminance"]
    desk.run(*line, stdin="1:A\n2:B\n" * 2 + "1:B\n" * 2 + "2:A\n")
    desk.run(*gauge, code=2)
    assert "luminance of A has been measured 1 times by slot 2" in desk.said
    desk.run(*line, stdin="2:A\n")
    assert "2 × 2" in desk.run(*gauge)
