"""What the vortex particle method cannot see, judged from the case alone."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from apexflow.case.tables.particles import SLENDER_SWEEP
from apexflow.geometry.sections import compact
from apexflow.geometry.wing import Wing

# Sweep, and the angle of attack at which breakdown reaches the wing: Manie, Neron and Schmitt at 60 degrees, and
# Wentz and Kohlman (NASA CR-98737) at 70 and 80. The first point extends the line between 60 and 70.
_SWEEPS, _ONSETS = (55.0, 60.0, 70.0, 80.0), (5.0, 13.0, 29.0, 38.5)
_STALL = 12.0  # degrees; a usual figure for wings of little sweep
_HIGHEST_MACH = 0.4
_LONGEST_SEMISPAN = 1.5  # root chords
_SYMMETRIC = ("flat", "bevelled", "elliptic", "biconvex", "naca00", "naca64a0", "onerad")


def particle_warnings(case: Mapping[str, Any]) -> Iterator[str]:
    """`case` holds the tables as case.json does."""
    wing, flow, motion = case["wing"], case["flow"], case.get("motion") or {}
    pitch, roll = (motion["amplitude"] if motion.get("type") == kind else 0.0 for kind in ("pitch", "roll"))
    alpha, sweep = abs(flow["alpha"]) + pitch, wing["sweep"] or 0.0
    if sweep >= SLENDER_SWEEP or case["particles"]["shedding"] == "leading":
        # Sideslip, and the sideslip that comes with roll, take sweep from the windward edge.
        slip = math.atan(math.tan(math.radians(min(alpha, 89.0))) * math.sin(math.radians(roll)))
        onset = float(np.interp(sweep - abs(flow["beta"]) - math.degrees(slip), _SWEEPS, _ONSETS))
        if alpha > onset:
            yield (
                f"Vortex breakdown is to be expected over this wing above about {onset:.0f} degrees, and the run "
                f"reaches {alpha:g}. Vortex particles cannot see breakdown, so the lift is likely too high: "
                "check it with the finite-volume method."
            )
        if case["particles"]["shedding"] in (None, "leading") and Wing(**wing).shape.semi_span > _LONGEST_SEMISPAN:
            yield (
                "On so long a wing, shedding from the leading edge gives too much lift. "
                'If that edge is round, use particles.shedding = "trailing".'
            )
    elif alpha > _STALL:
        yield f"A wing of so little sweep may stall by {alpha:g} degrees, and vortex particles cannot see stall."
    if flow["mach"] > _HIGHEST_MACH:
        yield f"Vortex particles take the flow as incompressible, so Mach {flow['mach']:g} has no effect on the loads."
    if wing["bevel_side"] == "lower" or not compact(wing["section"]).startswith(_SYMMETRIC):
        yield "Vortex particles take the wing as a flat sheet, so any camber of its section is left out."
