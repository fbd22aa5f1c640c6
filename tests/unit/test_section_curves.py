"""The curve through a section file's points, and what may stand round them in the file."""

import numpy as np
import pytest

from apexflow import InputError
from apexflow.geometry.section_file import read_section, read_surfaces
from apexflow.geometry.sections import from_surfaces
from apexflow.geometry.wing import Wing
from apexflow.grid.generate import generate_grid
from apexflow.grid.metrics import cell_volumes
from apexflow.grid.options import GridOptions
from section_shapes import as_text, distances, naca23012, outline, overshoot

POINTS = naca23012(31)
TEXT = as_text(POINTS)
LINES = TEXT.splitlines(keepends=True)
STATIONS = (1 - np.cos(np.linspace(0, np.pi, 21))) / 2


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "section.dat").write_text(text)
        return tmp_path / "section.dat"

    return save


def selig(x, top, bottom):
    return np.concatenate([(x + 1j * top)[::-1], (x + 1j * bottom)[1:]])


def joukowski(count, center):
    """Thin and strongly cambered sections have a small nose that points down."""
    circle = center + (1 - center) * np.exp(2j * np.pi * np.linspace(0, 1, count))
    points = circle + 1 / circle
    return (points - points.real.min()) / np.ptp(points.real)


@pytest.mark.parametrize("count", [*range(21, 62, 5), 201])
def test_the_curve_follows_a_cambered_nose_wherever_its_points_fall(saved, count):
    """To a fiftieth of the nose's radius, which is 0.0158."""
    path = saved(as_text(naca23012(count)))
    assert distances(outline(path)[::5], naca23012(801)).max() < 0.0158 / 50
    assert not read_section(path).warnings


def test_the_measure_of_overshoot_sees_a_spline_against_the_root_of_x(saved):
    path, x = saved(TEXT), np.linspace(0, 1, 2000) ** 2
    upper, lower = read_surfaces(path).from_one_nose()
    plain = from_surfaces(upper, lower)
    curve = selig(x, *(plain.camber(x) + sign * plain.half_thickness(x) for sign in (1, -1))) + complex(*upper[0])
    assert overshoot(POINTS[20:41], curve) > 1e-3
    assert overshoot(POINTS, outline(path)) < 1e-5


@pytest.mark.parametrize("seed", range(6))
def test_uneven_rounded_points_are_not_overshot(saved, seed):
    random = np.random.default_rng(seed)
    dense = joukowski(201, complex(-random.uniform(0.04, 0.2), random.uniform(0, 0.2)))
    points = dense[np.unique([0, 200, *range(10, 200, 10), *random.integers(10, 190, 20)])].round(4)
    curve = outline(saved(as_text(points)))
    assert distances(points, curve).max() < 3e-4
    assert overshoot(points, curve) < 2e-4


def test_a_flat_bottom_stays_flat(saved):
    x = STATIONS
    bottom = -0.03 * np.sqrt(1 - (1 - np.minimum(x / x[3], 1)) ** 2)
    curve = outline(saved(as_text(selig(x, 0.25 * (np.sqrt(x) - x) - 0.03 * x, bottom), digits=9)))
    lower = curve[curve.real.argmin() :]
    assert lower.imag[lower.real > x[3] + 1e-3] == pytest.approx(-0.03, abs=1e-6)


def test_a_biconvex_section_keeps_its_sharp_nose(saved):
    x, half = np.linspace(0, 1, 101), 0.12 * STATIONS * (1 - STATIONS)
    section = read_section(saved(as_text(selig(STATIONS, half, -half), digits=8)))
    assert not section.is_round and not section.warnings
    assert section.half_thickness(x) == pytest.approx(0.12 * x * (1 - x), abs=1e-5)


@pytest.mark.filterwarnings("ignore:.*too sparse")
@pytest.mark.parametrize("points", [POINTS, joukowski(61, -0.04 + 0.22j)], ids=["23012", "drooped"])
@pytest.mark.parametrize("wing", [{"planform": "airfoil"}, {"planform": "swept", "sweep": 30.0, "taper": 0.5}])
def test_cambered_noses_grid(saved, points, wing):
    grid = generate_grid(Wing(section=str(saved(as_text(points))), **wing), GridOptions(size="tiny"), reynolds=3e6)
    assert cell_volumes(grid.blocks[0]).min() > 0


@pytest.mark.filterwarnings("ignore:.*too sparse")
def test_a_steep_mean_line_is_levelled_at_the_tip_alone(saved):
    x = (1 - np.cos(np.linspace(0, np.pi, 81))) / 2
    mean, half = 0.02 * -np.expm1(-x / 0.015) * (1 - x), 0.1 * (np.sqrt(x) - x)
    path = saved(as_text(selig(x, mean + half, mean - half), digits=8))
    wing = Wing(planform="swept", sweep=30.0, taper=0.5, section=str(path))
    (block,) = generate_grid(wing, GridOptions(cells=(56, 48, 12)), reynolds=3e6).blocks
    assert cell_volumes(block).min() > 0
    root = block[:20, [0, -1], 0]
    assert distances((root[..., 0] + 1j * root[..., 2]).ravel(), outline(path)).max() < 1e-5
    assert block[0, 24, 0, 2] > 0


@pytest.mark.parametrize(
    ("points", "words"),
    [
        (naca23012(9), "too sparse"),
        (1 - POINTS.conj(), "reverse x"),
        (POINTS.real + 0.01j * POINTS.imag, "same unit"),
        (np.insert(POINTS, 11, POINTS[10] + 0.01j), "two heights"),
        (naca23012(17)[1:], "continued straight"),
    ],
)
def test_questionable_files_warn(saved, points, words):
    assert any(words in warning for warning in read_section(saved(as_text(points, digits=8))).warnings)


@pytest.mark.parametrize(
    ("above", "below"),
    [
        ("", "\nLift-slope: 6.8\n"),
        ("", "Thickness\t12 %\nAlpha0 -1.2\n06/12/2006\n"),
        ("", "12% thick, 1.8% camber\n"),
        ("", "Cl and Cd at the design point:\n0.3 0.006\n"),
        ("", "\n2006 12\n"),
        ("23012 1935\nx z\n", ""),
        ("NACA 23012\n-2.0 3.0 -2.5 3.5\n", ""),
        ("1.0000 ......\n", "1.0000 ......\n"),
    ],
)
def test_notes_round_the_points_are_skipped(saved, above, below):
    expected = read_surfaces(saved(TEXT)).points
    assert np.array_equal(read_surfaces(saved(above + TEXT + below)).points, expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("".join(LINES[:-1]) + LINES[-1].replace("-0.", "-O."), "line 61"),
        ("".join(LINES[:-1]) + "1.0\n", "line 61"),
        ("".join(LINES[:-8]) + "Lift-slope: 6.8\n", "cut short"),
        (as_text(POINTS[:31]) + "".join(f"{p.real:.5f} {-p.imag:.5f}-\n" for p in POINTS[31:]), "line 32"),
        (TEXT + "Flap\n" + as_text(1.02 + 0.3 * POINTS), "second element"),
        (TEXT + "999.0 999.0\n" + as_text(1.02 + 0.3 * POINTS), "line 62: a second element"),
    ],
    ids=["mistyped", "half a point", "cut short", "minus behind", "flap", "separator"],
)
def test_points_are_not_taken_for_notes(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_section(saved(text))
