"""A step that reports a module's maker and product code, from its EDID.

Its one argument is the EDID's file. On Linux that is such as /sys/class/drm/card0-eDP-1/edid.
"""

import sys
from pathlib import Path

HEADER = bytes.fromhex("00ffffffffffff00")

block = Path(sys.argv[1]).read_bytes()[:128]
if len(block) < 128 or not block.startswith(HEADER) or sum(block) % 256 != 0:
    # A bad contact says nothing of the module, so the unit gets no verdict.
    sys.exit("no valid EDID was read")

letters = int.from_bytes(block[8:10], "big")
maker = "".join(chr(ord("A") - 1 + (letters >> shift & 31)) for shift in (10, 5, 0))
product = int.from_bytes(block[10:12], "little")
print(f"report module-id {maker}{product:04X}")
