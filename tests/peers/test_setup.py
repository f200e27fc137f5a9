"""A newcomer's first commands."""

import json
import re
import tomllib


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


def test_the_line_example_passes_a_unit_once_it_is_wired_to_a_bench(desk):
    served = desk.serve_sim("atm0500m27k", "--sim-no-camera", "--sim-meter", "ca410", "--sim-supply", "dp832")
    bench = tomllib.loads(served)
    desk.run("init", "--bench", "line")
    station = (desk.folder / "station.toml").read_text()
    # The simulated bench has one supply and no camera, and its own relays and stage.
    station = re.sub(r"(?m)^\[(supplies.backlight|camera|lines|stage)\]\n(.+\n)+", "", station)
    station = station.replace('{ supply = "backlight" }', '{ supply = "logic", channel = 2 }')
    station = station.replace("/var/lib/nitpick", bench["patterns"]["images"]) + 'defects = "no camera"\n'
    bench["supplies.logic"] = bench["supplies"]["dp832-1"]
    for table in ("meter", "supplies.logic", "relays", "ambient", "patterns", "scope"):
        station = re.sub(rf'(\[{table}\][^\[]*?port = )"[^"]*"', rf'\1"{bench[table]["port"]}"', station)
    station += "".join(table[0] for table in re.finditer(r"(?m)^\[(lines|stage)\]\n(.+\n)+", served))
    assert not re.search(r"(?m)^port = .(tcp://192|usb:|/dev/tty)", station)
    (desk.folder / "station.toml").write_text(station)
    desk.run("run", "--profile", "profile.toml", "--station", "station.toml", "--serial", "A1")
