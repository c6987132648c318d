"""Compatibility with the package of commit a081cc5: its names, arguments and pickles.

That commit's own package wrote both stored files. `python_api.json` is the output of
`public_api.py`. `python_objects.pickle` holds an object of each class, and what the
objects returned then.
"""

import json
import pickle
from pathlib import Path

import blobfit
import numpy as np
import pytest
from public_api import public_api

FILES = Path(__file__).parents[1] / "data/released_a081cc5"
RELEASED_API = json.loads((FILES / "python_api.json").read_text())
# Each of these now has the default None, and takes the same values as before.
NEW_DEFAULTS = {
    ("Shape.load_tube", "radius"): "radius=None",
    ("Solver", "pair_tolerance=1e-06"): "pair_tolerance=None",
    ("Reference.properties", "viscosity=1.0"): "viscosity=None",
}
# One mesh has a fin without thickness, which its stored length includes.
FINNED_LENGTH = {"stored": 3.5, "solid": 2.0}


@pytest.fixture(scope="module")
def stored():
    return pickle.loads((FILES / "python_objects.pickle").read_bytes())


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-10)


def split(parameters):
    """Separate the parameters that have a position from those that are keywords only."""
    star = [*parameters, "*"].index("*")
    return parameters[:star], set(parameters[star + 1 :])


@pytest.mark.parametrize("name", RELEASED_API)
def test_every_released_call_is_still_valid(name):
    released = [NEW_DEFAULTS.get((name, old), old) for old in RELEASED_API[name]]
    old_ordered, old_keywords = split(released)
    ordered, keywords = split(public_api()[name])
    assert ordered[: len(old_ordered)] == old_ordered
    added = {*ordered[len(old_ordered) :], *keywords}
    assert old_keywords <= added
    assert all("=" in parameter for parameter in added - old_keywords)


def test_pickled_shapes_keep_their_measures(stored):
    assert len(stored["shapes"]) == 14
    for shape, (kind, *measures) in stored["shapes"]:
        assert shape.kind == kind
        if kind == "mesh" and measures[0] == FINNED_LENGTH["stored"]:
            measures[0] = FINNED_LENGTH["solid"]
        assert_close([shape.length, shape.radius, shape.volume], measures)


def test_pickled_references_and_grids_keep_their_numbers(stored):
    for reference, properties in stored["references"]:
        assert isinstance(reference.shape, blobfit.Shape)
        assert properties.keys() <= reference.properties().keys()
        assert_close(reference.mobility_matrix, properties["mobility_matrix"])
    for grid, text in stored["grids"]:
        fields = json.loads(text)
        if fields["shape"]["length"] == FINNED_LENGTH["stored"]:
            fields["shape"]["length"] = FINNED_LENGTH["solid"]
        del fields["format_version"]
        assert fields.items() <= json.loads(grid.to_json()).items()


@pytest.mark.filterwarnings("ignore:`mobility` is the response to loads")
def test_pickled_bodies_solvers_and_sums_give_the_same_velocities(stored):
    scene = stored["positions"], stored["quaternions"], stored["loads"]
    for body, solution in stored["bodies"]:
        assert_close(blobfit.Solver(body).solve(*scene).velocities, solution.velocities)
    blob_sum, forces, velocities = stored["blob_sum"]
    assert_close(blob_sum.velocities(forces), velocities)
    for solver, kinds, solution, mobility in stored["solvers"]:
        for new, old in [
            (solver.solve(*scene, kinds=kinds), solution),
            (solver.mobility(*scene[:2], kinds=kinds), mobility),
        ]:
            assert type(new) is type(old) and vars(old).keys() <= vars(new).keys()
            for field, value in vars(old).items():
                assert type(getattr(new, field)) is type(value)
                if isinstance(value, np.ndarray):
                    assert_close(getattr(new, field), value)
            assert new.corrected_pairs == old.corrected_pairs
