"""A step that finds the gains which bring white to D65, in at most six readings.

It tries gains by showing them as a colour. With a real module, `try_gains` would write them to the driver chip.
"""

import json
import sys

Vector = list[float]

TARGET = (0.3127, 0.3290)
TOLERANCE = 0.002
GAMMA = 2.2
TRIES = 3


def command(line: str) -> dict[str, float]:
    print(line, flush=True)
    reply: dict[str, float] = json.loads(input())
    if not reply["ok"]:
        sys.exit(f"{line}: {reply['error']}")
    return reply


def xyz(luminance: float, x: float, y: float) -> Vector:
    return [luminance * x / y, luminance, luminance * (1 - x - y) / y]


def try_gains(gains: list[int]) -> tuple[float, float, float]:
    command(f"pattern #{bytes(gains).hex()}")
    reading = command("measure")
    return reading["luminance"], reading["x"], reading["y"]


def determinant(columns: list[Vector]) -> float:
    a, b, c = columns
    return sum(a[i] * (b[(i + 1) % 3] * c[(i + 2) % 3] - b[(i + 2) % 3] * c[(i + 1) % 3]) for i in range(3))


def shares(primaries: list[Vector], colour: Vector) -> Vector:
    """How much of each primary a colour holds, by Cramer's rule."""
    return [determinant([*primaries[:i], colour, *primaries[i + 1 :]]) / determinant(primaries) for i in range(3)]


primaries = [xyz(*try_gains(gains)) for gains in ([255, 0, 0], [0, 255, 0], [0, 0, 255])]
wanted = shares(primaries, xyz(1, *TARGET))
gains, tried = [255, 255, 255], []
for _ in range(TRIES):
    luminance, x, y = try_gains(gains)
    error = max(abs(x - TARGET[0]), abs(y - TARGET[1]))
    tried.append((error, gains))
    if error <= TOLERANCE:
        break
    # A real white is not quite the sum of its primaries, so each reading corrects the last gains.
    found = shares(primaries, xyz(luminance, x, y))
    scaled = [gain * (want / have) ** (1 / GAMMA) for gain, want, have in zip(gains, wanted, found, strict=True)]
    gains = [round(255 * gain / max(scaled)) for gain in scaled]

error, gains = min(tried)
command(f"report white-error {error}")
for name, gain in zip(["red", "green", "blue"], gains, strict=True):
    command(f"report gain-{name} {gain}")
