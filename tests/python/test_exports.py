"""Other programs' readers accept every export, bit for bit. Build the program first."""

import ctypes
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import ase.io
import numpy as np
import pytest
import vtk
from vtk.util.numpy_support import vtk_to_numpy

ROOT = Path(__file__).parents[2]
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))


def run(*arguments):
    return subprocess.run(arguments, check=True, capture_output=True, text=True).stdout


class Grid:
    def __init__(self, folder):
        self.folder = folder
        flags = "calibrate rod --length 2 --radius 0.5 --grid 6,4,8 --json --out"
        self.file = json.loads(self.blobfit(*flags.split(), folder / "rod.json"))
        self.blobs, self.radius = np.array(self.file["blobs"]), self.file["blob_radius"]

    def blobfit(self, *arguments):
        return run(TARGET / "release" / "blobfit", *arguments)

    def export(self, name, extension=None):
        source, path = (
            self.folder / "rod.json",
            self.folder / f"rod.{extension or name}",
        )
        self.blobfit("export", source, "--format", name, "--out", path)
        return path

    def check(self, positions, radii):
        assert np.array_equal(positions, self.blobs)
        assert np.size(radii) > 0 and np.all(radii == self.radius)


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    return Grid(tmp_path_factory.mktemp("exports"))


@pytest.mark.parametrize(("name", "delimiter"), [("vertex", None), ("csv", ",")])
def test_numpy_reads_text(grid, name, delimiter):
    rows = np.loadtxt(grid.export(name), skiprows=1, delimiter=delimiter)
    grid.check(rows[:, :3], rows[:, 3])


def test_numpy_reads_npz(grid):
    arrays = np.load(grid.export("npz"))
    grid.check(arrays["positions"], arrays["radius"])


def test_ase_reads_xyz(grid):
    atoms = ase.io.read(grid.export("xyz"))
    grid.check(atoms.positions, atoms.arrays["radius"])


def test_lammps_rows_are_in_sphere_style_and_inside_the_box(grid):
    header, atoms = grid.export("lammps").read_text().split("Atoms # sphere\n")
    rows = np.loadtxt(atoms.splitlines())
    grid.check(rows[:, 4:], rows[:, 2] / 2)
    assert list(rows[:, 0]) == list(range(1, 129)) and "\n128 atoms\n" in header
    assert float(header.split()[-3]) > np.abs(grid.blobs).max()


@pytest.mark.parametrize(
    ("extension", "make"),
    [("vtk", vtk.vtkPolyDataReader), ("vtp", vtk.vtkXMLPolyDataReader)],
)
def test_vtk_reads_polydata(grid, extension, make):
    reader = make()
    reader.SetFileName(str(grid.export("vtk", extension)))
    reader.Update()
    data = reader.GetOutput()
    assert data.GetNumberOfVerts() == 128
    radii = vtk_to_numpy(data.GetPointData().GetArray("radius"))
    grid.check(vtk_to_numpy(data.GetPoints().GetData()), radii)


def test_pygrpy_recovers_our_coefficients(grid):
    script = ROOT / "examples" / "pygrpy_check.py"
    lines = run(sys.executable, script, grid.export("npz")).splitlines()
    found = dict(line.split() for line in lines)
    for name, truth in grid.file["reference"]["mobility"].items():
        ours = truth * (1 + grid.file["errors"][name])
        assert float(found[name]) == pytest.approx(ours, rel=1e-10)


def blocks(page, language):
    text = (ROOT / "docs" / "consumers" / f"{page}.md").read_text()
    return re.findall(f"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.mark.parametrize("bodies", [1, 2])
def test_lammps_runs_the_documented_lines(grid, bodies, monkeypatch):
    # The wheel does not look for MPI in its own environment.
    ctypes.CDLL(str(Path(sys.prefix) / "lib" / "libmpi.so.12"), ctypes.RTLD_GLOBAL)
    from lammps import lammps

    grid.export("lammps", "data"), grid.export("molecule", "mol")
    monkeypatch.chdir(grid.folder)
    program = lammps(cmdargs=["-screen", "none", "-log", "lammps.log"])
    program.commands_string(blocks("lammps", "text")[bodies - 1])
    order = np.argsort(program.numpy.extract_atom("id")[: 128 * bodies])[:128]
    positions = program.numpy.extract_atom("x")[order]
    radii = program.numpy.extract_atom("radius")[order]
    program.close()
    assert positions == pytest.approx(grid.blobs, abs=1e-12)
    assert np.all(radii == grid.radius)
    log = Path("lammps.log").read_text()
    assert f"{bodies} rigid bodies with {128 * bodies} atoms" in log


def test_the_documented_pystokes_product_is_pygrpys(grid, monkeypatch):
    grid.export("npz")
    monkeypatch.chdir(grid.folder)
    theirs, truth = {}, {}
    exec(blocks("pystokes", "python")[0], theirs)  # noqa: S102
    exec(blocks("pygrpy", "python")[0], truth)  # noqa: S102
    expected = truth["n"] @ theirs["forces"].ravel()
    assert theirs["velocities"].ravel() == pytest.approx(expected, rel=1e-11)
