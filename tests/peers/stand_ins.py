"""Instruments played from their makers' command tables, apart from the model files that drive them."""

import math
import os
import pty
import re
import select
import socket
import struct
import threading
import tty
from dataclasses import dataclass


@dataclass
class Output:
    volts: float = 0
    amps: float = 0
    over_volts: float = 33
    over_amps: float = 3
    on: bool = False
    armed: bool = False
    guards_volts: bool = False
    guards_amps: bool = False

    def reading(self):
        """Volts, and the amps of an ATM0500M27K's logic or backlight."""
        return (self.volts, {3.3: 0.06, 5: 0.42}.get(self.volts, 0)) if self.on else (0, 0)


SELECTED = {"VOLT": "volts", "CURR": "amps"}
# Identity, and what each header sets. `#` is a channel's number.
SUPPLIES = {
    "hmp": (
        "ROHDE&SCHWARZ,HMP4040,000001,HW50020003/SW2.62",
        {**SELECTED, "OUTP": "on", "OUTP:SEL": "armed", "VOLT:PROT:LEV": "over_volts"},
    ),
    "nge100": (
        "Rohde&Schwarz,NGE103B,000001,1.0",
        {
            **SELECTED,
            "OUTP": "on",
            "OUTP:SEL": "armed",
            "VOLT:PROT:LEV": "over_volts",
            "VOLT:PROT:STAT": "guards_volts",
            "FUSE:STAT": "guards_amps",
        },
    ),
    "keithley2230": ("Keithley instruments, 2231A-30-3, 000001, 1.04-1.04", {**SELECTED, "CHAN:OUTP": "on"}),
    "keithley2400": (
        "KEITHLEY INSTRUMENTS INC.,MODEL 2400,000001,C30",
        {"SOUR:VOLT": "volts", "SENS:CURR:PROT": "amps", "OUTP": "on"},
    ),
    "gpp": (
        "GW INSTEK,GPP-4323,SN:000001,V1.16",
        {
            "SOUR#:VOLT": "volts",
            "SOUR#:CURR": "amps",
            "OUTP#:STAT": "on",
            "OUTP#:OVP": "over_volts",
            "OUTP#:OCP": "over_amps",
            "OUTP#:OVP:STAT": "guards_volts",
            "OUTP#:OCP:STAT": "guards_amps",
        },
    ),
    "spd3303x": ("Siglent Technologies,SPD3303X,000001,1.01", {"CH#:VOLT": "volts", "CH#:CURR": "amps"}),
    "ka3005p": ("KORADKA3005PV2.0", {}),
}
HARMLESS = ("SYST:REM", "SYST:LOC", "LOCAL", "*CLS", "VOLT:PROT:CLE", "FORM:ELEM", "SOUR:CLE:AUTO", "SENS:CURR:RANG")
# Each model's other settings, as its last user left them.
LEFT = {
    "hmp": {"FUSE": "1", "ARB:STOP": ""},
    "nge100": {"ARB": "1", "VOLT:RAMP": "1"},
    "keithley2230": {"OUTP:SER": "0", "OUTP:PARALLEL": "0", "OUTP:TIM:STAT": "1"},
    "keithley2400": {
        "SOUR:FUNC": "CURR",
        "SYST:RSEN": "1",
        "ROUT:TERM": "REAR",
        "SOUR:VOLT:MODE": "LIST",
        "SOUR:VOLT:RANG:AUTO": "0",
        "SENS:FUNC:CONC": "0",
        "ARM:SOUR": "BUS",
        "ARM:COUN": "2",
        "TRIG:SOUR": "TLIN",
        "TRIG:COUN": "10",
    },
    "gpp": {"SEQU#:STAT": "1", "MONI#:STAT": "1", "LOAD#:CC": "0", "LOAD#:CV": "0", "LOAD#:CR": "0"},
}


class Supply:
    """As its last user may have left it: tracking, with timers on, or with its second and third channels armed."""

    def __init__(self, model):
        self.model, (self.identity, self.headers) = model, SUPPLIES[model]
        self.outputs = {number: Output(armed=number in (2, 3)) for number in range(1, 5)}
        self.selected, self.tracking, self.general = 1, True, False
        self.settings, self.timers, self.measures = dict(LEFT.get(model, {})), {1, 2}, {"RES"}
        # Clearing a trip switches this channel on.
        self.comes_back = None
        self.switched, self.unknown = [], []
        self.server = socket.create_server(("127.0.0.1", 0))
        self.number = self.server.getsockname()[1]
        self.port = f"tcp://127.0.0.1:{self.number}"
        threading.Thread(target=self.listen, daemon=True).start()

    def listen(self):
        while True:
            threading.Thread(target=self.attend, args=[self.server.accept()[0]], daemon=True).start()

    def attend(self, client):
        if self.model == "ka3005p":
            while said := client.recv(99).decode():
                for command in re.findall(r"[*A-Z]+[0-9]?(?:\?|:[0-9.]+)?", said):
                    client.sendall(self.korad(command))
            return
        for line in client.makefile():
            if (reply := self.answer(line.strip().upper().lstrip(":"))) is not None:
                client.sendall(f"{reply}\n".encode())

    def switch(self, number, on):
        armed = []
        if self.model in ("hmp", "nge100"):
            self.outputs[number].armed, self.general = on, self.general or on
            armed = [other for other, output in self.outputs.items() if output.armed and on]
        for each in [number, *armed]:
            if self.outputs[each].on != on:
                self.outputs[each].on = on
                self.switched.append((each, on, self.outputs[each].volts))

    def korad(self, command):
        output = self.outputs[1]
        name, _, value = command.partition(":")
        if value:
            setattr(output, {"VSET1": "volts", "ISET1": "amps"}[name], float(value))
        elif name in ("OUT0", "OUT1"):
            self.switch(1, name == "OUT1")
        replies = {
            "*IDN?": self.identity,
            "VSET1?": f"{output.volts:05.2f}",
            "ISET1?": f"{output.amps:.3f}K",
            "VOUT1?": f"{output.reading()[0]:05.2f}",
            "IOUT1?": f"{output.reading()[1]:.3f}",
            "STATUS?": chr(1 + 64 * output.on),
        }
        return replies.get(name, "").encode()

    def answer(self, line):
        # SCPI takes a word's first four letters for the whole.
        line = re.sub(r"(SOUR)CE|(VOLT)AGE|(SENS)E|(CURR)ENT|(PROT)ECTION|(OUTP)UT", lambda word: word[0][:4], line)
        header, _, value = line.partition(" ")
        named = re.search(r"(?:CH|SOUR|OUTP|MEAS)([1-4])", line)
        number = int(named[1]) if named else self.selected
        header, output = re.sub("[1-4]", "#", header), self.outputs[number]
        volts, amps = output.reading()
        status = (12 if self.tracking else 4) + 16 * self.outputs[1].on + 32 * self.outputs[2].on
        status += sum(32 << channel for channel in self.timers)
        functions = set(re.findall("VOLT|CURR|RES", value))
        replies = {
            **{f"{name}?": state for name, state in self.settings.items()},
            "*IDN?": self.identity,
            "*OPC?": 1,
            "SYST:ERR?": "No Error" if self.model == "gpp" else '0,"No error"',
            "INST:NSEL?": self.selected,
            "MEAS:VOLT?": volts,
            "MEAS:CURR?": amps,
            "MEAS#:ALL?": f"{volts},{amps},{volts * amps}",
            "VOLT:PROT:TRIP?": 0,
            "FUSE:TRIP?": 0,
            "SYST:STAT?": hex(status),
            "OUTP:GEN?": int(self.general),
            "OUTP:TRAC?": int(self.tracking),
            "MODE#?": "SER" if self.tracking else "IND",
            "SENS:FUNC:STAT?": int(functions <= self.measures),
        }
        if output.on:
            volts = volts if "VOLT" in self.measures else output.volts
            replies["READ?"] = f"{volts:+E},{amps:+E},+9.910000E+37,+1.0E+02,+2.150800E+04"
        if header in replies:
            return replies[header]
        field = self.headers.get(header.rstrip("?"))
        if field and header.endswith("?"):
            found = getattr(output, field)
            return int(found) if isinstance(found, bool) else found
        if field == "on" or (header, self.model) == ("OUTP", "spd3303x"):
            self.switch(number, value.endswith(("ON", "1")))
        elif field:
            is_flag = isinstance(getattr(output, field), bool)
            setattr(output, field, value in ("ON", "1") if is_flag else float(value))
        elif header == "INST:NSEL":
            self.selected = int(value)
        elif header == "OUTP:TRACK":
            self.tracking = value != "0"
        elif header in ("TRACK0", "INST:COM:OFF"):
            self.tracking = False
        elif header == "TIMER" and value.endswith("OFF"):
            self.timers.discard(number)
        elif header == "SENS:FUNC":
            self.measures = functions | self.measures if self.settings["SENS:FUNC:CONC"] == "1" else functions
        elif header == "SENS:FUNC:OFF":
            self.measures -= functions
        elif header == "VOLT:PROT:CLE" and number == self.comes_back:
            self.switch(number, True)
        elif header in self.settings:
            self.settings[header] = {"ON": "1", "OFF": "0"}.get(value, value)
        elif not header.startswith(HARMLESS):
            self.unknown.append(line)
        return None


# 237.6, 250 and 272.3.
XYZ = bytes.fromhex("76CD09 7D0009 44130A")


def encode(value):
    mantissa, exponent = math.frexp(value)
    return struct.pack(">Hb", int(mantissa * 2**15), exponent + 1)


def klein(status=b"0", light=None):
    """The port of a K-10A, which sees white at 250 cd/m² or at what `light` gives."""
    master, port = pty.openpty()
    tty.setraw(port)
    packet = bytes(39) + b"0" + bytes(56)
    replies = {
        b";D024": b"D4<0>",
        b"P0": b"P0K-10-A U00000001<0>",
        b"P2": b"P2v01.09fh<0>",
        b"D7": b"D7" + b"\xff" * 1920 + b"<0>",
        b"N5": b"N5" + XYZ + b"\0<" + status + b">",
        b"T2": packet * 4,
        **{command: command + b"<0>" for command in (b"L0", b"J8", b"J7", b"J1")},
    }

    def attend():
        heard = b""
        while True:
            *commands, heard = (heard + os.read(master, 99)).split(b"\r")
            for command in commands:
                if light:
                    replies[b"N5"] = b"N5" + b"".join(encode(light() * part) for part in (0.95, 1, 1.09)) + b"\0<0>"
                os.write(master, next((reply for key, reply in replies.items() if command.endswith(key)), b""))

    threading.Thread(target=attend, daemon=True).start()
    return os.ttyname(port)


def bystander():
    """A port, and a function that says whether anything was written to it."""
    master, port = pty.openpty()
    return os.ttyname(port), lambda: bool(select.select([master], [], [], 0)[0])
