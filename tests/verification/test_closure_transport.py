"""Convection and diffusion of the closures' variables, far from walls, where their equations have exact solutions."""

import numpy as np
import pytest

import apexflow
from exact_flows import box, joined, make_case, orders, sides, solve, split

pytestmark = pytest.mark.filterwarnings("ignore::apexflow.ApexflowWarning")

MACH, SIGMA = 0.5, 2 / 3


def error_of_wave(folder, cells, shear, speed, reynolds, time, order=None):
    """A small wave of nu_tilde in a uniform flow, on a periodic grid whose lines lean by `shear`."""
    viscosity = MACH / reynolds
    diffusivity = 2 * viscosity / SIGMA

    def wave(x, y, time=0.0):
        decay = np.exp(-diffusivity * (2 * np.pi) ** 2 * time / MACH)
        return decay * np.sin(2 * np.pi * (x - speed * time))

    def initial(x, y, z):
        density = 1 + 1e-9 * wave(x, y)  # the sub-iterations would stop at once on a flow with no residual
        return {"density": density, "velocity_x": MACH * speed, "nu_tilde": viscosity * (1 + 1e-3 * wave(x, y))}

    points = box((cells, cells if shear else 2))
    points[..., 0] += shear * points[..., 1]
    settings = {"flow.reynolds": reynolds, "model.turbulence": "sa", "numerics.turbulence_order": order}
    settings |= {"time.step": time / 40, "time.steps": 40, "time.tolerance": 0, "time.max_subiterations": 8}
    case = make_case(folder, split(points, 2), sides(2, i="periodic", j="periodic"), settings, initial)
    solution = solve(case, folder / "run")
    x, y, _ = np.moveaxis(np.concatenate([block.centers for block in solution.blocks]), -1, 0)
    return np.abs((joined(solution, "nu_tilde") / viscosity - 1) / 1e-3 - wave(x, y, time)).mean()


def test_diffusion_is_of_second_order_on_a_skewed_grid(tmp_path):
    """Along the grid lines alone, the wave would decay three times too fast on any grid."""
    errors = [error_of_wave(tmp_path / str(cells), cells, 1.0, 0.0, 100.0, 0.5) for cells in (16, 32)]
    assert orders(errors) == pytest.approx(2, abs=0.2)
    assert errors[1] < 0.01


@pytest.mark.parametrize(("order", "least", "most"), [(None, 0.8, 1.1), (2, 1.6, 2.3)])
def test_nu_tilde_is_carried_to_the_order_that_is_asked(tmp_path, order, least, most):
    errors = [error_of_wave(tmp_path / str(cells), cells, 0, 1.0, 1e8, 0.2, order) for cells in (32, 64)]
    assert least < orders(errors)[0] < most


@pytest.mark.parametrize(("order", "expected"), [(None, 1), (2, 2)])
def test_free_stream_turbulence_decays_to_the_order_that_is_asked(tmp_path, order, expected):
    """Without shear or diffusion, 1/omega grows along the stream at beta/U (Wilcox 1988), with beta = 3/40."""
    errors = []
    for cells in (24, 48):
        settings = {"flow.reynolds": 1e7, "model.turbulence": "wilcox1988", "numerics.turbulence_order": order}
        settings |= {"model.turbulence_intensity": 1e-3, "model.eddy_viscosity_ratio": 0.5}
        settings |= {"solve.max_iterations": 60, "solve.load_tolerance": 0, "solve.residual_drop": 0}
        case = make_case(tmp_path, split(box((cells, 2)), 2), sides(2, i="farfield", j="symmetry"), settings)
        omega = joined(solve(case, tmp_path / str(cells)), "omega")[cells // 3 : 2 * cells // 3, 0, 0]
        errors.append(abs(np.diff(1 / omega).mean() * cells * MACH / 0.075 - 1))
    assert orders(errors)[0] == pytest.approx(expected, abs=0.3)


def test_second_order_convection_does_not_depend_on_the_ranks(tiny_case, tmp_path):
    settings = {"model.turbulence": "sst", "flow.reynolds": 1e5, "solve.load_tolerance": 0, "solve.residual_drop": 8}
    case = apexflow.Case.load(tiny_case, settings | {"numerics.turbulence_order": 2})
    one, three = (apexflow.run(case, tmp_path / str(n), threads=1, ranks=n, report=False) for n in (1, 3))
    assert (three.status, three.loads.CD) == ("converged", pytest.approx(one.loads.CD, rel=1e-6))
