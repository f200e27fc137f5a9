"""The kinds of defect on a display factory's list, and good modules that are hard to pass.

The strengths and the names are estimates (model-labelled).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from kinds_unit import Unit
from render_unit import LUMINANCE_SHARE
from scipy.special import ndtr

GAMMA = 2.2
LOW_GRAY = (32 / 255) ** GAMMA
MURA, LEAK, LINE, WRONG = ["mura"], ["light-leak", "mura"], ["line"], ["wrong-picture"]
SPOT, DOT = ["dark-spot", "bright-spot", "fibre"], ["bright-dot", "dark-dot"]

Plant = Callable[[Unit, float], None]


@dataclass(frozen=True)
class Kind:
    plant: Plant
    names: list[str]  # none for a good module
    gross: float
    moderate: float
    is_exact: bool  # its strength is a count, or a choice, and is not drawn
    needs_lcd: bool  # a backlight, or straight edges


KINDS: dict[str, Kind] = {}


def kind(names: list[str], gross: float = 1, moderate: float = 1, *, exact: bool = False,
         lcd: bool = False) -> Callable[[Plant], Plant]:
    def register(plant: Plant) -> Plant:
        KINDS[plant.__name__.replace("_", "-")] = Kind(plant, names, gross, moderate, exact, lcd)
        return plant

    return register


def bell(distance: np.ndarray, width: float, power: int = 2) -> np.ndarray:
    """1 at no distance, and a half at half the width."""
    return 0.5 ** np.minimum(abs(2 * distance / width) ** power, 60)


@kind(MURA, 0.12, 0.04)
def patch(unit: Unit, strength: float) -> None:
    """A round patch with a clear outline, as render_unit.py plants."""
    unit.mura += unit.sign() * strength * unit.mark(bell(unit.radius(), unit.size(0.1, 0.2), 6))


@kind(MURA, 0.15, 0.06)
def broad_patch(unit: Unit, strength: float) -> None:
    """A soft patch, half as wide as the module is high or more."""
    shape = bell(unit.radius(), unit.size(0.55, 0.7))
    unit.mark(shape**2)  # its skirt reaches the corners
    unit.mura += unit.sign() * strength * shape


@kind(MURA, 0.15, 0.06)
def edge_mura(unit: Unit, strength: float) -> None:
    """Along a part of the rim."""
    inward, along = unit.axes(*unit.on_rim())
    near = inward < unit.panel.height_mm / 2
    shape = bell(unit.depth, 2 * unit.size(0.03, 0.06)) * bell(along, 0.5 * unit.panel.height_mm, 4) * near
    unit.mura += unit.sign() * strength * unit.mark(shape)


@kind(MURA, 0.2, 0.08, lcd=True)
def side_mura(unit: Unit, strength: float) -> None:
    """Along the whole of one side."""
    inward, _ = unit.axes(*unit.on_rim())
    unit.mura += unit.sign() * strength * unit.mark(bell(inward, 2 * unit.size(0.06, 0.12)))


@kind(MURA, 0.2, 0.08)
def bright_frame(unit: Unit, strength: float) -> None:
    """The cell's gap is too wide along the seal, all round."""
    unit.mura += strength * bell(unit.depth, 2 * unit.size(0.03, 0.05))


@kind(MURA, 0.35, 0.22)
def dark_frame(unit: Unit, strength: float) -> None:
    """A dark border all round, far beyond a good module's fall-off."""
    unit.shade(-strength * bell(unit.depth, 2 * unit.size(0.03, 0.05)))


@kind(MURA, 0.2, 0.08, lcd=True)
def corner_mura(unit: Unit, strength: float) -> None:
    """In one corner."""
    unit.mura += unit.sign() * strength * unit.mark(bell(unit.from_corner(), 2 * unit.size(0.12, 0.25)))


@kind(MURA, 0.1, 0.04)
def vertical_band(unit: Unit, strength: float) -> None:
    """One soft band from top to bottom."""
    unit.mura += unit.sign() * strength * unit.mark(bell(unit.x - unit.inside()[0], unit.size(0.1, 0.3)))


@kind(MURA, 0.1, 0.04)
def horizontal_band(unit: Unit, strength: float) -> None:
    """One soft band from side to side."""
    unit.mura += unit.sign() * strength * unit.mark(bell(unit.y - unit.inside()[1], unit.size(0.1, 0.3)))


@kind(MURA + LINE, 0.12, 0.05)
def vertical_bands(unit: Unit, strength: float) -> None:
    """Bands that repeat across the module; the strength is from least to most."""
    unit.mura += strength / 2 * np.sin(2 * np.pi * (unit.x / unit.size(0.08, 0.16) + unit.rng.random()))


@kind(MURA + LINE, 0.12, 0.05)
def horizontal_bands(unit: Unit, strength: float) -> None:
    """Bands that repeat down the module. Unlike a pulsed light's, they lie still from frame to frame."""
    unit.mura += strength / 2 * np.sin(2 * np.pi * (unit.y / unit.size(0.08, 0.16) + unit.rng.random()))


@kind(MURA + WRONG + LINE, 0.1, 0.03)
def block(unit: Unit, strength: float) -> None:
    """The columns of one driver IC, of two to four, are off their level."""
    count = int(unit.rng.integers(2, 5))
    share = (unit.x / unit.panel.width_mm * count).astype(int) == unit.rng.integers(count)
    unit.mura += unit.sign() * strength * unit.mark(share.astype(np.float32), 0.15 * unit.panel.width_mm)


@kind(MURA, 0.1, 0.04)
def diagonal_streak(unit: Unit, strength: float) -> None:
    """One soft streak, aslant."""
    _, off = unit.axes(*unit.inside(), unit.sign() * unit.rng.uniform(0.5, 1.1))
    unit.mura -= strength * unit.mark(bell(off, unit.size(0.03, 0.06)))


@kind(MURA + SPOT, 0.12, 0.05)
def rubbing(unit: Unit, strength: float) -> None:
    """Fine streaks side by side, aslant, from the rubbing cloth; the strength is from least to most."""
    _, off = unit.axes(0, 0, unit.sign() * unit.rng.uniform(0.6, 1))
    pitch = unit.size(0.012, 0.025)
    waves = sum(np.sin(2 * np.pi * (off / (pitch * ratio) + unit.rng.random())) for ratio in (0.73, 1, 1.31))
    unit.mura += strength / 6 * waves


@kind(MURA, 0.12, 0.05)
def butterfly(unit: Unit, strength: float) -> None:
    """Four lobes around a point of stress."""
    a, b = unit.axes(*unit.inside(), unit.rng.uniform(0, np.pi))
    size = unit.size(0.25, 0.45)
    lobes = (a * b) ** 2 * bell(np.hypot(a, b), size / 2)
    unit.mark(bell(np.hypot(a, b), size))
    unit.mura += strength * lobes / lobes.max()


@kind(MURA, 0.1, 0.04)
def ring(unit: Unit, strength: float) -> None:
    """The mark of a suction cup."""
    radius, size = unit.radius(), unit.size(0.2, 0.4)
    unit.mark(bell(radius, size, 6))
    unit.mura += unit.sign() * strength * bell(radius - size / 2, 0.1 * size)


@kind(MURA + SPOT, 0.12, 0.05)
def newton_rings(unit: Unit, strength: float) -> None:
    """Coloured rings where two layers nearly touch; the strength is from least to most."""
    radius, size = unit.radius(), unit.size(0.25, 0.4)
    phase = 2 * np.pi * 5 * (2 * radius / size) ** 2
    fringes = np.stack([np.cos(phase * 550 / wavelength) for wavelength in (620, 550, 460)], 2)
    unit.gain *= 1 - strength / 2 * fringes * unit.mark(bell(radius, size, 4))[..., None]


@kind(MURA, 0.1, 0.04)
def clouding(unit: Unit, strength: float) -> None:
    """Blotches all over."""
    unit.mura += strength * unit.clouds(unit.size(0.2, 0.3))


@kind(MURA + WRONG, 0.5, 0.3)
def gray_gradient(unit: Unit, strength: float) -> None:
    """Grey runs from dark at one side to light at the other. White is even, so the meter's points do not tell."""
    slope = 1 + strength * unit.across()[..., None]
    unit.signal = lambda level: np.where(level < 1, level * slope, level)


@kind(MURA + WRONG, 0.4, 0.15)
def tint_gradient(unit: Unit, strength: float) -> None:
    """Reddish at one side and bluish at the other. The luminance is even, and the centre's colour is right."""
    green = -(LUMINANCE_SHARE[0] - LUMINANCE_SHARE[2]) / LUMINANCE_SHARE[1]
    unit.gain *= 1 + strength * unit.across()[..., None] * np.array([1, green, -1], np.float32)


@kind(MURA, 0.3, 0.12)
def yellow_edge(unit: Unit, strength: float) -> None:
    """Blue fades toward one side."""
    inward, _ = unit.axes(*unit.on_rim())
    unit.gain[..., 2] *= 1 - strength * unit.mark(bell(inward, 2 * unit.size(0.2, 0.3)))


@kind(MURA, 0.3, 0.1, lcd=True)
def led_shadow(unit: Unit, strength: float) -> None:
    """One LED of the edge light is dead or dim, and its shadow widens as it fades."""
    inward, along = unit.axes(unit.inside()[0], unit.panel.height_mm, -np.pi / 2)
    pitch = unit.size(0.11, 0.15)
    unit.shade(-strength * unit.mark(bell(along / (1 + inward / pitch), pitch) / (1 + inward / pitch) ** 2))


@kind(MURA, 0.3, 0.1, lcd=True)
def led_hot_spots(unit: Unit, strength: float) -> None:
    """Every LED shows along the bottom; the strength is from least to most."""
    pitch = unit.size(0.11, 0.15)
    fading = unit.mark(np.exp(-3 * (unit.panel.height_mm - unit.y) / pitch))
    unit.shade(strength / 2 * np.cos(2 * np.pi * unit.x / pitch) * fading)


@kind(MURA + WRONG, 0.08, 0.03)
def afterimage(unit: Unit, strength: float) -> None:
    """A chequerboard has stuck."""
    side = unit.size(0.12, 0.2)
    unit.mura += strength * ((unit.x // side + unit.y // side) % 2 - 0.5)


@kind(MURA, 0.25, 0.12)
def low_gray_mura(unit: Unit, strength: float) -> None:
    """A patch on grey 32 that grey 128 hides. The unit has a frame of `gray32` too."""
    change = 1 + unit.sign() * strength * unit.mark(bell(unit.radius(), unit.size(0.15, 0.25), 6))[..., None]
    unit.signal = lambda level: np.where(level < 2 * LOW_GRAY, level * change, level)
    unit.has_low_gray = True


@kind(LEAK, 4, 1.5, lcd=True)
def black_patch(unit: Unit, strength: float) -> None:
    """A bright patch on black alone. Here and below, the strength is the light added, in blacks."""
    unit.leak *= 1 + strength * unit.mark(bell(unit.radius(), unit.size(0.15, 0.3)))


@kind(LEAK, 4, 1.5, lcd=True)
def black_clouding(unit: Unit, strength: float) -> None:
    """Blotches all over black."""
    unit.leak *= 1 + strength * (1 + unit.clouds(unit.size(0.2, 0.3))) / 2


@kind(LEAK, 4, 2, lcd=True)
def corner_leak(unit: Unit, strength: float) -> None:
    """Light leaks in one corner."""
    unit.leak *= 1 + strength * unit.mark(bell(unit.from_corner(), 2 * unit.size(0.15, 0.3)))


@kind(LEAK, 4, 2.5, lcd=True)
def broad_leak(unit: Unit, strength: float) -> None:
    """Black rises smoothly toward one side, as in a bent module."""
    inward, _ = unit.axes(*unit.on_rim())
    unit.leak *= 1 + strength * unit.mark(bell(inward, 2 * unit.size(0.36, 0.44)))


@kind(LEAK + LINE, 6, 2, lcd=True)
def side_leak(unit: Unit, strength: float) -> None:
    """Light leaks along the whole of one side."""
    inward, _ = unit.axes(*unit.on_rim())
    unit.leak *= 1 + strength * unit.mark(bell(inward, 2 * unit.size(0.02, 0.08)))


@kind(LINE + MURA + WRONG, 0.5, 0.15)
def dense_lines(unit: Unit, strength: float) -> None:
    """Every other row is dim, as where the gate driver of one side is weak."""
    unit.gain[int(unit.rng.integers(2)) :: 2] *= 1 - strength


@kind(LINE + MURA + WRONG, 0.5, 0.15)
def dense_columns(unit: Unit, strength: float) -> None:
    """Every second, third or fourth column is dim, as where a multiplexer is weak."""
    unit.truth["every"] = every = int(unit.rng.integers(2, 5))
    unit.gain[:, ::every] *= 1 - strength


@kind(LINE + MURA, 0.12, 0.04)
def weak_lines(unit: Unit, strength: float) -> None:
    """Thirty columns are a little dim on grey, and half as much at full drive."""
    columns = unit.rng.choice(np.arange(unit.panel.columns // 8, unit.panel.columns * 7 // 8), 30, replace=False)
    unit.mura[:, columns] -= strength


@kind(LINE + MURA, 0.6, 0.2)
def gray_line(unit: Unit, strength: float) -> None:
    """One column is off its level on grey alone, as where a driver's output has an offset."""
    change = np.ones(unit.gain.shape, np.float32)
    unit.truth["columns"] = [column := int(unit.inside()[0] / unit.panel.pitch[0])]
    change[:, column] += unit.sign() * strength
    unit.mark(change[..., 0] - 1)
    unit.signal = lambda level: np.where(level < 1, level * change, level)


@kind(LINE + MURA, 0.4, 0.15)
def bright_line(unit: Unit, strength: float) -> None:
    """One row is too bright when lit, and right on black."""
    change = np.zeros_like(unit.x)
    unit.truth["rows"] = [row := int(unit.inside()[1] / unit.panel.pitch[1])]
    change[row] = strength
    unit.signal = lambda level: level * (1 + change[..., None])
    unit.mark(change)


@kind(LINE + MURA + WRONG, 24, 6, exact=True)
def dead_columns(unit: Unit, count: float) -> None:
    """So many columns side by side are dead."""
    dead, first = unit.nowhere(), int(unit.inside()[0] / unit.panel.pitch[0])
    dead[:, first : first + int(count)] = True
    unit.mark(dead[..., 0].astype(np.float32))
    unit.stick(dead, 0)


@kind(LINE + WRONG, 1, 0.4, exact=True, lcd=True)
def rim_line(unit: Unit, loss: float) -> None:
    """The outermost row or column, or one `--inset` from it, is dead or dim."""
    axis, is_last = unit.rng.integers(2, size=2)
    at = int((unit.options.inset or 0) / unit.panel.pitch[1 - axis])
    at = unit.x.shape[axis] - 1 - at if is_last else at
    line = (np.indices(unit.x.shape)[axis] == at).astype(np.float32)
    unit.truth[("rows", "columns")[axis]] = [int(at)]
    unit.signal = lambda level: level * (1 - loss * line[..., None])
    unit.mark(line)


def dots_on_rim(unit: Unit, count: float) -> np.ndarray:
    """Green sub-pixels, well apart, among those that lie `--inset` from the rim."""
    inset, dots = unit.options.inset or 0, unit.nowhere()
    rows, columns = np.nonzero((unit.depth > inset) & (unit.depth <= inset + unit.panel.pitch[0]))
    around = np.argsort(np.arctan2(rows - unit.panel.rows / 2, columns - unit.panel.columns / 2))
    chosen = around[((np.arange(count) + unit.rng.random()) / count * around.size).astype(int)]
    dots[rows[chosen], columns[chosen], 1] = True
    unit.mark(dots[..., 1].astype(np.float32), 0.5)
    return dots


@kind(DOT + SPOT, 8, 5, exact=True)
def rim_bright_dots(unit: Unit, count: float) -> None:
    """So many bright dots in the outermost pixels."""
    unit.stick(dots_on_rim(unit, count), 1)


@kind(DOT + SPOT, 8, 5, exact=True)
def rim_dark_dots(unit: Unit, count: float) -> None:
    """So many dark dots in the outermost pixels."""
    unit.stick(dots_on_rim(unit, count), 0)


@kind(DOT + SPOT, 4, 2, exact=True)
def dark_cluster(unit: Unit, side: float) -> None:
    """A square of dead pixels, with that many along its side."""
    dead, (column, row) = unit.nowhere(), np.divide(unit.inside(), unit.panel.pitch).astype(int)
    dead[row : row + int(side), column : column + int(side)] = True
    unit.mark(dead[..., 0].astype(np.float32), 1)
    unit.stick(dead, 0)


@kind(DOT + SPOT, 10, 2, exact=True)
def bright_cluster(unit: Unit, side: float) -> None:
    """A square of green sub-pixels that are stuck on, with that many along its side."""
    lit, (column, row) = unit.nowhere(), np.divide(unit.inside(), unit.panel.pitch).astype(int)
    lit[row : row + int(side), column : column + int(side), 1] = True
    unit.mark(lit[..., 1].astype(np.float32), 1)
    unit.stick(lit, 1)


def scattered(unit: Unit, count: float) -> np.ndarray:
    dots = unit.nowhere()
    dots.flat[unit.rng.choice(np.flatnonzero(np.repeat(unit.depth > 1, 3)), int(count), replace=False)] = True
    return dots


@kind(DOT + WRONG, 900, 200, exact=True)
def many_bright_dots(unit: Unit, count: float) -> None:
    """So many sub-pixels are stuck on."""
    unit.stick(scattered(unit, count), 1)


@kind(DOT + WRONG, 900, 200, exact=True)
def many_dark_dots(unit: Unit, count: float) -> None:
    """So many sub-pixels are dead."""
    unit.stick(scattered(unit, count), 0)


@kind(DOT, 8, 5, exact=True)
def blinking_dots(unit: Unit, count: float) -> None:
    """So many sub-pixels flash, and are dark in the first frame of black. Each other frame catches half of them."""
    dots, blacks = scattered(unit, count), iter([False])
    unit.mark(dots.sum(2).astype(np.float32), 0.5)

    def signal(level: np.ndarray) -> np.ndarray:
        is_on = np.zeros_like(dots)
        if np.median(level) > 0 or level.mean() > 1e-4 or next(blacks, True):
            is_on[dots] = unit.rng.permutation(int(count)) < count / 2
        return np.where(is_on, np.float32(1), level)

    unit.signal = signal


@kind(DOT, 8, 5, exact=True)
def gray_dots(unit: Unit, count: float) -> None:
    """So many leaky sub-pixels are fully on when told grey, and right on black."""
    dots = scattered(unit, count)
    unit.mark(dots.sum(2).astype(np.float32), 0.5)
    unit.signal = lambda level: np.where(dots & (level > 0), np.float32(1), level)


@kind(SPOT + MURA, 0.9, 0.4, exact=True)
def dark_spot(unit: Unit, strength: float) -> None:
    """An ordinary particle, to try with `--inset`."""
    unit.shade(-strength * unit.mark(ndtr((unit.size(0.012, 0.016) / 2 - unit.radius()) / 0.03), 1))


@kind(SPOT + LINE, 0.8, 0.3, exact=True)
def crack(unit: Unit, strength: float) -> None:
    """A crooked dark hair from the rim inward."""
    inward, along = unit.axes(*unit.on_rim())
    knots = np.linspace(0, unit.size(0.4, 0.7), 7)
    path = np.interp(inward, knots, np.cumsum(unit.rng.normal(0, 0.5 * knots[1], knots.size)) * (knots > 0))
    unit.shade(-strength * unit.mark(bell(along - path, 0.18) * (inward < knots[-1])))


@kind(SPOT + LINE + LEAK, 0.025, 0.008, lcd=True)
def scratch(unit: Unit, strength: float) -> None:
    """A scratch in the polariser, bright on black alone, by that share of white."""
    along, off = unit.axes(*unit.inside(), unit.rng.uniform(0.3, 1.2))
    unit.leak += strength * unit.mark(bell(off, 0.15) * (abs(along) < unit.size(0.12, 0.25) / 2))


@kind(SPOT + MURA, 0.3, 0.1)
def bubble(unit: Unit, strength: float) -> None:
    """A bubble under the polariser: a dark outline around a middle that is a little bright."""
    radius, size = unit.radius(), unit.size(0.025, 0.05)
    unit.shade(strength * (0.15 * unit.mark(bell(radius, size, 6)) - bell(radius - size / 2, 0.2)))


@kind(SPOT + MURA + WRONG, 0.2, 0.06)
def bleed(unit: Unit, share: float) -> None:
    """A black blot where liquid crystal has run out, as wide as that share of the height."""
    a, b = unit.axes(*unit.inside())
    outline = share * unit.panel.height_mm / 2 * (1 + 0.25 * np.sin(3 * np.arctan2(a, b) + unit.rng.uniform(0, 6)))
    unit.shade(-0.98 * unit.mark(ndtr((outline - np.hypot(a, b)) / 0.1)))


@kind(WRONG, 10, 3, exact=True)
def shifted(unit: Unit, pixels: float) -> None:
    """The picture lies so many columns to the right, and wraps round, as with a wrong porch."""
    unit.signal = lambda level: np.roll(level, int(pixels), 1)


@kind(WRONG, exact=True)
def mirrored(unit: Unit, _: float) -> None:
    """Left and right are exchanged, as with a wrong scan pin."""
    unit.signal = lambda level: level[:, ::-1]


@kind(WRONG, exact=True)
def swapped_colours(unit: Unit, _: float) -> None:
    """Red shows as blue, and blue as red."""
    unit.signal = lambda level: level[..., ::-1]


def with_codes(unit: Unit, colours: slice, change: Callable[[np.ndarray], np.ndarray]) -> None:
    def signal(level: np.ndarray) -> np.ndarray:
        level[..., colours] = (change(np.rint(255 * level[..., colours] ** (1 / GAMMA)).astype(int)) / 255) ** GAMMA
        return level

    unit.signal = signal


@kind(WRONG, 7, 6, exact=True)
def bit_stuck_low(unit: Unit, bit: float) -> None:
    """That bit of red is always 0."""
    with_codes(unit, slice(0, 1), lambda code: code & ~(1 << int(bit)))


@kind(WRONG, 6, 5, exact=True)
def bit_stuck_high(unit: Unit, bit: float) -> None:
    """That bit of red is always 1."""
    with_codes(unit, slice(0, 1), lambda code: code | 1 << int(bit))


@kind(WRONG, 0.8, 1.4, exact=True)
def wrong_gamma(unit: Unit, gamma: float) -> None:
    """The grey levels follow that exponent."""
    unit.signal = lambda level: level ** (gamma / GAMMA)


@kind(MURA + SPOT + LINE + DOT + WRONG, 0.25, 0.06, exact=True)
def nameless(unit: Unit, strength: float) -> None:
    """A blot, a stripe or a field of blotches, of any outline, sign and place, in the cell or in the backlight."""
    size, (u, v) = unit.size(0.01, 0.4), unit.rng.uniform(0, 1, 2)
    if unit.panel.is_round:
        u, v = (0.5 + 0.5 * np.sqrt(u) * of(2 * np.pi * v) for of in (np.cos, np.sin))
    along, aside = unit.axes(u * unit.panel.width_mm, v * unit.panel.height_mm, unit.rng.uniform(0, np.pi))
    unit.truth["shape"] = shape = str(unit.rng.choice(["blot", "stripe", "field"]))
    sharpness, stretch = int(unit.rng.choice([2, 4, 8])), unit.rng.uniform(1, 1.5)
    if shape == "blot":
        weight = bell(np.hypot(along / stretch, aside * stretch), size, sharpness)
    elif shape == "stripe":
        weight = bell(aside, size, sharpness) * bell(along, size * unit.rng.uniform(4, 30), 8)
    else:
        weight = unit.clouds(size) * bell(np.hypot(along, aside), size * unit.rng.uniform(4, 12), 4)
    change = unit.sign() * strength * unit.mark(weight)
    unit.truth["layer"] = layer = str(unit.rng.choice(["cell", "backlight"]))
    if layer == "cell":
        unit.mura += change
    else:
        unit.shade(change)


@kind([], exact=True)
def good(unit: Unit, _: float) -> None:
    """Nothing but the bench's effects; try `--uniformity 80`."""


@kind([], 0.09, 0.06, lcd=True)
def good_uneven_rim(unit: Unit, loss: float) -> None:
    """The backlight falls off in the last millimetre, and not alike on the four sides."""
    sides = unit.x, unit.y, unit.panel.width_mm - unit.x, unit.panel.height_mm - unit.y
    for distance, share in zip(sides, unit.rng.permutation([1, 0.7, 0.5, 0.3]), strict=True):
        unit.shade(-loss * share * np.exp(-distance / unit.size(0.01, 0.015)))


@kind([], 0.11, 0.08, lcd=True)
def good_soft_rim(unit: Unit, loss: float) -> None:
    """The backlight falls off gently toward each side, and so most in the corners."""
    reach = unit.size(0.1, 0.15)
    for distance in (unit.x, unit.y, unit.panel.width_mm - unit.x, unit.panel.height_mm - unit.y):
        unit.shade(-loss * np.exp(-distance / reach))


@kind([], 0.18, 0.1, lcd=True)
def good_edge_lit(unit: Unit, fall: float) -> None:
    """Brightest along the LEDs, and fading smoothly by that much from there."""
    unit.shade(fall * np.exp(-(unit.panel.height_mm - unit.y) / unit.size(0.3, 0.5)))


@kind([], 0.012, 0.008)
def good_waves(unit: Unit, swing: float) -> None:
    """Slow waves of that amplitude, each as long as the module is high. At 2 % it is a matter for a limit sample."""
    length, (first, second) = unit.size(0.9, 1.1), unit.rng.uniform(0, 2 * np.pi, 2)
    unit.shade(swing * np.sin(2 * np.pi * unit.x / length + first) * np.sin(2 * np.pi * unit.y / length + second))
