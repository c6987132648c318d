"""The command and the package give equal numbers, warnings and refusals."""

import json
import re
import resource
import subprocess
import sys
import warnings
from pathlib import Path

import blobfit
import numpy as np
import pytest
from blobfit import Body, Grid, Shape, Solver, calibrate, reference

ROD, ROD_FLAGS = Shape.rod(length=2, radius=0.5), "rod --length 2 --radius 0.5"
RINGS = {"grid": (4, 4, 6)}
GRIDS = {match: calibrate(ROD, match=match, **RINGS) for match in ("rt", "t", "r")}
GRID, TRUTH = GRIDS["rt"], reference(ROD)
APART, CLOSE = [[0, 0, 2], [3, 0, 2]], [[0, 0, 1.01], [1.02, 0, 1.01]]
OVERLAPPING = [[0, 0, 2], [0.5, 0, 2]]
SHEAR = [[0, 1, 0], [0, 0, 0], [0, 0, 0]]
SHIFTED = GRID.blobs + [0.3, 0, 0]
SLIP = np.ones((72, 3))
OUTFLOW = np.hstack(ROD.slip_points())
# Python's names for the parameters that the command calls otherwise.
FLAGS = {"loads": "forces", "mobility": "matrix", "path": "out"}


@pytest.fixture(autouse=True)
def in_a_folder_of_inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for match, grid in GRIDS.items():
        grid.save(f"{match}.json")
    poses = {"apart": APART, "close": CLOSE, "overlapping": OVERLAPPING}
    for name, positions in poses.items():
        rows = np.c_[positions, [[1, 0, 0, 0]] * 2]
        np.savetxt(f"{name}.clones", rows, header="2", comments="")
    np.savetxt("shifted.vertex", SHIFTED, header="72", comments="")
    np.savetxt("rod.slip", SLIP, header="72", comments="")
    np.savetxt("truth.dat", TRUTH.mobility_matrix)
    np.savetxt("rough.dat", TRUTH.mobility_matrix * 1.01)
    np.savetxt("outflow.txt", OUTFLOW)
    Path("weight.force").write_text("0 0 -1\n")
    Path("bead.txt").write_text("# in nm\n0 0 0 2\n")
    Path("bare.txt").write_text("0 0 0\n1 0 0\n")


def stored(grid):
    return json.loads(grid.to_json())


def sinking(positions, body=GRID, **settings):
    solution = Solver(body, **settings).solve(positions, loads=[0, 0, -1])
    return {"velocities": solution.velocities}


def matrix(body=GRID, **settings):
    return {"mobility": Solver(body, **settings).mobility(APART).matrix}


def swept(shape, **request):
    return {"rows": len(blobfit.sweep(shape, **request)["status"])}


def solve(clones, flags=""):
    return f"solve --structure rt.json {clones}.clones --forces weight.force {flags}"


# A command, the same request in Python, and the kinds of warning or the exception.
REQUESTS = [
    (
        "slip rt.json --squirmer 1,-2",
        lambda: stored(blobfit.slip(GRID, squirmer=(1, -2))),
        [],
    ),
    (
        "slip rt.json --field outflow.txt",
        lambda: blobfit.slip(GRID, field=lambda _, normals: normals),
        ValueError,
    ),
    (solve("close", "--wall"), lambda: sinking(CLOSE, wall=True), ["contact_error"]),
    (
        solve("overlapping", "--lubrication"),
        lambda: sinking(OVERLAPPING, lubrication=True),
        ["least_gap", "contact_error"],
    ),
    (
        solve("apart", "--stresslets --shear 1"),
        lambda: {
            "stresslets": Solver(GRID, stresslets=True, flow_gradient=SHEAR)
            .solve(APART, loads=[0, 0, -1])
            .stresslets
        },
        [],
    ),
    (
        "validate suspension --grid rt.json --clones apart.clones --out validation",
        lambda: blobfit.validate("suspension", GRID, positions=APART),
        [],
    ),
    (
        "reference beads --beads bead.txt --tolerance 1e-2 --temperature 300",
        lambda: reference(Shape.load_beads("bead.txt"), tolerance=1e-2).properties(
            temperature=300
        ),
        ["default_viscosity", "converted_to_metres"],
    ),
    (
        f"reference {ROD_FLAGS} --temperature 300 --viscosity 1e-3",
        lambda: TRUTH.properties(temperature=300, viscosity=1e-3),
        ["lengths_taken_as_metres"],
    ),
    (
        "reference sphere --radius 1 --numerical",
        lambda: reference(Shape.sphere(1), numerical=True).properties(),
        [],
    ),
    (
        "reference beads --beads bare.txt",
        lambda: Shape.load_beads("bare.txt"),
        ValueError,
    ),
    (
        f"import rough.dat {ROD_FLAGS}",
        lambda: blobfit.Reference.load("rough.dat", ROD).properties(),
        ["reference_differs"],
    ),
    (
        f"calibrate {ROD_FLAGS} --grid 4,4,6 --epsilon 1e-5",
        lambda: stored(calibrate(ROD, epsilon=1e-5, **RINGS)),
        ["no_effect"],
    ),
    (
        f"calibrate {ROD_FLAGS} --grid 4,4,6 --blob-ratio 3",
        lambda: stored(calibrate(ROD, blob_ratio=3, **RINGS)),
        ["coarse_grid"],
    ),
    (
        f"calibrate {ROD_FLAGS} --blobs 80",
        lambda: stored(calibrate(ROD, blobs=80)),
        [],
    ),
    (
        f"calibrate {ROD_FLAGS} --match exact --accuracy 1e-3",
        lambda: stored(calibrate(ROD, match="exact", accuracy=1e-3)),
        [],
    ),
    (
        "calibrate ellipsoid --semi-axes 2,1.4,1 --blobs 30 --symmetry none",
        lambda: stored(
            calibrate(Shape.ellipsoid([2, 1.4, 1]), blobs=30, symmetry="none")
        ),
        [],
    ),
    (f"calibrate {ROD_FLAGS} --gap 1", lambda: calibrate(ROD, gap=1), ValueError),
    (
        f"calibrate {ROD_FLAGS} --match exact --kernel gaussian --blob-radius 0.12",
        lambda: stored(
            calibrate(ROD, match="exact", kernel="gaussian", blob_radius=0.12)
        ),
        [],
    ),
    (
        f"calibrate {ROD_FLAGS} --blob-radius 3",
        lambda: calibrate(ROD, blob_radius=3),
        ValueError,
    ),
    (
        f"check {ROD_FLAGS} --vertex shifted.vertex --blob-radius 0.1 --no-rival",
        lambda: stored(blobfit.check(ROD, SHIFTED, 0.1, rival=False).grid),
        ["blobs_elsewhere"],
    ),
    (
        "solve --structure shifted.vertex apart.clones --blob-radius 0.05 --kernel regularised --matrix --wall",
        lambda: matrix(Body(SHIFTED, 0.05, kernel="regularised"), wall=True),
        [],
    ),
    (
        "solve --structure shifted.vertex apart.clones --blob-radius 0.05 --kernel gaussian --matrix --wall",
        lambda: matrix(Body(SHIFTED, 0.05, kernel="gaussian"), wall=True),
        ValueError,
    ),
    (
        f"calibrate {ROD_FLAGS} --match rt --accuracy 1e-3",
        lambda: calibrate(ROD, match="rt", accuracy=1e-3),
        ValueError,
    ),
    (
        "calibrate torus --ring-radius 1000 --radius 1 --match pair",
        lambda: calibrate(Shape.torus(1000, 1), match="pair"),
        ValueError,
    ),
    (
        f"calibrate {ROD_FLAGS} --grid 4,4,6 --match t --blob-ratio 5",
        lambda: calibrate(ROD, match="t", blob_ratio=5, **RINGS),
        blobfit.ToleranceError,
    ),
    (
        f"calibrate {ROD_FLAGS} --out rod.vertex",
        lambda: GRID.save("rod.vertex"),
        ValueError,
    ),
    (
        "calibrate model --vertex shifted.vertex --reference truth.dat",
        lambda: {"shift": stored(blobfit.calibrate_model(SHIFTED, TRUTH))["shift"]},
        ["model_moved"],
    ),
    (
        (
            f"sweep {ROD_FLAGS} --n-cap 4 --n-cyl 4 --n-phi 6 --match t,t --blob-ratio 5"
            " --out s.csv"
        ),
        lambda: swept(ROD, n_cap=4, n_cyl=4, n_phi=6, match=["t"] * 2, blob_ratio=5),
        ["sweep_rows_failed"],
    ),
    (
        "sweep box --sides 1,1,1 --n-phi 4 --out s.csv",
        lambda: swept(Shape.box([1, 1, 1]), n_phi=4),
        ValueError,
    ),
    (f"sweep {ROD_FLAGS} --out s.csv", lambda: swept(ROD), []),
    (
        f"landscape {ROD_FLAGS} --depth-range 0.1:0.2 --out map.csv",
        lambda: blobfit.landscape(GRID, depth_range=(0.1, 0.2)),
        ValueError,
    ),
    (
        "export rt.json --scale 1e-6 --out small.vertex",
        lambda: GRID.scaled(1e-6).export("small.vertex") or {},
        ["export_scale"],
    ),
    (
        "export rt.json --wall --out rod.xyz",
        lambda: GRID.export("rod.xyz", wall=True),
        ValueError,
    ),
    (solve("apart"), lambda: sinking(APART), []),
    (
        solve("overlapping", "--no-lubrication"),
        lambda: sinking(OVERLAPPING, lubrication=False),
        ["bodies_overlap"],
    ),
    (
        solve("close", "--wall --no-lubrication"),
        lambda: sinking(CLOSE, wall=True, lubrication=False),
        ["blobs_overlap_wall", "blobs_overlap"],
    ),
    (
        solve("apart", "--pair-tolerance 1e-6"),
        lambda: sinking(APART, pair_tolerance=1e-6),
        ["no_effect"],
    ),
    (
        "solve --structure r.json t.json apart.clones --matrix",
        lambda: Body(GRIDS["r"], r_grid=GRIDS["t"]),
        ValueError,
    ),
    (
        "solve --structure rt.json apart.clones rod.slip --matrix --shear 1",
        lambda: matrix(Body(GRID, slip=SLIP), flow_gradient=SHEAR),
        ["matrix_ignores"] * 2,
    ),
    (
        "validate wall --grid rt.json --quick --out validation",
        lambda: blobfit.validate("wall", GRID, quick=True),
        [],
    ),
    (
        "validate two-spheres --quick --seed 3 --out validation",
        lambda: blobfit.validate("two-spheres", quick=True, seed=3, out="validation"),
        [],
    ),
    (
        "validate circle --grid rt.json --out validation",
        lambda: blobfit.validate("circle", Grid.load("rt.json")),
        ValueError,
    ),
]


def assert_equal(ours, theirs):
    """The command's result has every key of Python's, with the same value."""
    if isinstance(ours, dict):
        for key, value in ours.items():
            assert_equal(value, theirs[key])
    elif isinstance(ours, list) and not isinstance(
        ours[0] if ours else 0, list | float
    ):
        assert len(ours) == len(theirs)
        for own, other in zip(ours, theirs, strict=True):
            assert_equal(own, other)
    elif isinstance(ours, str | bool):
        assert ours == theirs
    else:
        scale = np.abs(theirs).max()
        assert np.allclose(ours, theirs, rtol=1e-9, atol=1e-9 * scale)


def plain(text):
    """A message without either front's marks on its parameters."""
    text = re.sub(r"`(\w+)`", lambda name: FLAGS.get(name[1], name[1]), str(text))
    return re.sub(r"--([a-z-]+)", lambda flag: flag[1].replace("-", "_"), text)


@pytest.mark.parametrize(("words", "call", "expected"), REQUESTS)
def test_both_fronts_do_and_say_the_same(words, call, expected):
    program = Path(sys.executable).with_name("blobfit")
    run = subprocess.run(
        [program, *words.split(), "--json"], capture_output=True, text=True, check=False
    )
    said = plain(run.stderr).splitlines()
    if not isinstance(expected, list):
        with pytest.raises(expected) as refusal:
            call()
        assert run.returncode == (1 if expected is blobfit.ToleranceError else 2)
        # The command also names the files that the error is in.
        assert said[-1].endswith(plain(refusal.value))
        return
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call()
    assert [warning.message.kind for warning in caught] == expected
    assert len(said) == len(caught)
    for line, warning in zip(said, caught, strict=True):
        # The command adds a better command line to any advice.
        assert line.split(": blobfit ")[0] == f"warning: {plain(warning.message)}"
    assert_equal(result, json.loads(run.stdout))


def test_warnings_and_refusals_carry_their_data():
    with pytest.warns(blobfit.BlobfitWarning) as caught:
        sinking(OVERLAPPING)
    assert caught[0].message.details == {"pairs": [[0, 1]], "least_gap": 1e-3}
    with pytest.raises(ValueError) as refusal:
        Shape.rod(2, -1)
    assert refusal.value.parameter == "radius"


def test_every_form_of_loads_means_the_same():
    solver, full = Solver(GRID), [[1, 2, 3, 0, 0, 0]] * 2
    expected = solver.solve(APART, loads=full).velocities
    for loads in ([1, 2, 3], [[1, 2, 3]], [[1, 2, 3]] * 2, full[0], full[:1]):
        assert (solver.solve(APART, loads=loads).velocities == expected).all()
    for loads in (1, [1, 2], [[1, 2, 3]] * 3, [[full[0]]]):
        with pytest.raises(ValueError, match="`loads` must"):
            solver.solve(APART, loads=loads)


def test_work_that_would_not_fit_in_memory_raises_an_exception():
    program = """
import blobfit, numpy as np
blobs = np.random.default_rng(0).random((6000, 3))
try:
    blobfit.Solver(blobfit.Body(blobs, 0.01)).mobility([[0, 0, 0]])
except ValueError as error:
    print(error)
"""
    printed = subprocess.check_output(
        [sys.executable, "-c", program],
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (2 << 30,) * 2),
    )
    assert "2.6 GB of memory, more than this process can have" in printed
