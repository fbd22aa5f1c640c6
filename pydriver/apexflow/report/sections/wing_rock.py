"""A rolling wing: its free motion, the energy of its cycles, the parts of its moment, and its two vortices."""

from collections.abc import Iterator, Mapping

import numpy as np

from apexflow.analysis import wing_rock
from apexflow.analysis.result import Result
from apexflow.grid.model import Array
from apexflow.report.document import Part, Plot, Table
from apexflow.report.drawing import finish, legend, panels
from apexflow.report.overlay import Overlay

History = Mapping[str, Array]


def parts(result: Result, overlay: Overlay) -> Iterator[Part]:
    history, axle = result.history, result.summary.get("axle")
    if len(history.get("roll", ())) < 4:
        return
    cycles = wing_rock.find_cycles(history, axle["damping"] if axle else 0.0)
    if axle:
        yield f"The motion at the end: {wing_rock.describe_motion(history, cycles)}."
        yield from _free_motion(history, cycles, overlay)
        yield from _fit(history)
    if "right_y" in history:
        yield _cores(history, cycles, result.summary.get("core_plane_x"))


def _free_motion(history: History, cycles: list[wing_rock.Cycle], overlay: Overlay) -> Iterator[Part]:
    figure, (roll, phase, energy) = panels(3)
    roll.plot(history["time"], history["roll"], label="wing")
    if np.any(history.get("flap", 0)):
        roll.plot(history["time"], history["flap"], label="flaps")
        legend(roll)
    overlay.draw(roll, "time", "roll")
    finish(roll, "time", "roll")
    phase.plot(history["roll"], history["roll_rate"], linewidth=0.9)
    phase.plot(history["roll"][-1], history["roll_rate"][-1], "o")
    finish(phase, "roll", "roll_rate")
    middles = [cycle.start + cycle.period / 2 for cycle in cycles]
    energy.plot(middles, [cycle.air_work for cycle in cycles], "o-", label="given by the air")
    energy.plot(middles, [cycle.bearing_work for cycle in cycles], "s-", label="taken by the bearings")
    finish(energy, "time", "Croll")
    energy.set(ylabel="Work in a cycle, Croll × radians")
    energy.set_visible(bool(cycles))
    legend(energy)
    yield Plot("free_roll", figure, "The roll angle, its phase plane, and the energy of each whole cycle.")
    if cycles:
        rows = [[c.start, c.period, c.highest, c.lowest, c.amplitude, c.air_work, c.bearing_work] for c in cycles[-5:]]
        headings = ["From time", "Period", "Highest", "Lowest", "Amplitude", "Work of the air", "Taken by the bearings"]
        yield Table(headings, rows, "The last cycles, in degrees. On a limit cycle the two works are equal.")


def _fit(history: History) -> Iterator[Part]:
    if not (fit := wing_rock.fit_history(history)):
        return
    free = wing_rock.uncontrolled(history)
    last = _last_cycle(free, wing_rock.find_cycles(free, 0.0))
    angle, rate = np.radians(last["roll"]), np.radians(last["roll_rate"])
    restoring, damping = fit.restoring(angle, rate), fit.damping(angle, rate)
    figure, (whole, even, odd) = panels(3)
    whole.plot(last["time"], last["Croll"], "o", label="computed")
    whole.plot(last["time"], restoring + damping, label="fit")
    finish(whole, "time", "Croll")
    legend(whole)
    for axes, part, title in ((even, restoring, "Restoring part"), (odd, damping, "Damping part")):
        axes.plot(last["roll"], np.where(rate >= 0, part, np.nan), label="rolling to starboard")
        axes.plot(last["roll"], np.where(rate <= 0, part, np.nan), "--", label="rolling to port")
        finish(axes, "roll", "Croll", title)
    legend(even)
    yield Plot(
        "moment_fit",
        figure,
        "The last free cycle. The air feeds the oscillation where its damping part has the sign of the rate.",
    )
    rows = [
        [f"a{number}", *map(int, powers), "damping" if damps else "restoring", float(value)]
        for number, (powers, damps, value) in enumerate(
            zip(wing_rock.POWERS, wing_rock.DAMPS, fit.coefficients, strict=True), 1
        )
    ]
    caption = (
        f"Fitted to the whole free motion, in radians and grid lengths over U, with a misfit of {fit.misfit:.1%}. "
        f"The condition number is {fit.condition:.0f}: where it is large, trust the two parts and not single terms."
    )
    yield Table(["Term", "Power of the angle", "Power of the rate", "Part", "Coefficient"], rows, caption)


def _cores(history: History, cycles: list[wing_rock.Cycle], x: float | None) -> Plot:
    free = wing_rock.uncontrolled(history)
    last = _last_cycle(free, own) if (own := wing_rock.find_cycles(free, 0.0)) else _last_cycle(history, cycles)
    figure, all_axes = panels(3)
    labels = {"circulation": "Circulation / (U s)", "y": "Distance from the root / s", "z": "Height / s"}
    for axes, (name, text) in zip(all_axes, labels.items(), strict=True):
        for side, column, sign in (("starboard", "right", 1), ("port", "left", -1 if name == "y" else 1)):
            axes.plot(last["roll"], sign * last[f"{column}_{name}"], label=side)
        finish(axes, "roll", "Croll")
        axes.set(ylabel=text)
    legend(all_axes[0])
    plane = "" if x is None else f" at x = {x:.2f}"
    return Plot("cores", figure, f"The two vortices{plane}, where the semi-span is s. A loop is a lag behind the wing.")


def _last_cycle(history: History, cycles: list[wing_rock.Cycle]) -> History:
    if not cycles:
        return history
    first, last = np.searchsorted(history["time"], [cycles[-1].start, cycles[-1].start + cycles[-1].period])
    return {name: column[max(first - 1, 0) : last + 1] for name, column in history.items()}
