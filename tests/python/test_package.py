"""The installed package: it equals the command line, and keeps Python's habits."""

import doctest
import json
import multiprocessing
import pickle
import re
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import blobfit
import numpy as np
import pandas as pd
import polars as pl
import pytest
from blobfit import Body, Grid, Shape, Solver

ROOT = Path(__file__).parents[2]
ROD = Shape.rod(length=2, radius=0.5)
ROD_FLAGS = "rod --length 2 --radius 0.5"
GRID = blobfit.calibrate(ROD, grid=(4, 4, 6), layout="aligned")
POSITIONS = np.array([[0, 0, 2.0], [2, 0.5, 3]])
QUATERNIONS = np.array([[1.0, 0, 0, 0], [1, 2, 3, 4]])
LOADS = np.arange(12.0).reshape(2, 6)


@pytest.fixture(autouse=True)
def in_a_fresh_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(words):
    program = Path(sys.executable).with_name("blobfit")
    return json.loads(subprocess.check_output([program, *words.split(), "--json"]))


@pytest.mark.parametrize(
    ("shape", "flags"),
    [
        (Shape.sphere(radius=2), "sphere --radius 2"),
        (Shape.capsule(length=5, radius=1), "capsule --length 5 --radius 1"),
        (Shape.cylinder(length=2, radius=1), "cylinder --length 2 --radius 1"),
        (Shape.spheroid(length=1, radius=2), "spheroid --length 1 --radius 2"),
        (Shape.ellipsoid(semi_axes=(3, 2, 1)), "ellipsoid --semi-axes 3,2,1"),
        (Shape.box(sides=(1, 2, 3)), "box --sides 1,2,3"),
        (Shape.torus(ring_radius=3, radius=1), "torus --ring-radius 3 --radius 1"),
        (
            Shape.helix(1, -2, 0.5, 0.6),
            "helix --ring-radius 1 --pitch -2 --turns 0.5 --radius 0.6",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:`temperature` takes lengths in metres")
def test_references_equal_the_command_lines(shape, flags):
    expected = command(
        f"reference {flags} --tolerance 1e-2 --viscosity 2 --temperature 300"
    )
    found = blobfit.reference(shape, tolerance=1e-2)
    assert found.intrinsic_viscosity == expected.pop("intrinsic_viscosity")
    assert found.properties(viscosity=2, temperature=300) == expected
    assert np.array_equal(found.mobility_matrix / 2, expected["mobility_matrix"])
    assert pickle.loads(pickle.dumps(found)).properties() == found.properties()


def test_shapes_from_arrays_equal_those_from_files():
    corners, faces = (
        np.eye(4, 3, dtype=np.float32),
        np.array([[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]], np.uint8),
    )
    Path("mesh.obj").write_text(
        "".join(
            f"{key} {a} {b} {c}\n"
            for key, rows in [("v", corners), ("f", faces + 1)]
            for a, b, c in rows
        )
    )
    assert Shape.mesh(corners, faces).volume == pytest.approx(1 / 6)
    assert Shape.load_mesh(Path("mesh.obj"), scale=2).volume == pytest.approx(8 / 6)
    np.savetxt("beads.txt", np.c_[corners, [0.6] * 4])
    assert Shape.beads(corners, 0.6) == Shape.load_beads("beads.txt")
    np.savetxt("points.txt", corners)
    assert Shape.tube(corners, 0.2) == Shape.load_tube("points.txt", 0.2)
    outline = [[-1, 0], [0, 1], [2, 0]]
    np.savetxt("outline.csv", outline, header="z radius", comments="")
    assert Shape.profile(outline) == Shape.load_profile("outline.csv")
    assert blobfit.gap(ROD, ROD, [[0, 0, 0], [3, 0, 0]]) == pytest.approx(2)


def test_grids_and_their_files_equal_the_command_lines():
    command(f"calibrate {ROD_FLAGS} --grid 4,4,6 --layout aligned --out theirs.json")
    GRID.save(Path("ours.json"))
    assert Path("ours.json").read_text() == Path("theirs.json").read_text()
    assert Grid.load("theirs.json") == GRID and GRID.shape == ROD
    command("export theirs.json --scale 2 --out theirs.vertex")
    GRID.scaled(2).export("ours.txt", format="vertex")
    assert Path("ours.txt").read_text() == Path("theirs.vertex").read_text()
    centres, radii = blobfit.read_blobs("ours.txt")
    assert (centres == 2 * GRID.blobs).all() and (radii == 2 * GRID.blob_radius).all()
    GRID.export("run", "rmw", wall=True)
    assert blobfit.read_poses("run/body.clones")[0][0, 2] > 1
    assert GRID._repr_svg_().count("<circle") >= 72 and "<svg" in ROD._repr_svg_()


def test_a_reference_from_elsewhere_is_checked_and_matched():
    truth = blobfit.reference(ROD).mobility_matrix
    given = blobfit.Reference.from_matrix(truth * 1.0005 / 3, ROD, viscosity=3)
    grid = blobfit.calibrate(ROD, blobs=80, match="exact", reference=given)
    assert np.allclose(
        Solver(grid).mobility([[0, 0, 0]]).matrix,
        truth * 1.0005,
        rtol=1e-10,
        atol=1e-12,
    )
    assert blobfit.calibrate_model(GRID.blobs * 1.1, truth).max_error < 1e-2
    with pytest.raises(ValueError):
        blobfit.Reference.from_matrix(np.linalg.inv(truth), ROD)


def test_tables_go_straight_into_data_frames():
    command(
        f"sweep {ROD_FLAGS} --n-cap 3:4 --n-cyl 4 --n-phi 5,6 --match rt,t --out sweep.csv"
    )
    command(
        f"landscape {ROD_FLAGS} --grid 4,4,6 --layout aligned --resolution 5 --out map.csv"
    )
    sweep = blobfit.sweep(
        ROD, n_cap=range(3, 5), n_cyl=4, n_phi=[5, 6], match=["rt", "t"]
    )
    for columns, file in [
        (sweep, "sweep.csv"),
        (blobfit.landscape(GRID, resolution=5), "map.csv"),
    ]:
        expected = pd.DataFrame(pl.read_csv(file).to_dict(as_series=False))
        expected = expected.fillna(np.nan)
        pd.testing.assert_frame_equal(
            pd.DataFrame(columns), expected, check_dtype=False, check_exact=True
        )
        assert pl.DataFrame(columns).shape == expected.shape


@pytest.mark.parametrize("frame", [dict, pd.DataFrame, pl.DataFrame])
def test_a_row_of_a_sweep_gives_its_grid(frame):
    settings = {"match": "t", "epsilon": 1e-4}
    table = frame(blobfit.sweep(ROD, n_cap=2, n_cyl=3, n_phi=[5, 6], **settings))
    expected = blobfit.calibrate(ROD, grid=(2, 3, 6), **settings)
    assert blobfit.sweep_grid(ROD, table, 1) == expected
    with pytest.raises(ValueError, match="`row` 2"):
        blobfit.sweep_grid(ROD, table, 2)
    with pytest.raises(ValueError, match="shape of the sweep"):
        blobfit.sweep_grid(blobfit.Shape.sphere(1), table, 0)


@pytest.mark.parametrize(
    ("settings", "flags"),
    [
        ({"viscosity": 3}, "--viscosity 3"),
        (
            {"wall": True, "flow_gradient": [[0, 0, 2], [0, 0, 0], [0, 0, 0]]},
            "--wall --shear 2",
        ),
        ({"wall": True, "method": "reference"}, "--wall --method reference"),
        ({"pair_cutoff": 2, "summation": "fast"}, "--pair-cutoff 2 --summation fast"),
    ],
)
def test_solves_equal_the_command_lines(settings, flags):
    GRID.save("grid.json")
    np.savetxt("two.clones", np.c_[POSITIONS, QUATERNIONS], header="2", comments="")
    np.savetxt("two.force", LOADS)
    expected = command(
        f"solve --structure grid.json two.clones --forces two.force {flags}"
    )
    found = Solver(GRID, **settings).solve(POSITIONS, QUATERNIONS, LOADS)
    for name in ("velocities", "tip_velocities", "iterations", "corrected_pairs"):
        assert np.allclose(getattr(found, name), expected[name], rtol=1e-12, atol=1e-13)


def test_the_bare_sum_builds_the_same_solver():
    random = np.random.default_rng(1)
    centres, radii, slip = (
        random.random((5, 3)),
        random.uniform(0.1, 0.3, 5),
        random.random((5, 3)),
    )
    product = blobfit.BlobSum(centres + [0, 0, 1], radii, wall=True, viscosity=2)
    matrix = [product.velocities(unit.reshape(5, 3)).ravel() for unit in np.eye(15)]
    modes = np.vstack([np.c_[np.eye(3), np.cross(np.eye(3), arm).T] for arm in centres])
    held = np.linalg.solve(matrix, modes)
    expected = np.linalg.solve(modes.T @ held, LOADS[0] - held.T @ slip.ravel())
    solver = Solver([GRID, Body(centres, radii, slip=slip)], wall=True, viscosity=2)
    for copy in (solver, pickle.loads(pickle.dumps(solver))):
        assert np.allclose(
            copy.solve([[0, 0, 1]], loads=LOADS[:1], kinds=[1]).velocities[0],
            expected,
            rtol=1e-10,
        )


def test_any_array_like_will_do():
    solver = Solver(GRID)
    expected = solver.solve(POSITIONS, QUATERNIONS, LOADS).velocities
    for convert in (
        np.ndarray.tolist,
        np.asfortranarray,
        pd.DataFrame,
        lambda a: a.astype(">f4"),
        lambda a: a.astype(object),
        lambda a: a.repeat(2, 1)[:, ::2],
        # The numbers in a packed record are not aligned.
        lambda a: np.rec.fromarrays([a.astype("i1"), a])["f1"],
    ):
        found = solver.solve(*map(convert, (POSITIONS, QUATERNIONS, LOADS))).velocities
        assert (found == expected).all() and found.flags.writeable


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: Shape.rod(2, -1), ValueError, "`radius` must be"),
        (lambda: Shape.rod(np.nan, 1), ValueError, "`length` must be finite"),
        (lambda: Shape.mesh(np.eye(3), [[0, 1, -2]]), ValueError, "`faces`"),
        (lambda: Shape.mesh(np.eye(3), [[0, 1, 7]]), ValueError, "face 1 names"),
        (
            lambda: blobfit.calibrate(ROD, match="best"),
            ValueError,
            "`match` must be one of rt,",
        ),
        (lambda: blobfit.calibrate(ROD, blobs=7.5), ValueError, "`blobs`"),
        (lambda: blobfit.calibrate("rod"), TypeError, "`shape`"),
        (
            lambda: blobfit.reference(ROD, tolerance=1e-20),
            blobfit.ToleranceError,
            "`tolerance`",
        ),
        (lambda: GRID.save("absent/grid.json"), FileNotFoundError, "absent"),
        (lambda: Grid.load("absent.json"), FileNotFoundError, "absent.json"),
        (
            lambda: Solver(GRID).solve(POSITIONS.T),
            ValueError,
            "`positions` must have the shape (n, 3)",
        ),
        (
            lambda: Solver(GRID).solve(POSITIONS * 1j),
            ValueError,
            "`positions` must hold real",
        ),
        (
            lambda: Solver(GRID).solve(POSITIONS, 0 * QUATERNIONS),
            ValueError,
            "`quaternions`: the quaternion is zero",
        ),
        (
            lambda: Solver(GRID).solve(POSITIONS, None, LOADS * np.nan),
            ValueError,
            "`loads` must be finite",
        ),
        (lambda: Solver([GRID, GRID]).solve(POSITIONS), ValueError, "`kinds`"),
        (
            lambda: Solver(GRID, wall=True).solve(-POSITIONS),
            ValueError,
            "body 1 has blob 1 at z = -2.94, not above the wall",
        ),
        (
            lambda: Body(GRID, slip=np.ones((3, 3))),
            ValueError,
            "3 rows, but the body has 72",
        ),
        (
            lambda: blobfit.blob_velocities(POSITIONS, [1, 2, 3], POSITIONS),
            ValueError,
            "`radius`",
        ),
    ],
)
def test_bad_input_names_its_argument(call, error, words):
    with pytest.raises(error, match=re.escape(words)):
        call()


def test_warnings_point_at_the_callers_line():
    solver = Solver(GRID, wall=True, lubrication=False)
    with pytest.warns(blobfit.BlobfitWarning) as caught:
        solution = solver.solve([[0, 0, 1.01], [0.9, 0, 1.5]])
    assert [warning.filename for warning in caught] == [__file__] * 2
    assert "overlap the wall" in str(caught[0].message) and solution.overlaps == [
        (0, 1)
    ]


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_other_processes_can_share_the_work(start):
    solver = Solver(GRID)
    expected = solver.solve(POSITIONS, QUATERNIONS, LOADS).velocities
    with multiprocessing.get_context(start).Pool(1) as pool:
        found = pool.apply_async(solver.solve, (POSITIONS, QUATERNIONS, LOADS)).get(60)
    assert (found.velocities == expected).all()


def validated(folder):
    blobfit.validate("wall", GRID, quick=True, out=folder)
    return Path(folder, "wall.csv").read_text()


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_writes_tables_after_its_parent_has():
    expected = validated("parent")
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(validated, ("child",)).get(60) == expected


def test_an_axis_and_an_angle_is_no_quaternion():
    with pytest.raises(ValueError, match="row 1 of .* no quaternion"):
        Solver(GRID).solve(POSITIONS, [[1, 1, 0, 0], [0, 0, 1, 90]], LOADS)


def test_a_tube_takes_its_radius_from_its_file():
    corners = [[0, 0, 0], [4, 0, 0], [4, 3, 0]]
    np.savetxt("tube.txt", np.c_[corners, [0.2] * 3])
    assert Shape.load_tube("tube.txt") == Shape.tube(corners, 0.2)


def test_the_regularised_kernel_has_two_spellings_and_its_epsilon_is_no_argument():
    sphere = Shape.sphere(1)
    grid = blobfit.calibrate(sphere, blobs=12, kernel="regularized")
    assert grid.kernel == "regularised"
    with pytest.raises(ValueError, match="`blob_radius` 0.2 "):
        blobfit.calibrate(sphere, kernel="regularised", epsilon=0.3)


def test_a_long_call_reports_lets_threads_run_and_stops_on_ctrl_c():
    reports, reported = [], threading.Event()

    def listen(task, done, total):
        reports.append(task)
        reported.set()

    def interrupt():
        reported.wait()
        time.sleep(0.3)
        signal.raise_signal(signal.SIGINT)

    # A shell starts its background jobs with this signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        blobfit.calibrate(ROD, blobs=600, match="pair", progress=listen)
    # Reports come ten times a second, and the whole fit would make hundreds.
    assert 1 <= len(reports) < 14
    assert blobfit.calibrate(ROD, grid=(4, 4, 6), layout="aligned") == GRID


@pytest.mark.parametrize(
    "name",
    [
        "tumbling_spheroid",
        "sinking_helix",
        "swimmers_at_a_wall",
        "lubrication_in_scipy",
        "bacterium",
        "roller",
        "replicas_with_dask",
    ],
)
def test_the_examples_run(name):
    subprocess.run(
        [sys.executable, "-W", "error", ROOT / f"examples/{name}.py"], check=True
    )


def test_the_documented_lines_run():
    assert doctest.testmod(blobfit) == (0, 5)
    for page in ("README.md", "docs/python.md", "python/DESCRIPTION.md"):
        blocks = re.findall(
            r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL
        )
        assert blocks
        subprocess.run([sys.executable, "-c", "\n".join(blocks)], check=True)


def test_a_configuration_serves_many_loads_and_a_guess_saves_iterations():
    solver = Solver(GRID, method="iterative", wall=True)
    configuration = solver.configure(POSITIONS, QUATERNIONS)
    first = configuration.solve(LOADS)
    np.testing.assert_allclose(
        first.velocities.ravel(),
        configuration.mobility().matrix @ LOADS.ravel(),
        atol=1e-6,
    )
    again = configuration.solve(1.001 * LOADS, guess=first)
    np.testing.assert_allclose(again.velocities, 1.001 * first.velocities, atol=1e-6)
    assert again.iterations < first.iterations
    np.testing.assert_allclose(
        first.blob_forces.reshape(2, -1, 3).sum(1), LOADS[:, :3], atol=1e-6
    )
    pairs = solver.lubricated_pairs([[0, 0, 5], [1.1, 0, 5]])
    np.testing.assert_allclose(pairs.normals, [[1, 0, 0]], atol=1e-5)
    np.testing.assert_allclose(pairs.points[:, :2], [[0.55, 0]], atol=1e-5)
