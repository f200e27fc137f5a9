import asyncio
import json
import re
import socket
import threading
import tomllib

import pytest
from conftest import instrument, until
from pymodbus import FramerType
from pymodbus.datastore import ModbusDeviceContext, ModbusSequentialDataBlock, ModbusServerContext
from pymodbus.server import StartAsyncTcpServer


class Rd6006(ModbusSequentialDataBlock):
    """It reads 5.00 V and 0.420 A while its output is on."""

    def setValues(self, address, values):
        done = super().setValues(address, values)
        on = self.getValues(1 + 18, 1)[0]
        super().setValues(1 + 10, [500 * on, 420 * on])
        return done


def test_our_modbus_driver_powers_a_rail_on_a_pymodbus_server(desk):
    block = Rd6006(1, [60062] + [0] * 119)
    context = ModbusServerContext(devices=ModbusDeviceContext(hr=block), single=True)
    with socket.create_server(("127.0.0.1", 0)) as spare:
        address = spare.getsockname()
    server = StartAsyncTcpServer(context, address=address, framer=FramerType.RTU)
    threading.Thread(target=asyncio.run, args=(server,), daemon=True).start()
    until(lambda: socket.socket().connect_ex(address) == 0)
    station = desk.serve_sim("atm0500m27k", "--sim-meter", "ca410")
    station = re.sub(r'(driver = "rd60xx"\nport = )".*"', rf'\1"tcp://127.0.0.1:{address[1]}"', station)
    (desk.folder / "mixed.toml").write_text(station)
    (desk.folder / "rails.toml").write_text(
        "extends = 'atm0500m27k'\nplans.line = { measure = ['rails'], warm_up = 'fixed', warm_up_s = 0 }"
    )
    record = desk.json("run", "--profile", "rails.toml", "--station", "mixed.toml", "--serial", "A")
    assert {c["id"]: c["value"] for c in record["checks"]}["vled-current"] == 420
    assert [block.getValues(1 + at, 1)[0] for at in (8, 9, 18, 82, 83)] == [500, 800, 0, 1260, 800]


def test_colour_specio_reads_our_simulated_cs2000(desk):
    from specio.device_implementations.konica_minolta import CS2000

    station = tomllib.loads(desk.serve_sim("pv13904py24g"))
    measurement = CS2000(station["meter"]["port"]).measure()
    assert len(measurement.spd.values) == 401
    # The unpowered module leaves the simulator's stray light, 5e-5 cd/m².
    assert measurement.XYZ[1] == pytest.approx(5e-5, rel=0.9)


@pytest.mark.parametrize("colour", ["white", "red", "green", "blue"])
@pytest.mark.parametrize("level", [32, 255])
def test_measured_spectra_give_the_instrument_s_own_colour(desk, data, colour, level):
    real = json.loads((data / f"real/display-spectra/G1_{colour}_{level}_repeat_10.json").read_text())
    radiance = [re.sub(r"e([+-])0", r"e\1", f"{value:.4e}") for value in real["L_mean"][30:431]]
    replies = {"IDDR": "OK00,CS-2000A ,2,1234567", "MEAS,1": "OK00,002\r\nOK00"}
    # Coarser than the tolerance, so that only the spectrum can give the answer.
    replies["MEDR,2,0,2"] = f"OK00,{real['x_mean']:.2f},{real['y_mean']:.2f},{real['Y_mean'] * 1.005:.4f}"
    for block in range(4):
        replies[f"MEDR,1,0,{block + 1}"] = "OK00," + ",".join(radiance[100 * block : 100 * block + 100 + block // 3])
    reading = desk.json("probe", "cs2000", instrument(lambda line: replies.get(line, "OK00")))
    assert reading["luminance"] == pytest.approx(real["Y_mean"], rel=1e-3)
    assert [reading["x"], reading["y"]] == pytest.approx([real["x_mean"], real["y_mean"]], abs=2e-4)
