"""Wall corrections against solutions by images, and `apexflow correct` on files as people save them."""

import warnings
from pathlib import Path

import numpy as np
import pytest

from apexflow import ApexflowWarning, Case, InputError
from apexflow.analysis.records import write_columns
from apexflow.geometry.planform import Planform
from apexflow.geometry.wing import Wing
from apexflow.grid.tunnel import Section
from apexflow.interference.camber import load_slopes
from apexflow.interference.correction import Model, corrected, corrections
from apexflow.interference.images import upwash_factor
from apexflow.interference.resimulation import resimulated_velocity
from apexflow.interference.signature import Signature, Walls, signature_of_faces
from apexflow.interference.wall_sheet import interference_velocity
from apexflow.studies.correct import correct
from tunnel_images import HEIGHT, WIDTH, image_flow, wall_cp

CASE = Path(__file__).parents[2] / "cases/lee_static.toml"
WING = Wing(planform="delta", sweep=70)
REFERENCE = {"area": 0.364, "chord": 2 / 3, "moment_center": (0.5, 0, 0), "half_model": False}
KNOWN = {"source": 0.05, "circulation": 0.3}
ROWS = ((0, HEIGHT / 2), (0, -HEIGHT / 2), (WIDTH / 2, 0))
TAPS = np.array([(x, *row) for row in ROWS for x in (-2, -1, -0.4, 0, 0.3, 0.6, 0.9, 1.3, 2, 3)])


def model_at(alpha, scale=1.0):
    return Model(WING.shape, Section(scale * WIDTH, scale * HEIGHT, (0.5, 0, 0)), (0.5, 0, 0), alpha, REFERENCE)


def lattice(walls):
    return np.stack(np.broadcast_arrays(walls.stations[:, None], *walls.middles.T), axis=-1)


def exact(model, **singularities):
    """The upwash in degrees and the gain in dynamic pressure, from the images alone."""
    points, weights = model.samples()
    u, _, w = weights @ image_flow(model.in_tunnel(points), own=False, **singularities)
    return np.degrees(np.arctan2(w, 1 + u)), (1 + u) ** 2 + w**2 - 1


def from_faces(model, scale=1.0, **singularities):
    """Through faces as few as those of the tiny grid."""
    along = 0.5 + 0.6 * scale * np.sinh(np.linspace(-2.8, 2.8, 33))
    y = 0.5 * scale * WIDTH * np.interp(np.arange(25), [0, 8, 16, 24], [0, 1, 1, 0])
    z = 0.5 * scale * HEIGHT * np.interp(np.arange(25), [8, 16], [1, -1])
    corners = np.stack(np.broadcast_arrays(along[:, None], y, z), axis=-1)
    cp = wall_cp(0.5 * (corners[1:, 1:] + corners[:-1, :-1]), scale=scale, **singularities)
    signature = signature_of_faces(model.walls, corners, cp[None].astype(complex), 0.0, 0.0)
    found = corrections(signature, model, np.array([model.alpha]), np.zeros(1))
    return found["delta_alpha"].item(), found["q_ratio"].item() - 1


@pytest.mark.parametrize(("alpha", "height"), [(0, 0.0), (20, -0.15)])
def test_a_source_and_a_horseshoe_give_back_their_images(alpha, height):
    known, model = KNOWN | {"place": (0.6, 0, height)}, model_at(alpha)
    assert from_faces(model, **known) == pytest.approx(exact(model, **known), rel=0.02)


def test_a_wake_on_the_floor_far_behind_leaves_the_upwash_as_it_is():
    model = model_at(0)
    places = lattice(model.walls)
    x, y, z = np.moveaxis(places, -1, 0)
    cp = wall_cp(places, **KNOWN) + 0.1 * (x > 5) * (z < 0) * np.exp(-((y / 0.3) ** 2))
    found = corrections(Signature(model.walls, cp[None].astype(complex)), model, np.zeros(1), np.zeros(1))
    assert found["delta_alpha"].item() == pytest.approx(exact(model, **KNOWN)[0], rel=0.05)


def test_the_corrections_fall_with_the_area_of_the_tunnel():
    small, large = (np.array(from_faces(model_at(10, scale), scale, **KNOWN)) for scale in (4, 16))
    assert large == pytest.approx(small / 16, rel=0.08)
    assert abs(large[0]) < 0.003


def test_an_oscillating_lift_gives_the_upwash_of_its_images():
    """A lifting doublet of pressure, whose wake is a wave: each image's upwash is its pressure field integrated."""
    walls, omega, mach = Walls(WIDTH, HEIGHT), 0.8, 0.0
    n, m = (index.ravel() for index in np.meshgrid(np.arange(-8, 9), np.arange(-4, 5)))
    signs = (-1.0) ** n * np.where(abs(n) == 8, 0.5, 1)

    def cp(points, signs):
        arms = points[..., None, :] - np.column_stack([0 * m + 0.5, m * WIDTH, n * HEIGHT])
        return -0.01 * (arms[..., 2] / np.linalg.norm(arms, axis=-1) ** 3) @ signs

    x, images = np.linspace(-30, 0.7, 1500), signs * ((n != 0) | (m != 0))
    slope = cp(np.column_stack([x, 0 * x, 0 * x + 1e-4]), images) / 1e-4
    upwash = np.trapezoid(-0.5 * slope * np.exp(1j * omega * (x - 0.7)), x)
    on_walls = cp(lattice(walls), signs)
    signature = Signature(walls, np.array([0 * on_walls, on_walls], complex), mach, omega)
    assert interference_velocity(signature, np.array([[0.7, 0, 0]]))[1, 0, 2] == pytest.approx(upwash, rel=0.02)
    assert np.angle(upwash, deg=True) < -15


@pytest.mark.parametrize("mach", [0.0, 0.6])
def test_a_flow_with_its_cause_outside_the_tunnel_is_resimulated(mach):
    walls, beta = Walls(WIDTH, HEIGHT), np.sqrt(1 - mach**2)

    def velocity(points):
        arms = (points - (0.2, 0.4, 2.2)) / (beta, 1, 1)
        sink = arms - (1.0, 0, 0)
        fields = (part / np.linalg.norm(part, axis=-1, keepdims=True) ** 3 for part in (arms, sink))
        return 0.01 * np.subtract(*fields) / (beta, 1, 1)

    cp = 1 - (1 + velocity(lattice(walls))[..., 0]) ** 2
    points = np.array([[0.1, 0.2, 0.1], [1.2, -0.3, -0.2]])
    found = resimulated_velocity(Signature(walls, cp[None].astype(complex), mach), points)[0].real
    assert found == pytest.approx(velocity(points), abs=0.03 * abs(velocity(points)).max())


@pytest.mark.parametrize(("width", "factor"), [(1.0, 0.137), (np.sqrt(2), 0.119), (2.0, 0.137)])
def test_the_classical_factor_of_a_small_wing_is_glauerts(width, factor):
    assert upwash_factor(Walls(width, 1.0), 0.01) == pytest.approx(factor, abs=0.001)


def test_the_force_is_turned_onto_the_corrected_stream():
    loads = {name: np.array([value]) for name, value in {"alpha": 10.0, "CL": 1.0, "CD": 0.0}.items()}
    found = {"delta_alpha": np.array([30.0]), "q_ratio": np.array([2.0]), "curvature": np.zeros(1)}
    columns = corrected(loads, found, model_at(10), 0.0)
    assert [columns[f"corrected_{name}"].item() for name in loads] == pytest.approx([40, 3**0.5 / 4, 0.25])


def test_the_loads_of_a_varying_upwash_are_those_of_thin_airfoil_and_of_slender_wing_theory():
    airfoil = load_slopes(Planform(0.0, 200.0, 1.0), 0.6)
    assert airfoil == pytest.approx(np.pi / 0.8 * np.array([[2, 1.5], [0.5, 0.5]]), rel=0.03)
    slender = load_slopes(Planform(40.0, 0.025, 0.0), 0.0)
    assert slender == pytest.approx(0.05 * np.pi * np.array([[1, 1], [2 / 3, 3 / 4]]), rel=0.06)


def test_a_rising_upwash_is_given_the_lift_of_a_rate_of_pitch():
    """An airfoil's rate of pitch acts as the upwash at three quarters of its chord."""
    reference = {"area": 400.0, "chord": 1.0, "moment_center": (0.25, 0, 0), "half_model": False}
    model = Model(Planform(0.0, 200.0, 1.0), Section(500, 10, (0.25, 0, 0)), (0.25, 0, 0), 0.0, reference)
    loads = dict.fromkeys(("alpha", "CL", "CD", "Cm"), np.zeros(1))
    found = {"delta_alpha": np.zeros(1), "q_ratio": np.ones(1), "curvature": np.zeros(1), "upwash_rate": np.ones(1)}
    columns = corrected(loads, found, model, 0.0)
    gained = np.degrees([columns["corrected_CL"].item(), columns["corrected_Cm"].item()])
    assert gained == pytest.approx([np.pi, -np.pi / 8], rel=0.04)


def known_at(alpha):
    return {name: value * alpha / 20 for name, value in KNOWN.items()}


def write(path, header, rows):
    path.write_text("\n".join([header, *(",".join(f"{value:.6g}" for value in row) for row in rows)]) + "\n")
    return path


def tap_rows(alpha, taps=TAPS):
    return np.column_stack([np.full(len(taps), alpha), taps, wall_cp(taps, **known_at(alpha))])


def corrected_test(tmp_path, taps, settings=(), loads=None, **options):
    """The columns, and the warnings."""
    loads = loads or write(tmp_path / "loads.csv", "alpha,CL,CD", [(20, 0.8, 0.3)])
    case = Case.load(CASE, {"flow.mach": 0.01, **dict(settings)})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ApexflowWarning)
        columns = correct(case, taps, loads, tmp_path / "out", overwrite=True, report=False, **options)
    return columns, " ".join(str(warning.message) for warning in caught)


def assert_images(columns, alpha=20, row=0, within=0.05):
    found = columns["delta_alpha"][row], columns["q_ratio"][row] - 1
    assert found == pytest.approx(exact(model_at(alpha), **known_at(alpha)), rel=within)


@pytest.mark.parametrize("fault", [None, np.nan, 0.0, -9999.0, 0.3])
def test_three_rows_of_taps_give_back_the_images_with_one_dead(tmp_path, fault):
    rows = tap_rows(20)
    if fault is not None:
        rows[5, -1] = fault
    columns, warned = corrected_test(tmp_path, write(tmp_path / "taps.csv", "alpha,x,y,z,Cp", rows))
    assert_images(columns)
    assert warned.count("(0.6, 0, 0.875) is dead") == warned.count("dead") == (fault is not None)
    assert "few" not in warned


def test_rows_that_cannot_be_placed_are_warned_of(tmp_path):
    rows = tap_rows(20)
    rows[5, 1] = np.nan
    loads = write(tmp_path / "balance.csv", "alpha,CL,CD", [(20, 0.8, 0.3), (np.nan, 0.9, 0.4)])
    _, warned = corrected_test(tmp_path, write(tmp_path / "taps.csv", "x,y,z,Cp", rows[:, 1:]), loads=loads)
    assert "taps.csv: x is missing for 1 of 30" in warned
    assert "balance.csv: alpha is missing for 1 of 2" in warned


def test_noise_on_the_taps_is_not_taken_for_faults(tmp_path):
    rows = tap_rows(20)
    rows[:, -1] += np.random.default_rng(7).normal(0, 0.001, len(rows))
    columns, warned = corrected_test(tmp_path, write(tmp_path / "taps.csv", "alpha,x,y,z,Cp", rows))
    assert_images(columns, within=0.1)
    assert not warned


@pytest.mark.parametrize(
    ("kept", "message"), [(slice(0, 30, 4), "8 live taps are too few"), (slice(10, 30), "above and below")]
)
def test_too_few_taps_are_warned_of(tmp_path, kept, message):
    assert message in corrected_test(tmp_path, write(tmp_path / "taps.csv", "alpha,x,y,z,Cp", tap_rows(20)[kept]))[1]


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        ("alpha,x,y,z,Cp", tap_rows(20)[:3], "3 live taps"),
        ("alpha,x,y,z,Cp", tap_rows(20) * (1, 500, 500, 500, 1), "--chord"),
        ("alpha,x,y,z,Cp", tap_rows(10), "loads at 20"),
        ("alpha,x,y,z,p", tap_rows(20), "--dynamic-pressure"),
        ("alpha,x,y,z,Cp", tap_rows(20) * (1, 1, 1, np.nan, 1), "no row gives its z"),
        ("alpha,x,y,height,Cp", tap_rows(20), "no column z"),
    ],
)
def test_bad_taps_are_refused_with_the_cure(tmp_path, header, rows, message):
    with pytest.raises(InputError, match=message):
        corrected_test(tmp_path, write(tmp_path / "taps.csv", header, rows))


def test_the_command_reads_a_loggers_scans_in_pascals_and_millimetres(command, tmp_path):
    places = "".join(f"{n + 1}\t{x:,}\t{y}\t{z}\n" for n, (x, y, z) in enumerate(500 * TAPS))
    (tmp_path / "places.txt").write_text(f"Tap\tx [mm]\ty [mm]\tz [mm]\n{places}", encoding="utf-8-sig")
    scans = [[alpha, *900 * tap_rows(alpha)[:, -1]] for alpha in (10, 20)]
    lines = ["Run 12;closed section", "", ";".join(["AoA (deg)", *map(str, range(1, 31))])]
    lines += [";".join(f"{value:.3f}".replace(".", ",") for value in scan) for scan in scans]
    (tmp_path / "scans.csv").write_text("\r\n".join(lines), encoding="utf-16")
    write(
        tmp_path / "loads.csv", "alpha,CL,CD,Cm", [(10, 0.4, 0.07, -0.05), (15, 0.6, 0.16, -0.07), (20, 0.8, 0.3, -0.1)]
    )
    words = ["correct", CASE, "--taps", "scans.csv", "--positions", "places.txt", "--loads", "loads.csv", "-o", "out"]
    words += ["--chord", 500, "--dynamic-pressure", 900]
    assert "classical" in command(*words).stdout
    columns = np.genfromtxt(tmp_path / "out/corrected.csv", delimiter=",", names=True)
    for row, alpha in enumerate((10, 15, 20)):
        assert_images(columns, alpha, row)
    assert "tunnel_taps" in (tmp_path / "out/report.html").read_text()
    assert "--overwrite" in command(*words, status=2).stderr


def test_a_slow_oscillation_has_the_static_corrections_at_each_instant(tmp_path):
    times = 3.0 + np.arange(30) * 0.07
    alpha = 20 + 5 * np.sin(2 * np.pi * times / 0.9)
    rows = np.vstack([np.column_stack([np.full(30, t), tap_rows(a)[:, 1:]]) for t, a in zip(times, alpha, strict=True)])
    loads = write(tmp_path / "loads.csv", "time,alpha,CL,CD", np.column_stack([times, alpha, alpha / 25, alpha / 70]))
    motion = {"motion.type": "pitch", "motion.amplitude": 5, "motion.reduced_frequency": 0.001}
    columns, _ = corrected_test(tmp_path, write(tmp_path / "taps.csv", "t,x,y,z,Cp", rows), motion, loads)
    for row in (alpha.argmin(), alpha.argmax(), 0):
        assert_images(columns, alpha[row], row)


@pytest.mark.parametrize("name", ["summary.json", "study.json"])
def test_the_folder_of_a_run_or_a_study_is_refused_with_a_cure_that_works(tmp_path, name):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / name).touch()
    with pytest.raises(InputError, match=r"would be lost\. Choose another folder"):
        corrected_test(tmp_path, tmp_path / "taps.csv")


def test_the_times_of_a_loggers_clock_stay_apart(tmp_path):
    write_columns(tmp_path / "rows.csv", {"time": np.array([1.7e9 + 0.001, 1.7e9 + 0.002])})
    assert (tmp_path / "rows.csv").read_text().split() == ["time", "1700000000.001", "1700000000.002"]
