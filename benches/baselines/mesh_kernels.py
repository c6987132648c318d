"""Measures grids in dense models of the solvers that spread each blob over a mesh.

    python mesh_kernels.py GRID.json ...

For each grid it prints the worst-load error of one body alone, at the worst of some random
poses on the mesh, whose width is chosen to give the grid's blob radius. The immersed boundary
kernels have a staggered mesh with second-order differences, as in IBAMR. The exponential of a
semicircle has a spectral solve, with the parameters that DPStokes uses for forces alone.
A compact grid takes some tens of seconds, and a slender one minutes.
"""

import json
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.random import Generator
from scipy.integrate import quad
from scipy.spatial.transform import Rotation
from scipy.special import erf

# NumPy types most arithmetic as `Any`, so a stricter type would need a cast on each line.
Array: TypeAlias = Any
Blocks: TypeAlias = list[list[Array]]
Map: TypeAlias = Callable[[Array], Array]
CELLS = 95
POSES = 6
AXES = range(3)


def three_point(r: Array) -> Array:
    r = np.abs(r)
    inner = 1 + np.sqrt(np.abs(1 - 3 * r**2))
    outer = (5 - 3 * r - np.sqrt(np.abs(1 - 3 * (1 - r) ** 2))) / 2
    return np.select([r < 0.5, r < 1.5], [inner, outer]) / 3


def four_point(r: Array) -> Array:
    r = np.abs(r)
    inner = 3 - 2 * r + np.sqrt(np.abs(1 + 4 * r - 4 * r**2))
    outer = 5 - 2 * r - np.sqrt(np.abs(-7 + 12 * r - 4 * r**2))
    return np.select([r < 1, r < 2], [inner, outer]) / 8


def six_point(x: Array) -> Array:
    """The kernel of Bao, Kaye and Peskin, from the conditions that define it.

    Its moments are 1, 0, K and 0, its even and odd weights have equal sums, and the sum of its
    squares is the same everywhere.
    """
    moments = [1, 0, 59 / 60 - np.sqrt(29) / 20, 0, 0]

    def family(offset: Array) -> list[Array]:
        """Five linear conditions leave the last weight free, so the weights lie on a line."""
        nodes = offset[..., None] + np.arange(-3, 3)
        rows = [nodes**power for power in range(4)] + [0 * nodes + [1, -1] * 3]
        system = np.stack([*rows, 0 * nodes + np.eye(6)[0]], axis=-2)
        return [np.linalg.solve(system, np.r_[moments, first]) for first in (0, 1)]

    squares = (family(np.zeros(()))[0] ** 2).sum()
    start, end = family(x % 1)
    step = end - start
    a, b = (step**2).sum(-1), (start * step).sum(-1)
    root = (-b + np.sqrt(b**2 - a * ((start**2).sum(-1) - squares))) / a
    node = np.floor(x).astype(int)[..., None] + 3
    weights = start + root[..., None] * step
    return np.take_along_axis(weights, node.clip(0, 5), -1)[..., 0] * (np.abs(x) < 3)


def semicircle(r: Array, width: int = 4, beta: float = 1.785) -> Array:
    def shape(r: Array) -> Array:
        inside = np.maximum(1 - (2 * r / width) ** 2, 0)
        return np.exp(beta * width * (np.sqrt(inside) - 1)) * (inside > 0)

    return shape(r) / quad(shape, -width / 2, width / 2)[0]


def gaussian_block(d: Array, width: float, i: int, j: int) -> Array:
    """Entry (i, j) of the Stokeslet, smoothed by a Gaussian of standard deviation `width`."""
    r = np.maximum(np.linalg.norm(d, axis=-1), 1e-3 * width)
    x = r / width
    tail, bell = erf(x / np.sqrt(2)), np.sqrt(2 / np.pi) * np.exp(-(x**2) / 2) / x
    along = ((1 - 3 / x**2) * tail + 3 * bell) * d[..., i] * d[..., j] / r**2
    return ((i == j) * ((1 + 1 / x**2) * tail - bell) + along) / (8 * np.pi * r)


def mesh_green(shifts: Array) -> Blocks:
    """The mesh's Green's function in unbounded fluid, for nodes that are shifted by `shifts`.

    A periodic box differs from unbounded fluid by a smooth flow, which a Gaussian blob gives.
    """
    steps = np.fft.fftfreq(CELLS, 1 / CELLS)
    cells = np.stack(np.meshgrid(steps, steps, steps, indexing="ij"), axis=-1)
    waves, width = 2 * np.pi * cells / CELLS, 1.5
    discrete = 2 * np.sin(waves / 2) if shifts.any() else waves
    smoothing = np.exp(-(width**2) * (waves**2).sum(-1) / 2)

    def stokes(k: Array, i: int, j: int) -> Array:
        square = (k**2).sum(-1)
        square[0, 0, 0] = np.inf
        return ((i == j) - k[..., i] * k[..., j] / square) / square

    def block(i: int, j: int) -> Array:
        shift = shifts[i] - shifts[j]
        excess = stokes(discrete, i, j) - smoothing * stokes(waves, i, j)
        excess = np.fft.ifftn(excess * np.exp(1j * waves @ shift)).real
        return excess + gaussian_block(cells + shift, width, i, j)

    return [[block(i, j) for j in AXES] for i in AXES]


def mesh_matrix(kernel: Map, shifts: Array, green: Blocks, blobs: Array) -> Array:
    """The blobs' mobility matrix, with positions in mesh widths."""
    stencil = np.stack(np.meshgrid(*[np.arange(-2, 4)] * 3), axis=-1).reshape(-1, 3)
    nodes, weights = [], []
    for shift in shifts:
        near = np.floor(blobs - shift).astype(int)[:, None] + stencil
        values = kernel(near + shift - blobs[:, None]).prod(-1)
        blob, _ = np.nonzero(values)
        used, index = np.unique(near[values != 0], axis=0, return_inverse=True)
        spread = np.zeros((len(blobs), len(used)))
        spread[blob, index] = values[values != 0]
        nodes.append(used.astype(np.int16))
        weights.append(spread)

    def block(i: int, j: int) -> Array:
        offsets = tuple(nodes[i][:, None, k] - nodes[j][:, k] for k in AXES)
        return weights[i] @ green[i][j][offsets] @ weights[j].T

    return np.block([[block(i, j) for j in AXES] for i in AXES])


def force_coupling(blobs: Array) -> Array:
    """The same matrix for the force-coupling method, with positions in blob radii."""
    d, width = blobs[:, None] - blobs, np.sqrt(2 / np.pi)
    return np.block([[gaussian_block(d, width, i, j) for j in AXES] for i in AXES])


def blob_radius(matrix: Map, random: Generator) -> float:
    alone = [np.trace(matrix(random.random((1, 3)))) / 3 for _ in range(200)]
    return float(1 / (6 * np.pi * np.mean(alone)))


def true_mobility(reference: dict[str, Any]) -> Array:
    if "mobility_matrix" in reference:
        return np.array(reference["mobility_matrix"])
    names = ["t_perp", "t_perp", "t_par", "r_perp", "r_perp", "r_par"]
    return np.diag([reference["mobility"][name] for name in names])


def worst_error(
    grid: dict[str, Any], matrix: Map, radius: float, random: Generator
) -> float:
    scale, errors = radius / grid["blob_radius"], []
    whiten = np.linalg.inv(np.linalg.cholesky(true_mobility(grid["reference"])))
    for _ in range(POSES):
        turn = Rotation.random(random_state=random).as_matrix()
        blobs = np.array(grid["blobs"]) @ turn.T
        motions = [np.broadcast_to(axis, blobs.shape) for axis in turn.T]
        motions += [np.cross(axis, blobs) for axis in turn.T]
        modes = np.column_stack([motion.T.ravel() for motion in motions])
        forces = np.linalg.solve(
            scale * matrix(scale * blobs + random.random(3)), modes
        )
        mobility = np.linalg.inv(modes.T @ forces)
        errors.append(np.linalg.norm(whiten @ mobility @ whiten.T - np.eye(6), 2))
    return float(max(errors))


def main() -> None:
    random = np.random.default_rng(1)
    staggered, collocated = (
        (shifts, mesh_green(shifts)) for shifts in (np.eye(3) / 2, np.zeros((3, 3)))
    )
    models: dict[str, Map] = {
        "3-point": partial(mesh_matrix, three_point, *staggered),
        "4-point": partial(mesh_matrix, four_point, *staggered),
        "6-point": partial(mesh_matrix, six_point, *staggered),
        "DPStokes": partial(mesh_matrix, semicircle, *collocated),
        "FCM": force_coupling,
    }
    radii = [blob_radius(matrix, random) for matrix in models.values()]
    print(f"{'':32}", *(f"{name:>9}" for name in models))
    print(f"{'blob radius / mesh width':32}", *(f"{a:9.4f}" for a in radii))
    for path in map(Path, sys.argv[1:]):
        grid = json.loads(path.read_text())
        each = zip(models.values(), radii, strict=True)
        errors = [worst_error(grid, matrix, a, random) for matrix, a in each]
        print(f"{path.stem:32}", *(f"{error:9.1e}" for error in errors), flush=True)


if __name__ == "__main__":
    main()
