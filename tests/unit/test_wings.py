"""Planforms, sections and section files."""

import math

import numpy as np
import pytest
from pydantic import ValidationError

from apexflow.errors import InputError
from apexflow.geometry.section_file import read_section
from apexflow.geometry.surface import root_section, surface_heights
from apexflow.geometry.wing import Wing

# NACA 2412 in per cent of the chord, from Abbott and von Doenhoff, Theory of Wing Sections.
X = np.array([0, 1.25, 2.5, 5, 10, 20, 30, 40, 60, 80, 90, 100]) / 100
TOP = np.array([0, 2.15, 2.99, 4.13, 5.63, 7.26, 7.88, 7.80, 6.36, 3.75, 2.08, 0]) / 100
BOTTOM = -np.array([0, 1.65, 2.27, 3.01, 3.75, 4.23, 4.12, 3.80, 2.76, 1.50, 0.82, 0]) / 100
UPPER, LOWER = np.column_stack([X, TOP]), np.column_stack([X, BOTTOM])
SELIG = np.vstack([UPPER[::-1], LOWER[1:]])


def rows(points, form="{:.6f} {:.6f}"):
    return "".join(form.format(*point) + "\n" for point in points)


def airfoil(section, **keys):
    return root_section(Wing(planform="airfoil", section=section, **keys))


def test_reference_values_of_a_delta():
    reference = Wing(sweep=70.0).reference(half=True)
    semi_span = math.tan(math.radians(20.0))
    assert (reference.area, reference.chord, reference.span) == pytest.approx((semi_span / 2, 2 / 3, 2 * semi_span))
    assert reference.moment_center == pytest.approx((0.5, 0.0, 0.0))


@pytest.mark.parametrize("trailing_sweep", [None, 26.5, -26.5])
def test_a_diamond_closes_where_its_edges_meet(trailing_sweep):
    x, y = Wing(planform="diamond", sweep=53.0, trailing_sweep=trailing_sweep).outline()[1]
    assert math.degrees(math.atan2(x, y)) == pytest.approx(53.0)
    assert math.degrees(math.atan2(1.0 - x, y)) == pytest.approx(26.5)


def test_the_outline_encloses_the_reference_area():
    wing = Wing(planform="swept", sweep=35.0, taper=0.4, aspect_ratio=6.0)
    x, y = wing.outline().T
    area = 0.5 * abs(np.sum(x[:-1] * y[1:] - x[1:] * y[:-1]))
    assert wing.reference(half=False).area == pytest.approx(area)
    assert np.ptp(y) ** 2 / area == pytest.approx(6.0)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "needs sweep"),
        ({"sweep": 90}, "30 to 87"),
        ({"sweep": 70, "section": "biconvx"}, "Did you mean 'biconvex'"),
        ({"sweep": 70, "section": "naca23012"}, "four-digit"),
        ({"sweep": 70, "thickness": 0.02}, "no thickness"),
        ({"sweep": 70, "leading_edge": "round"}, "needs an elliptic"),
        ({"sweep": 70, "span": 1.0}, "follows from"),
        ({"planform": "swept", "span": 3, "aspect_ratio": 3}, "not both"),
        ({"planform": "airfoil", "sweep": 10}, "leave out sweep"),
    ],
)
def test_impossible_wings_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        Wing(**keys)


def test_the_four_digit_formula_gives_the_published_ordinates():
    section = airfoil("NACA 2412")
    x = X[3:9]
    assert 2 * section.half_thickness(x) == pytest.approx((TOP - BOTTOM)[3:9], abs=1.0e-3)
    # Heights count from the foremost point, which lies 0.16% above the chord line.
    assert section.camber(x) + 0.0016 == pytest.approx(0.5 * (TOP + BOTTOM)[3:9], abs=3.0e-4)


@pytest.mark.parametrize(
    ("name", "thickness", "radius"),
    [("naca0012", 0.12, 0.0158), ("NACA 64A006", 0.06, 0.00246), ("ONERA D", 0.105, 0.0143)],
)
def test_published_thickness_and_nose_radius(name, thickness, radius):
    section = airfoil(name)
    assert section.thickness == pytest.approx(thickness, rel=0.005)
    assert section.nose_radius == pytest.approx(radius, rel=0.3 if name == "ONERA D" else 0.05)
    assert section.is_round and not airfoil(name, leading_edge="sharp").is_round


@pytest.mark.parametrize("side", ["both", "lower"])
def test_a_bevel_has_its_angle_normal_to_the_edge(side):
    wing = Wing(sweep=60.0, section="bevelled", thickness=0.02, bevel_angle=40.0, bevel_side=side)
    inside = np.array([0.004, 0.2])
    camber, half = surface_heights(wing, 0.5 + 0.0 * inside, 0.5 / math.sqrt(3.0) - inside / math.sin(math.pi / 3))
    top, bottom = camber + half, camber - half
    assert math.degrees(math.atan(top[0] / 0.004) - math.atan(bottom[0] / 0.004)) == pytest.approx(40.0)
    assert top[1] - bottom[1] == pytest.approx(0.02)


FILES = {
    "selig": "NACA 2412\n" + rows(SELIG),
    "numeric title": "2412\n" + rows(SELIG),
    "lower side first": rows(SELIG[::-1]),
    "lednicer": "NACA 2412\n12. 12.\n\n" + rows(UPPER) + "\n" + rows(LOWER),
    "two labelled sides": "Upper\n" + rows(UPPER) + "Lower\n" + rows(LOWER),
    "both from the tail": rows(UPPER[::-1]) + rows(LOWER[::-1]),
    "loop from the nose": rows(UPPER) + rows(LOWER[-2::-1]),
    "doubled nose": rows(UPPER[::-1]) + rows(LOWER),
    "millimetres": "x,y\n" + rows(250.0 * SELIG + (30.0, 4.0), "{:.5f},{:.5f}"),
    "decimal commas": "x;y\n" + rows(SELIG, "{:.6f};{:.6f}").replace(".", ","),
    "quoted decimal commas": rows(SELIG, '"{:.6f}"|"{:.6f}"').replace(".", ",").replace("|", ","),
    "fortran exponents": rows(SELIG, "{:.6E}\t{:.6E}").replace("E", "D"),
    "negatives in brackets": rows(UPPER[::-1], "{:.4f},{:.4f}") + rows(abs(LOWER[1:]), "{:.4f},({:.4f})"),
    "three columns": rows(SELIG, "{:.6f} 0 {:.6f}"),
}


@pytest.mark.parametrize("form", FILES)
def test_section_files_as_people_save_them(form, tmp_path):
    path = tmp_path / "aile é.dat"
    path.write_bytes(FILES[form].replace("\n", "\r\n").encode("utf-16"))
    section = read_section(path)
    assert section.camber(X) + section.half_thickness(X) == pytest.approx(TOP, abs=1.0e-6)
    assert section.camber(X) - section.half_thickness(X) == pytest.approx(BOTTOM, abs=1.0e-6)


def test_a_double_wedge_keeps_its_straight_sides(tmp_path):
    path = tmp_path / "wedge.dat"
    path.write_text("1 0\n0.5 0.03\n0 0\n0.5 -0.03\n1 0\n")
    assert read_section(path).half_thickness(np.array([0.25, 0.9])) == pytest.approx([0.015, 0.006])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "found 0 lines"),
        (rows(SELIG[:-4]), "cut short"),
        (rows(SELIG).replace("0.078800", "0.07B8"), "line 6"),
        (rows(SELIG).replace("0.078800", "nan"), "line 6"),
        (rows(SELIG).replace("0.300000", "0.030000"), "turns back"),
        (rows(SELIG).replace("0.078800", "-0.078800"), "cross"),
        (rows(SELIG * (1, 100)), "same unit"),
        ("12 12\n" + rows(UPPER) + rows(LOWER[:-1]), "announces 12 . 12"),
    ],
)
def test_damaged_section_files_name_the_cause(text, message, tmp_path):
    path = tmp_path / "bad.dat"
    path.write_text(text)
    with pytest.raises(InputError, match=f"bad.dat.*{message}"):
        read_section(path)
