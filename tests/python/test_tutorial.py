"""The tutorial runs as written, and the physical figures that it quotes are true."""

import contextlib
import io
import os
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import blobfit
import numpy as np
import pytest

PAGE = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"^```(\w+)\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE)
SHOWN = "".join(text for language, text in BLOCKS if language == "text")
NUMBER = r"-?\d+(?:\.\d+)?(?:e-?\d+)?"
PROGRAM = Path(sys.executable).with_name("blobfit")


@dataclass
class Run:
    """What the page's blocks wrote, printed and defined."""

    folder: Path
    printed: str
    variables: dict


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder, printed, variables = tmp_path_factory.mktemp("tutorial"), io.StringIO(), {}
    with pytest.MonkeyPatch.context() as patch, contextlib.redirect_stdout(printed):
        patch.chdir(folder)
        patch.setenv("PATH", str(PROGRAM.parent), prepend=os.pathsep)
        for language, code in BLOCKS:
            if language == "sh":
                print(subprocess.check_output(["sh", "-ec", code], encoding="utf-8"))
            elif language == "python":
                exec(code, variables)  # noqa: S102
    return Run(folder, printed.getvalue(), variables)


def numbers_after(label, text):
    """The numbers on the first line that starts with `label`."""
    line = re.search(rf"^ *{label} (.*)", text, re.MULTILINE)
    assert line, f"no line starts with {label!r}"
    return np.array(re.findall(NUMBER, line[1]), float)


def table_under(first_column, rows, text):
    """The first `rows` rows below the header that starts with `first_column`."""
    below = re.split(rf"^{first_column} .*\n", text, flags=re.MULTILINE)[1]
    return np.loadtxt(below.splitlines()[:rows])


def quoted(sentence):
    """The number that stands in the page's prose where `sentence` has `{}`."""
    before, after = map(re.escape, sentence.split("{}"))
    found = re.search(f"{before}({NUMBER}){after}", " ".join(PAGE.split()))
    assert found, f"the page no longer says {sentence!r}"
    return float(found[1])


@pytest.mark.parametrize(
    "label", ["translation", "rotation", "volume", "centroid", "centre of mobility"]
)
def test_the_reference_is_the_one_shown(run, label):
    expected = pytest.approx(numbers_after(label, SHOWN), rel=3e-4, abs=1e-4)
    assert numbers_after(label, run.printed) == expected


def test_the_grid_is_exact_and_of_the_size_shown(run):
    grid = run.variables["grid"]
    assert (grid.match, grid.n_blobs) == ("exact", 100)
    assert grid.max_error < 1e-12 and grid.reference.estimated_error < 1e-4
    # Exact grids are not unique, so another processor may find a slightly different one.
    radius = numbers_after("blob radius", SHOWN)[0]
    assert grid.blob_radius == pytest.approx(radius, rel=0.1)
    assert grid.overlap_gap == pytest.approx(quoted("surfaces are {} µm"), rel=0.25)


def test_the_weight_is_the_one_quoted(run):
    weight = 9.81e-3 * run.variables["grid"].shape.volume
    assert weight == pytest.approx(quoted("The weight of {} pN"), rel=1e-3)


def test_the_boomerang_sinks_at_the_true_speed(run):
    motion = table_under("body", 1, run.printed)[1:]
    assert motion == pytest.approx(table_under("body", 1, SHOWN)[1:], abs=1e-3)
    assert -motion[2] == pytest.approx(quoted("The corner sinks at {}"), rel=3e-3)
    assert -motion[2] == pytest.approx(quoted("and gives {} µm/s"), rel=5e-3)


def test_the_speed_without_the_wall_is_the_one_quoted(run):
    heavy = {"gravity": (0, 0, -9.81), "excess_density": 1e-3}
    solver = blobfit.Solver(run.variables["grid"], viscosity=1e-3, **heavy)
    speed = -solver.solve([[0, 0, 1.5]]).velocities[0, 2]
    assert speed == pytest.approx(quoted("would sink at {} µm/s"), rel=3e-3)


def test_the_diffusion_is_the_one_shown_and_the_mean_mobilitys(run):
    frames = run.variables["run"]
    measured = [found["value"] for found in frames.statistics[0]["diffusion"]]
    shown = re.search(r"^diffusion .*", SHOWN, re.MULTILINE)[0]
    assert measured == pytest.approx(numbers_after("diffusion", shown)[::2], rel=0.2)
    slowed = numbers_after("slowed to", run.printed)
    assert slowed == pytest.approx(numbers_after("slowed to", SHOWN), rel=0.12)
    solver = blobfit.Solver(run.variables["grid"], viscosity=1e-3, wall=True)
    poses = zip(frames.positions[:, 20], frames.quaternions[:, 20])
    mobility = np.mean([solver.mobility(*pose).matrix for pose in poses], axis=0)
    along_wall = 4.1e-3 * np.trace(mobility[:2, :2])
    assert measured[0] + measured[1] == pytest.approx(along_wall, rel=0.12)


def test_the_exports_keep_the_calibration(run):
    grid = run.variables["grid"]
    truth = grid.reference.mobility_matrix / 1e-3
    assert run.variables["mobility"] == pytest.approx(truth, abs=1e-8)
    rows = np.loadtxt(run.folder / "boomerang_run" / "body.vertex", skiprows=1)
    assert np.array_equal(rows[:, :3], grid.blobs)
    assert "eta 1.0" in (run.folder / "boomerang_run" / "inputfile.dat").read_text()
