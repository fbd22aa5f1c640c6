"""Statistics, probes, snapshots, spectra and the resolution advisor."""

import numpy as np
import pytest
from PIL import Image
from scipy.signal import lfilter

import apexflow
from apexflow import InputError
from apexflow.analysis.resolution import advise, turbulence_scales, unresolved_dissipation
from apexflow.analysis.time_series import average, peak_frequency, spectrum
from exact_flows import box, make_case, sides, solve, split

PERIODIC = {"i": "periodic", "j": "periodic"}


@pytest.fixture(scope="module")
def shear_wave(tmp_path_factory):
    """v = 0.2 U sin 2 pi (x - t) and w = v / 2, averaged over one period after the first quarter."""
    folder = tmp_path_factory.mktemp("wave")
    settings = {
        "model.equations": "euler",
        "numerics.reconstruction": "weno5",
        "time.step": 0.005,
        "time.steps": 250,
        "output.average_from": 0.25,
        "output.probes": [[0.31, 0.02, 0.03]],
        "output.snapshot_every": 125,
        "output.planes_x": [0.3],
        "output.planes_z": [0.03],
    }

    def initial(x, y, z):
        return {
            "velocity_x": 0.5,
            "velocity_y": 0.1 * np.sin(2 * np.pi * x),
            "velocity_z": 0.05 * np.sin(2 * np.pi * x),
        }

    blocks = split(box((48, 2, 2), (1, 0.1, 0.1)), 2)
    solve(make_case(folder, blocks, sides(2, k="periodic", **PERIODIC), settings, initial), folder / "run")
    return apexflow.Result.load(folder / "run")


def test_statistics_of_a_travelling_wave(shear_wave):
    fields = shear_wave.mean.blocks[1].fields
    assert shear_wave.mean.attributes["duration"] == pytest.approx(1)
    assert fields["velocity_x"] == pytest.approx(0.5, abs=1e-4)
    assert fields["velocity_y"] == pytest.approx(0, abs=2e-4)
    expected = {"stress_yy": 0.005, "stress_yz": 0.0025, "resolved_energy": 0.003125, "velocity_y_rms": 0.1 / 2**0.5}
    for name, value in expected.items():
        assert fields[name] == pytest.approx(value, rel=0.01)


def test_probe_and_planes_follow_the_wave(shear_wave):
    time = shear_wave.history["time"]
    assert shear_wave.history["probe1_velocity_y"] == pytest.approx(0.2 * np.sin(2 * np.pi * (0.31 - time)), abs=0.002)
    first, last = shear_wave.snapshots
    assert (first.time, last.time) == pytest.approx((0.625, 1.25))
    assert [len(plane.values["x"]) for plane in last.planes] == [4, 96]
    for plane in last.planes:
        phase = 2 * np.pi * (plane.values["x"] - last.time)
        assert plane.values[plane.axis] == pytest.approx(plane.position)
        assert plane.values["velocity_y"] == pytest.approx(0.2 * np.sin(phase), abs=0.002)
        assert plane.values["vorticity_z"] == pytest.approx(0.4 * np.pi * np.cos(phase), abs=0.02)


def test_a_probe_outside_the_flow_is_refused(tmp_path, tiny_case):
    case = apexflow.Case.load(tiny_case, {"time.step": 0.1, "time.steps": 1, "output.probes": [[0.5, -3.0, 0.0]]})
    with pytest.raises(InputError, match=r"Probe 1.*outside"):
        solve(case, tmp_path / "run")


def test_the_confidence_interval_covers_the_mean_of_correlated_noise():
    noise = lfilter([1], [1, -0.95], np.random.default_rng(0).normal(size=(400, 2500)))[:, 500:]
    found = [average(row) for row in noise]
    assert 0.92 < np.mean([abs(one.mean) < one.half_width for one in found]) < 0.985
    assert np.median([one.independent_samples for one in found]) == pytest.approx(2000 * 0.05 / 1.95, rel=0.15)
    assert not any(one.drifts for one in found)
    assert average(np.linspace(0, 1, 100)).drifts


def test_spectrum_of_a_tone():
    time = np.arange(700) * 0.1
    tone = 3 + 2 * np.sin(2 * np.pi * 0.165 * time)
    frequencies, power = spectrum(time, tone)
    assert peak_frequency(time, tone) == pytest.approx(0.165, rel=0.002)
    assert np.trapezoid(power, frequencies) == pytest.approx(2, rel=0.02)
    assert peak_frequency(time, time) is None


def test_advice_for_homogeneous_turbulence(tmp_path):
    """With k = 0.01 and omega = 1/9 the integral scale is 10, and the cells are 0.25 by 0.125."""
    settings = {"model.turbulence": "wilcox1988", "flow.reynolds": 1e6, "time.step": 1e-6, "time.steps": 3}
    case = make_case(tmp_path, [box((4, 8))], sides(**PERIODIC), settings, lambda x, y, z: {"k": 0.01, "omega": 1 / 9})
    solution = solve(case, tmp_path / "run")
    scales, dissipation, viscosity = turbulence_scales(solution.blocks[0], solution), 1e-4, 0.5e-6
    assert scales["supported_fk"] == pytest.approx(3 * 0.025 ** (2 / 3), rel=1e-5)
    assert scales["scale_ratio"] == pytest.approx(10 / (viscosity**3 / dissipation) ** 0.25, rel=1e-5)
    advice = advise(apexflow.Result.load(tmp_path / "run"))
    assert (advice.fk, advice.fe, advice.time_step) == (0.3, 1.0, 0.2)
    assert unresolved_dissipation(0.1, 50) == 0.12


def test_report_and_advice_of_a_wing(tmp_path, tiny_case, command):
    settings = {
        "flow.alpha": 20,
        "model.turbulence": "wilcox1988",
        "time.step": 0.02,
        "time.steps": 20,
        "time.steady_iterations": 5,
        "output.average_from": 0.04,
        "output.probes": [[0.6, 0.1, 0.05]],
        "output.snapshot_every": 5,
        "output.planes_x": [0.6],
    }
    result = apexflow.run(apexflow.Case.load(tiny_case, settings), tmp_path / "run", threads=1)
    assert result.summary["averages"]["CL"]["mean"] == pytest.approx(result.history["CL"][2:].mean(), rel=1e-4)
    assert 0 < result.summary["resolution"]["fk_reached"] < 1
    figures = tmp_path / "run" / "figures"
    assert {"spectra", "probes", "resolved_energy", "supported_fk"} <= {path.stem for path in figures.iterdir()}
    with Image.open(figures / "animation_1.gif") as animation:
        assert animation.n_frames == 4
    command("compare", "run", "-o", "compared.html")
    assert "run gives means from time 0.06 to 0.4" in (tmp_path / "compared.html").read_text(encoding="utf-8")
    assert "--set time.step=" in command("advise", "run").stdout
    solve(apexflow.Case.load(tiny_case, {"solve.max_iterations": 1}), tmp_path / "run", overwrite=True)
    assert not list(result.snapshots)
    assert "no k and omega" in command("advise", "run", status=2).stderr
