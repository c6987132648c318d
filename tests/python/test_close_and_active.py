"""The pages on swimmers and on lubrication run as written, and Python has all they use."""

import os
import pickle
import re
import subprocess
import sys
from pathlib import Path

import blobfit
import numpy as np
import pytest

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize(
    ("page", "made"),
    [("swimmers", "run/body.slip"), ("lubrication", "checks/suspension.png")],
)
def test_the_page_runs(page, made, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    text = (DOCS / f"{page}.md").read_text(encoding="utf-8")
    for language, code in re.findall(
        r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE
    ):
        program = ["sh", "-ec"] if language == "sh" else [sys.executable, "-c"]
        subprocess.run([*program, code], check=True)
    assert Path(made).exists()


def test_a_function_its_samples_and_their_file_give_one_swimmer(tmp_path):
    grid = blobfit.calibrate(blobfit.Shape.sphere(2), blobs=42)
    points, normals = grid.shape.slip_points()
    assert np.allclose(points, 2 * normals)
    rows = np.c_[points, np.cross([0, 0, 1], points)]
    np.save(tmp_path / "field.npy", rows)
    fields = [
        lambda points, _: np.cross([0, 0, 1], points),
        rows,
        tmp_path / "field.npy",
    ]
    first, *others = (blobfit.slip(grid, field=field) for field in fields)
    assert others == [first, first] and pickle.loads(pickle.dumps(first)) == first
    assert (
        np.allclose(first.swimmer.spin, [0, 0, -1], atol=1e-4) and grid.swimmer is None
    )
    first.export(tmp_path / "swimmer.npz")
    assert (np.load(tmp_path / "swimmer.npz")["slip"] == first.swimmer.blob_slip).all()
    for request in (
        {},
        {"squirmer": (1, 0), "field": rows},
        {"field": lambda points, _: points[:, :2]},
    ):
        with pytest.raises(ValueError, match="`field`"):
            blobfit.slip(grid, **request)


def test_the_pairs_of_a_packing_are_listed_with_the_wall():
    sphere = blobfit.Shape.sphere(1)
    positions, quaternions = blobfit.random_packing(sphere, 20, 0.3, seed=4)
    assert np.linalg.norm(positions, axis=1).max() < (20 / 0.3) ** (1 / 3)
    positions[:, 2] += 1.05 - positions[:, 2].min()
    solver = blobfit.Solver(blobfit.calibrate(sphere, blobs=42), wall=True)
    close = solver.lubricated_pairs(positions, quaternions)
    first, second = positions[close.pairs.T]
    gaps = np.where(
        close.pairs[:, 1] < 0,
        first[:, 2] - 1,
        np.linalg.norm(first - second, axis=1) - 2,
    )
    assert np.allclose(close.gaps, gaps) and (close.pairs[:, 1] == -1).any()
    assert np.linalg.eigvalsh(close.resistances).min() > -1e-9
    assert solver.lubricated_pairs([[0, 0, 9]]).resistances.shape == (0, 12, 12)
