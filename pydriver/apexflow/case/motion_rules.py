"""What a moving or conical wing asks of the other tables of its case."""

from apexflow.case.tables.deformation import Deformation
from apexflow.case.tables.flaps import Flaps
from apexflow.case.tables.motion import Motion
from apexflow.case.tables.time import Time
from apexflow.geometry.wing import Wing


def motion_contradictions(
    wing: Wing | None,
    time: Time | None,
    motion: Motion | None,
    flaps: Flaps | None,
    deformation: Deformation | None,
    by_particles: bool,
) -> dict[str, object]:
    """Each message, with something true where it applies."""
    free = motion is not None and motion.type == "free-roll"
    moves = free or deformation or (flaps and flaps.law != "fixed")
    timed = (motion and not free) or (time and time.step and time.steps)
    planform = wing.planform if wing else None
    return {
        "free roll, moving flaps and a deformation need [time], with its step and steps": moves and not timed,
        'vortex particles can only oscillate a rigid wing in pitch or roll; use method = "finite-volume"': by_particles
        and (flaps or deformation or (motion and (motion.type not in ("pitch", "roll") or motion.shape != "sine"))),
        "flaps.hinge suits a delta, a diamond or an airfoil; give flaps.hinge_line": (
            flaps and planform in (None, "swept") and not flaps.hinge_line
        ),
        "an airfoil takes flaps.hinge, not a hinge_line": flaps and flaps.hinge_line and planform == "airfoil",
        'flaps.law = "roll-rate" needs antisymmetric flaps on a wing that rolls': (
            flaps
            and flaps.law == "roll-rate"
            and not (flaps.antisymmetric and motion and (motion.is_sideways or motion.type == "table"))
        ),
        "motion.inertia includes the flaps, so it must exceed 2 flaps.inertia + 4 flaps.coupling": (
            flaps and motion and motion.inertia and motion.inertia <= 2 * flaps.inertia + 4 * flaps.coupling
        ),
        "an airfoil has no span to bend": deformation and deformation.mode == "bending" and planform == "airfoil",
        "a flat section has no thickness to pulsate; give [wing] another section": (
            deformation and deformation.mode == "thickness" and wing and wing.section == "flat"
        ),
    }
