"""The pages on other solvers run as written, and other kernels' exports are read back."""

import os
import pickle
import re
import subprocess
import sys
from pathlib import Path

import ase.io
import blobfit
import numpy as np
import pytest
import scipy.io
from scipy.special import erf

DOCS = Path(__file__).parents[2] / "docs"
SPHERE = blobfit.Shape.sphere(1)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)


def blocks(page, language):
    text = (DOCS / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def test_octave_finds_the_true_mobility():
    subprocess.run(["sh", "-ec", *blocks("consumers/octave.md", "sh")], check=True)
    Path("resist.m").write_text(*blocks("consumers/octave.md", "matlab"))
    printed = subprocess.check_output(["octave-cli", "--quiet", "resist.m"], text=True)
    truth = blobfit.Grid.load("rod.json").reference.mobility_matrix
    found = np.array(printed.split(), float).reshape(6, 6)
    assert found == pytest.approx(truth, rel=1e-12, abs=1e-13)


def test_the_mixture_is_one_folder_with_one_radius():
    subprocess.run(["sh", "-ec", blocks("your-solver.md", "sh")[-1]], check=True)
    lines = Path("mixture/inputfile.dat").read_text().splitlines()
    assert "blob_radius 0.17" in lines
    structures = [line.split()[1:] for line in lines if line.startswith("structure")]
    assert structures == [
        [f"{name}.vertex", f"{name}.clones"] for name in ("rod", "sphere")
    ]
    rod, sphere = map(blobfit.Grid.load, ["rod.json", "sphere.json"])
    poses = [blobfit.read_poses(f"mixture/{clones}")[0][0] for _, clones in structures]
    assert np.linalg.norm(poses[1] - poses[0]) > 2
    blobfit.export_mixture({"rod": rod, "sphere": sphere}, "again")
    assert (
        Path("again/sphere.vertex").read_text()
        == Path("mixture/sphere.vertex").read_text()
    )
    with pytest.raises(ValueError, match="`blob_radius` 0.17"):
        blobfit.export_mixture(
            {"rod": rod, "other": blobfit.calibrate(SPHERE)}, "never"
        )


def test_every_export_states_its_kernel():
    grid = blobfit.calibrate(SPHERE, blobs=12, kernel="regularised")
    assert grid.kernel_length == 1.5 * grid.blob_radius
    grid.export("grid.mat")
    saved = scipy.io.loadmat("grid.mat")
    assert np.array_equal(saved["points"], grid.blobs)
    assert np.array_equal(saved["x"][:, 0], grid.blobs.T.ravel())
    assert (saved["kernel"][0], saved["epsilon"][0, 0]) == (
        "regularised",
        grid.kernel_length,
    )
    grid.export("grid.npz")
    assert np.load("grid.npz")["kernel"] == "regularised"
    grid.export("grid.xyz")
    assert ase.io.read("grid.xyz").info["epsilon"] == grid.kernel_length
    for name in ("grid.csv", "grid.vtk", "grid.vtp", "grid.data", "grid.mol"):
        grid.export(name)
        assert "regularised" in Path(name).read_text()
    with pytest.warns(blobfit.BlobfitWarning, match="RigidMultiblobsWall uses rpy"):
        grid.export("grid.vertex")
    assert np.array_equal(np.loadtxt("grid.vertex", skiprows=1)[:, :3], grid.blobs)
    with pytest.warns(blobfit.BlobfitWarning, match="NEAREST uses regularised"):
        blobfit.calibrate(SPHERE, blobs=12).export("grid.mat")


def test_a_gaussian_pair_grid_is_exact_by_the_error_function():
    grid = blobfit.calibrate(SPHERE, blobs=30, match="pair", kernel="gaussian")
    assert pickle.loads(pickle.dumps(grid)).kernel == "gaussian"
    d = grid.blobs[:, None] - grid.blobs
    r, s = np.linalg.norm(d, axis=2) + np.eye(30), np.sqrt(2) * grid.kernel_length
    q, e = (s / r) ** 2, erf(r / (np.sqrt(2) * s))
    x = np.sqrt(2 / np.pi) * s / r * np.exp(-(r**2) / (2 * s**2))
    f, g = (
        ((1 + q) * e - x) / (8 * np.pi * r),
        ((1 - 3 * q) * e + 3 * x) / (8 * np.pi * r**3),
    )
    np.fill_diagonal(f, 1 / (6 * np.pi * grid.blob_radius))
    n = np.kron(f, np.eye(3)) + np.einsum("ij,ija,ijb->iajb", g, d, d).reshape(90, 90)
    turning = [np.cross(axis, grid.blobs).ravel() for axis in np.eye(3)]
    k = np.column_stack([np.tile(np.eye(3), (30, 1)), *turning])
    scale = np.sqrt(np.pi * np.repeat([6, 8], 3))
    resistance = k.T @ np.linalg.solve(n, k) / np.outer(scale, scale)
    assert np.linalg.norm(resistance - np.eye(6), 2) < 1e-12
