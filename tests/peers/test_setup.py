"""A newcomer's first commands."""

import json


def test_what_init_writes_is_valid_and_is_never_overwritten(desk):
    desk.run("init")
    desk.run("check", "--profile", "profile.toml", "--station", "station.toml")
    (desk.folder / "profile.toml").write_text("mine")
    desk.run("init", code=2)
    assert (desk.folder / "profile.toml").read_text() == "mine"


def test_doctor_identifies_a_bench_and_names_a_missing_port(desk):
    station = desk.serve_sim("atm0500m27k", "--sim-no-camera")
    assert "BM-7" in desk.run("doctor", "--profile", "atm0500m27k", "--station", "bench.toml")
    port = station.split("[meter]")[1].split('port = "')[1].split('"')[0]
    (desk.folder / "wrong.toml").write_text(station.replace(f'"{port}"', '"./no-such-port"'))
    assert "no-such-port" in desk.run("doctor", "--profile", "atm0500m27k", "--station", "wrong.toml", code=3)


def test_schemas_and_completions_name_what_there_is(desk):
    assert "rails" in json.loads(desk.run("schema", "profile"))["properties"]
    assert "meter" in json.loads(desk.run("schema", "station"))["properties"]
    assert "--profile" in desk.run("completions", "bash")
