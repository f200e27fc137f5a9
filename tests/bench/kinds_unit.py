"""A good rendered module, with the means to spoil it in any way."""

import argparse
from collections.abc import Callable
from typing import Any

import cv2
import numpy as np
from optics_bench import Bench, Span, depth_in_panel, draw_unit, stream
from optics_chain import Module
from render_unit import Panel, local_axes


class Unit(Module):
    """A good module, for a kind to spoil.

    `gain` is the backlight and the films, which show on every pattern. `mura` is the cell, which shows on grey and half
    as much at full drive. `leak` is black. `signal` changes what the sub-pixels are told.
    """

    def __init__(self, panel: Panel, bench: Bench, options: argparse.Namespace) -> None:
        super().__init__(panel, bench, draw_unit(panel, bench, set(), options.seed, clean=True), options)
        self.rng, self.options = stream(options.seed, options.kind), options
        self.depth = depth_in_panel(self.x, self.y, panel, bench.outline)
        self.signal: Callable[[np.ndarray], np.ndarray] = lambda level: level
        self.has_low_gray = False
        self.truth: dict[str, Any] = {"places": []}

    def levels(self, drive: np.ndarray) -> np.ndarray:
        return self.signal(super().levels(drive))

    def size(self, low: float, high: float) -> float:
        """In mm, from shares of the module's height."""
        drawn = self.rng.uniform(low, high) * self.panel.height_mm
        self.truth["size_mm"] = size = self.options.size or round(drawn, 2)
        return float(size)

    def sign(self) -> int:
        self.truth["sign"] = sign = int(self.rng.choice([-1, 1]))
        return sign

    def on_rim(self) -> tuple[float, float, float]:
        """A point of the rim away from the corners, and the angle that leads inward."""
        width, height = self.panel.width_mm, self.panel.height_mm
        if self.panel.is_round:
            angle = self.rng.uniform(0, 2 * np.pi)
            return width / 2 * (1 - np.cos(angle)), height / 2 * (1 - np.sin(angle)), angle
        side, along = int(self.rng.integers(4)), self.rng.uniform(0.3, 0.7)
        x, y = [(0, along), (along, 0), (1, along), (along, 1)][side]
        return x * width, y * height, side * np.pi / 2

    def inside(self) -> Span:
        """A point in the middle, or `--inset` from the rim."""
        if self.options.inset is None:
            u, v = self.rng.uniform(0.3, 0.7, 2)
            return u * self.panel.width_mm, v * self.panel.height_mm
        x, y, inward = self.on_rim()
        return x + self.options.inset * np.cos(inward), y + self.options.inset * np.sin(inward)

    def axes(self, x: float, y: float, angle: float = 0) -> tuple[np.ndarray, np.ndarray]:
        return local_axes({"x_mm": x, "y_mm": y, "angle": angle}, self.x, self.y)

    def radius(self) -> np.ndarray:
        return np.hypot(*self.axes(*self.inside()))

    def from_corner(self) -> np.ndarray:
        u, v = self.rng.integers(2, size=2)
        return np.hypot(*self.axes(u * self.panel.width_mm, v * self.panel.height_mm))

    def across(self) -> np.ndarray:
        """From -0.5 at one side to 0.5 at the other."""
        shares = self.x / self.panel.width_mm, self.y / self.panel.height_mm
        return self.sign() * (shares[self.rng.integers(2)] - 0.5)

    def clouds(self, size: float) -> np.ndarray:
        """Blotches of about that size, from -1 to 1."""
        knots = [int(side / size) + 2 for side in (self.panel.height_mm, self.panel.width_mm)]
        field = cv2.resize(self.rng.choice([-1.0, 1.0], knots), self.x.shape[::-1], interpolation=cv2.INTER_CUBIC)
        return field / abs(field).max()

    def mark(self, weight: np.ndarray, reach_mm: float = 2.5) -> np.ndarray:
        """Notes where a shape lies, and gives it back. Its centre of gravity counts, though it may lie off it."""
        is_on = (abs(weight) > 0.2 * abs(weight).max()) & (self.depth > 0)
        points = np.stack([self.x[is_on], self.y[is_on]], 1).astype(float)
        _, firsts = np.unique((points // (reach_mm / 1.5)) @ [1, 1000], return_index=True)
        self.truth |= {"places": np.round([*points[firsts], points.mean(0)], 2).tolist(), "reach_mm": reach_mm}
        return weight

    def shade(self, change: np.ndarray) -> None:
        self.gain *= (1 + change[..., None]).astype(np.float32)

    def stick(self, where: np.ndarray, level: float) -> None:
        """These sub-pixels give that much light, whatever they are told."""
        self.signal = lambda drive: np.where(where, np.float32(level), drive)

    def nowhere(self) -> np.ndarray:
        return np.zeros(self.gain.shape, bool)
