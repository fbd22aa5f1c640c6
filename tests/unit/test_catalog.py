"""One line of the catalog is all that Python needs of a new boundary type, flux, reconstruction or closure."""

import subprocess
import sys
from pathlib import Path

from apexflow import catalog

LINES = {
    "BOUNDARY_TYPES": 'BoundaryType("porous-wall", "body", no_slip=True, keys="temperature"),'
    'BoundaryType("nozzle", neutral_map="jet_exit", keys="pressure_ratio"),',
    "FLUXES": 'Flux("hllc"),',
    "RECONSTRUCTIONS": 'Reconstruction("ppm"),',
    "CLOSURES": 'Closure("k-kl", ("k", "kl"), keys="turbulence_intensity"),',
}
# The modules read the catalog as they load, so this needs a process of its own.
SCRIPT = """
import runpy, sys, types
sys.modules["apexflow.catalog"] = catalog = types.ModuleType("apexflow.catalog")
vars(catalog).update(runpy.run_path("catalog.py"))

import numpy as np
import apexflow
from apexflow.case.manual import reference_page
from apexflow.formats.load import load_grid
from apexflow.formats.neutral_map import write_map
from apexflow.formats.plot3d import write_grid
from apexflow.run.meshing import build_grid

write_grid("box.x", [np.stack(np.meshgrid(*[np.linspace(0, 1, 4)] * 2, [0.0], indexing="ij"), axis=-1)])
case = apexflow.Case.load("case.toml")
print(apexflow.prepare(case, "run").read_text())
apexflow.write_field(case, "guess.h5", lambda x, y, z: {"k": 1e-6, "kl": 1e-8})
write_map("written.nmf", build_grid(case))
print("read back:", *sorted(boundary.type for boundary in load_grid("box.x", "written.nmf").boundaries))
print(reference_page())
"""
CASE = """
grid = {file = "box.x"}
flow = {mach = 0.2}
model = {turbulence = "K_KL", turbulence_intensity = 0.01}
numerics = {flux = "hllc", reconstruction = "ppm"}
boundary = [
    {face = "jmin", type = "porous-wall", temperature = 300.0},
    {face = "imin", type = "nozzle", pressure_ratio = 2.0},
    {face = "imax", type = "outflow"},
    {face = "jmax", type = "farfield"},
]
"""


def test_new_lines_reach_the_case_the_deck_the_map_and_the_reference(tmp_path):
    source = Path(catalog.__file__).read_text()
    for name, line in LINES.items():
        source = source.replace(f"\n{name} = (", f"\n{name} = ({line}")
    (tmp_path / "catalog.py").write_text(source)
    (tmp_path / "case.toml").write_text(CASE)
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for name in ("porous-wall", "nozzle", "hllc", "ppm", "k-kl"):
        assert f" = '{name}'" in done.stdout and f"`{name}`" in done.stdout
    assert "'jet_exit'" in (tmp_path / "written.nmf").read_text()
    assert "read back: farfield nozzle outflow porous-wall" in done.stdout
