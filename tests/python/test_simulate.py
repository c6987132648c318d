"""Trajectories and periodic boxes from Python, and their files in other programs."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import blobfit
import freud
import gsd.hoomd
import numpy as np
import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def ball():
    return blobfit.calibrate(blobfit.Shape.sphere(1), blobs=12, match="pair")


def one(grid, **keys):
    bodies = [{"grid": grid, "poses": np.array([[0.0, 0, 0, 1, 0, 0, 0]])}]
    return {"time": 2, "save_every": 0.5, "bodies": bodies} | keys


def test_a_function_of_forces_moves_a_sphere_by_stokess_law(ball):
    found = blobfit.simulate(
        one(ball), forces=lambda time, x, q: [[6 * np.pi * np.cos(time), 0, 0]]
    )
    assert found.positions.shape == (1, 5, 1, 3) and found.stress is None
    assert found.positions[0, :, 0, 0] == pytest.approx(np.sin(found.times), abs=1e-6)
    assert np.array_equal(pickle.loads(pickle.dumps(found)).positions, found.positions)


def test_a_solvers_hinge_serves_a_run(ball):
    motor = blobfit.Hinge(0, 1, (0, 0, 1), (0, 0, 0), rate=2.0)
    bodies = {"grid": ball, "poses": [[0, 0, 0], [0, 0, 3]]}
    run = {"time": 1, "save_every": 1, "bodies": bodies, "hinges": [motor]}
    w, _, _, z = blobfit.simulate(run).quaternions[0, -1].T
    assert np.diff(2 * np.arctan2(z, w)) == pytest.approx(2.0, rel=1e-4)


def test_an_exception_in_that_function_comes_back_and_keeps_the_frames(ball, tmp_path):
    def forces(time, positions, quaternions):
        return [[1 / (time < 1.1), 0, 0]]

    with pytest.raises(ZeroDivisionError):
        blobfit.simulate(one(ball, dt=0.25), forces=forces, out=tmp_path)
    assert list(blobfit.Trajectory.load(tmp_path).times) == [0, 0.5, 1]
    with pytest.raises(ValueError, match="`resume`, or give `out` another folder"):
        blobfit.simulate(one(ball), out=tmp_path)


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"kt": 1}, "unknown field `kt`"), ({"gravity": [0, 0, np.nan]}, "`gravity`")],
)
def test_a_bad_key_is_named(ball, keys, words):
    with pytest.raises(ValueError, match=words):
        blobfit.simulate(one(ball, **keys))


@pytest.mark.filterwarnings("ignore::blobfit.BlobfitWarning")
def test_gsd_and_freud_read_a_sheared_box(ball, tmp_path):
    bodies = [{"grid": ball, "name": "balls", "packing": {"count": 6}}]
    run = one(ball, bodies=bodies, periodic=[5, 6, 7], shear=0.4, kT=1, dt=0.25)
    found = blobfit.simulate(run, out=tmp_path)
    assert found.stress.shape == (1, 5, 3, 3) and found.stress[0, :, 0, 1].min() > 0
    with gsd.hoomd.open(tmp_path / "trajectory.gsd") as frames:
        assert len(frames) == 5 and frames[0].particles.types == ["balls"]
        last = frames[4]
    assert last.particles.type_shapes == [{"type": "Sphere", "diameter": 2}]
    box, particles = freud.Box.from_box(last.configuration.box), last.particles
    unwrapped = box.unwrap(particles.position, particles.image)
    assert unwrapped == pytest.approx(found.positions[0, 4], abs=1e-5)
    assert particles.orientation == pytest.approx(found.quaternions[0, 4], abs=1e-6)
    distances = box.compute_all_distances(particles.position, particles.position)
    assert distances[np.triu_indices(6, 1)].min() > 2
    found.plot(tmp_path / "paths.svg")
    assert "heights" in (tmp_path / "paths.svg").read_text(encoding="utf-8")


def test_a_rods_mesh_in_gsd_has_its_volume(tmp_path):
    rod = blobfit.Shape.rod(length=4, radius=1)
    blobfit.simulate(one(blobfit.calibrate(rod, blobs=60)), out=tmp_path)
    with gsd.hoomd.open(tmp_path / "trajectory.gsd") as frames:
        (mesh,) = frames[0].particles.type_shapes
    corners = np.array(mesh["vertices"])[mesh["indices"]]
    assert np.linalg.det(corners).sum() / 6 == pytest.approx(rod.volume, rel=0.04)


def test_the_slurm_lines_give_the_replicas_of_one_run(ball, tmp_path, monkeypatch):
    page = (ROOT / "docs/simulate.md").read_text(encoding="utf-8")
    ball.save(tmp_path / "ball.json")
    text = "time = 2\nsave_every = 1\nkT = 1\nreplicas = {}\n"
    text += "[[bodies]]\ngrid = 'ball.json'\nposes = [[0, 0, 0]]"
    (tmp_path / "run.toml").write_text(text.format(100))
    (tmp_path / "all.toml").write_text(text.format(200))
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    monkeypatch.setenv("SLURM_ARRAY_TASK_ID", "1")
    script = page.split("```sh\n")[-1].split("```")[0]
    subprocess.run(["sh", "-ec", script], cwd=tmp_path, check=True, capture_output=True)
    part = blobfit.Trajectory.load(tmp_path / "part_1")
    whole = blobfit.simulate(tmp_path / "all.toml")
    assert np.array_equal(part.positions, whole.positions[100:])
    assert json.loads((tmp_path / "part_1/run.json").read_text())["format_version"] == 1


def test_a_periodic_solver_and_sum_have_hasimotos_mobility(ball):
    x, force = 0.05, [[6 * np.pi, 0, 0]]
    expected = 1 - 2.837297 * x + 4 * np.pi / 3 * x**3
    solver = pickle.loads(pickle.dumps(blobfit.Solver(ball, periodic=[20] * 3)))
    found = solver.solve([[0, 0, 0]], loads=force).velocities[0, 0]
    assert found == pytest.approx(expected, rel=2e-5)
    blob = pickle.loads(
        pickle.dumps(blobfit.BlobSum([[0, 0, 0]], 1, periodic=[20] * 3))
    )
    assert blob.velocities(force)[0, 0] == pytest.approx(expected, rel=1e-6)


def test_bulk_gives_einsteins_viscosity(ball, tmp_path):
    table = blobfit.bulk(ball, 1e-3, accuracy=0.1, out=tmp_path)
    assert (table["viscosity"] - 1) / 1e-3 == pytest.approx([2.5], rel=0.02)
    assert table["sedimentation_error"] < 0.1 and (tmp_path / "bulk.csv").exists()
