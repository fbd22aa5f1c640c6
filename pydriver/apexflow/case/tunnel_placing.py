"""Where a wing stands in its tunnel."""

import numpy as np

from apexflow.case.motion_table import read_motion_table
from apexflow.case.schema import Case
from apexflow.grid.tunnel import Point, Section


def pivot_of(case: Case) -> Point:
    """What the wing pitches about, in its plane of symmetry."""
    assert case.wing is not None
    moment_center = case.reference.moment_center or case.wing.reference(half=True).moment_center
    x, _, z = (case.motion and case.motion.center) or moment_center
    return x, 0.0, z


def section_of(case: Case) -> Section:
    assert case.tunnel is not None
    return Section(case.tunnel.width, case.tunnel.height, case.tunnel.center or pivot_of(case))


def pitch_range(case: Case) -> tuple[float, float]:
    """The least and the greatest pitch from `flow.alpha`, in degrees."""
    motion = case.motion
    if motion is None:
        return 0.0, 0.0
    amplitude = motion.amplitude or 0.0
    other_end = -amplitude if motion.shape == "sine" else 0.0
    angles = read_motion_table(motion.file)["pitch"] if motion.file else [amplitude, other_end]
    return float(np.min(angles)), float(np.max(angles))
