"""The height of a wing's surface above its planform."""

import math
from pathlib import Path

import numpy as np

from apexflow.arrays import Array
from apexflow.errors import InputError
from apexflow.geometry.section_file import read_section
from apexflow.geometry.sections import Section, biconvex, ellipse, named_section
from apexflow.geometry.wing import SHAPES, Wing

CLOSING_SLOPE = math.tan(math.radians(15.0))  # of each side, where an elliptic cone meets the trailing edge


def root_section(wing: Wing) -> Section:
    """The streamwise section that a swept wing or an airfoil has at every station."""
    if wing.section == "flat":
        return Section(np.zeros_like)
    if wing.section == "biconvex":
        return biconvex(_thickness(wing))
    if wing.section == "elliptic":
        front_is_round = wing.leading_edge == "round"
        height = 0.5 * _thickness(wing)
        return Section(
            lambda x: height * np.where(x < 0.5, ellipse(2 * x - 1, not front_is_round), ellipse(2 * x - 1, True))
        )
    if wing.section == "bevelled":
        front, back = math.hypot(1.0, wing.shape.slope), math.hypot(1.0, wing.shape.trailing_slope)
        plate = Section(lambda x: _plate(wing, x / front, (1.0 - x) / back))
        return Section(plate.half_thickness, lambda x: _plate_camber(wing, plate.half_thickness(x)))
    return reshaped(named_section(wing.section) or read_section(Path(wing.section)), wing)


def reshaped(section: Section, wing: Wing) -> Section:
    """With the thickness and the leading edge that the wing asks for."""
    if wing.thickness is not None:
        section = section.scaled(wing.thickness)
    if wing.leading_edge == "round" and not section.is_round:
        raise InputError(f'{wing.section} has a sharp nose; leave out [wing] leading_edge = "round".')
    return section.sharpened() if wing.leading_edge == "sharp" and section.is_round else section


def section_warnings(wing: Wing) -> tuple[str, ...]:
    return read_section(wing.section_file).warnings if wing.section_file else ()


def surface_heights(wing: Wing, x: Array, y: Array) -> tuple[Array, Array]:
    """The mean surface and the half-thickness at points of the starboard planform, closed along every edge."""
    shape = wing.shape
    behind = np.maximum(x - shape.leading_edge(y), 0.0)
    ahead = np.maximum(shape.trailing_edge(y) - x, 0.0)
    inboard = np.maximum(shape.semi_span - y, 0.0)
    from_back = ahead / math.hypot(1.0, shape.trailing_slope)
    if wing.section == "bevelled":
        half = _plate(wing, np.minimum(behind / math.hypot(1.0, shape.slope), inboard), from_back)
        return _plate_camber(wing, half), half
    if wing.section == "elliptic":  # across the flow, so that a delta is a cone
        local_span = np.clip(x / shape.slope, 1.0e-300, shape.semi_span)
        cone = 0.5 * _thickness(wing) * local_span / shape.semi_span
        half = cone * ellipse(np.minimum(y, local_span) / local_span, wing.leading_edge != "round")
        return np.zeros_like(half), np.minimum(half, CLOSING_SLOPE * from_back)
    section = root_section(wing)
    chord = behind + ahead
    along = behind / np.maximum(chord, 1.0e-300)
    half = chord * section.half_thickness(along)
    if shape.taper > 0.0 and wing.section != "flat":
        width = min(section.thickness * shape.taper, 0.5 * shape.semi_span)
        across = np.minimum(inboard / width, 1.0)
        half = half * (across * (2.0 - across)) ** (0.5 if section.is_round else 1.0)
    return chord * section.camber(along), half


def _thickness(wing: Wing) -> float:
    return wing.thickness or SHAPES[wing.section]


def _plate(wing: Wing, from_front: Array, from_back: Array) -> Array:
    """The half-thickness of a plate at these distances from its edges."""
    thickness = _thickness(wing)
    angle = math.radians(wing.bevel_angle)
    slope = math.tan(0.5 * angle) if wing.bevel_side == "both" else 0.5 * math.tan(angle)
    if wing.leading_edge == "round":  # half an ellipse, twice as long as it is high
        front = 0.5 * thickness * ellipse(1.0 - np.minimum(from_front / thickness, 1.0), sharp=False)
    else:
        front = np.minimum(slope * from_front, 0.5 * thickness)
    return np.minimum(front, slope * from_back)


def _plate_camber(wing: Wing, half_thickness: Array) -> Array:
    return -half_thickness if wing.bevel_side == "lower" else np.zeros_like(half_thickness)
