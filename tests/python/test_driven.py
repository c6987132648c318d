"""Prescribed motion, hinges, gravity and the flow, in Python and beside the command."""

import json
import pickle
import subprocess
import sys

import blobfit
import numpy as np
import pytest
import vtk
from blobfit import Hinge, Shape, Solver
from numpy import nan
from vtk.util.numpy_support import vtk_to_numpy

BALL = blobfit.calibrate(Shape.sphere(1), blobs=42)
POSITIONS = [[0, 0, 3], [0, 0, 6.5], [6, 0, 3]]
VELOCITIES = [[nan] * 6, [nan, 0.5, nan, nan, nan, nan], [0] * 6]
HINGES = [Hinge(0, 1, (1, 0, 0), (0, 0, 2), torque=3)]
POINTS = [[2, 2, 2], [0, 0, 3.5], [1, 1, 0]]


@pytest.fixture(scope="module")
def solution():
    solver = Solver(BALL, wall=True, gravity=(0, 0, -1), excess_density=0.2)
    return solver.solve(POSITIONS, velocities=VELOCITIES, hinges=HINGES)


def test_the_command_gives_the_same_numbers(solution, tmp_path):
    BALL.save(tmp_path / "ball.json")
    for name, rows in [
        ("poses", POSITIONS),
        ("motion", VELOCITIES),
        ("points", POINTS),
    ]:
        np.savetxt(tmp_path / name, rows)
    (tmp_path / "hinges").write_text("1 2 1 0 0 0 0 2 free 3\n")
    flags = (
        "--wall --gravity 0,0,-1 --excess-density 0.2 --motion motion --hinges hinges"
    )
    request = f"solve --structure ball.json poses {flags} --flow-at points --json"
    command = [sys.executable, "-m", "blobfit", *request.split()]
    printed = json.loads(subprocess.check_output(command, cwd=tmp_path))
    for name in ("velocities", "loads", "hinge_rates", "hinge_torques"):
        np.testing.assert_allclose(getattr(solution, name), printed[name], atol=1e-12)
    np.testing.assert_allclose(solution.flow(POINTS), printed["flow"], atol=1e-12)


def test_the_total_loads_give_free_bodies_the_same_motion(solution):
    free = Solver(BALL, wall=True).solve(POSITIONS, loads=solution.loads)
    np.testing.assert_allclose(free.velocities, solution.velocities, atol=1e-10)


def test_a_pickled_solution_keeps_its_flow(solution):
    assert (
        pickle.loads(pickle.dumps(solution)).flow(POINTS) == solution.flow(POINTS)
    ).all()


def test_vtk_reads_the_flow_and_a_slice_is_drawn(solution, tmp_path):
    for name, reader in [
        ("u.vtk", vtk.vtkPolyDataReader()),
        ("u.vtp", vtk.vtkXMLPolyDataReader()),
    ]:
        solution.save_flow(POINTS, tmp_path / name)
        reader.SetFileName(str(tmp_path / name))
        reader.Update()
        read = vtk_to_numpy(reader.GetOutput().GetPointData().GetVectors())
        assert (read == solution.flow(POINTS)).all()
    solution.plot_flow(tmp_path / "u.png", plane="y=0")
    assert (tmp_path / "u.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"velocities": [0, 0, 0]}, "6 columns"),
        ({"velocities": [np.inf] * 6}, "must be finite"),
        ({"velocities": [0] * 6, "loads": [1, 0, 0]}, "`velocities` prescribes its ux"),
        ({"hinges": [Hinge(0, 3, (1, 0, 0), (0, 0, 0))]}, "there are 3 bodies"),
        ({"hinges": [Hinge(0, 1, (1, 0, 0), (0, 0, 0), rate=1, torque=1)]}, "both"),
        ({"hinges": HINGES * 2}, "closes a loop"),
    ],
)
def test_bad_constraints_are_refused(arguments, words):
    with pytest.raises(ValueError, match=words):
        Solver(BALL).solve(POSITIONS, **arguments)
