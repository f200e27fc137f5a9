"""One hand-held photograph of a whole module in a dark room. The pictures are drawn here."""

import cv2
import numpy as np
import pytest
import tifffile

WHITE, RED, GREEN, BLACK = (1, 1, 1), (1, 0, 0), (0, 1, 0), 0.03
ACROSS = np.linspace(0, 1, 800, dtype=np.float32)[None, :, None]
AT = np.s_


def inspect(desk, pattern, colour, where=AT[:0], other=0):
    rng = np.random.default_rng(1)
    panel = np.zeros((480, 800, 3), np.float32)
    panel[:] = colour
    panel[where] = other
    corners = np.float32([[110, 95], [1300, 80], [1325, 815], [95, 800]])
    warp = cv2.getPerspectiveTransform(np.float32([[0, 0], [800, 0], [800, 480], [0, 480]]), corners)
    light = cv2.GaussianBlur(cv2.warpPerspective(panel, warp, (1420, 900)), (0, 0), 0.9)
    y, x = np.mgrid[-1:1:900j, -1:1:1420j]
    impure = 0.9 * light + 0.033 * light.sum(2, keepdims=True)
    code = 255 * (0.75 * impure * (1 - 0.1 * (x * x + y * y))[..., None] + 0.002) ** (1 / 2.2)
    code += rng.normal(0, 1.5, code.shape)
    cv2.imwrite(str(desk.folder / "photo.jpg"), np.clip(code, 0, 255)[..., ::-1].astype(np.uint8))
    return desk.json("inspect", "photo.jpg", "--profile", "atm0500m27k", "--pattern", pattern, code=None)


@pytest.mark.parametrize(("pattern", "colour"), [("white", WHITE), ("green", GREEN), ("black", BLACK)])
def test_a_clean_module_passes(desk, pattern, colour):
    assert inspect(desk, pattern, colour)["verdict"] == "pass"


def test_a_leak_is_found_at_its_side(desk):
    [leak] = inspect(desk, "black", BLACK + 0.15 * np.exp(-14 * ACROSS))["defects"]
    assert leak["kind"] == "light-leak" and leak["x_mm"] < 10


GROSS = {
    "thin band": ("white", WHITE, AT[:, 300:308], 0),
    "band down": ("white", WHITE, AT[:, 300:380], 0),
    "band across": ("white", WHITE, AT[200:248], 0),
    "band at the edge": ("white", WHITE, AT[:, 720:], 0),
    "half dark": ("white", WHITE, AT[:, 400:], 0),
    "half cyan": ("white", WHITE, AT[:, 400:], (0, 1, 1)),
    "half red": ("green", GREEN, AT[:, 400:], RED),
    "red for white": ("white", RED),
    "pink": ("white", 1 - ACROSS * np.float32([0, 0.4, 0.25])),
}


@pytest.mark.parametrize("fault", GROSS)
def test_a_gross_fault_never_passes(desk, fault):
    assert inspect(desk, *GROSS[fault])["verdict"] in ("fail", "incomplete", "error")


PALETTE = np.tile(np.arange(65535, -1, -257, dtype=np.uint16), (3, 1))
TIFFS = {
    "16 bits": (lambda light: np.uint16(60000 * light), {}),
    "big": (lambda light: np.uint16(60000 * light), {"bigtiff": True}),
    "tiled": (lambda light: np.uint16(60000 * light), {"byteorder": ">", "compression": "zlib", "tile": (64, 64)}),
    "float": (lambda light: np.float32(light), {}),
    "float in cd/m²": (lambda light: np.float32(900 * light), {}),
    "palette": (lambda light: np.uint8(255 - 255 * light), {"photometric": "palette", "colormap": PALETTE}),
}


def spotted():
    light = np.random.default_rng(1).uniform(0.5, 0.51, (300, 500))
    light[70:78, 150:158] = 0.15
    return light


def assert_spot_is_found(desk):
    [spot] = desk.json("inspect", "photo.tif", "--profile", "atm0500m27k", "--pattern", "white", code=1)["defects"]
    assert spot["kind"] == "dark-spot"
    assert (spot["image_x"], spot["image_y"]) == pytest.approx((154, 74), abs=1)


@pytest.mark.parametrize("form", TIFFS)
def test_a_tiff_from_another_writer_shows_its_spot_where_it_was_drawn(desk, form):
    encode, options = TIFFS[form]
    tifffile.imwrite(desk.folder / "photo.tif", encode(spotted()), **options)
    assert_spot_is_found(desk)


def test_a_tiff_of_packed_12_bits_does_too(desk):
    bits = np.unpackbits((4095 * spotted()).astype(">u2").view(np.uint8).reshape(300, 500, 2), axis=2)[..., 4:]
    tifffile.imwrite(desk.folder / "photo.tif", np.packbits(bits.reshape(300, -1), axis=1), metadata=None)
    with tifffile.TiffFile(desk.folder / "photo.tif", mode="r+") as file:
        file.pages[0].tags["ImageWidth"].overwrite(500)
        file.pages[0].tags["BitsPerSample"].overwrite(12)
    assert_spot_is_found(desk)
