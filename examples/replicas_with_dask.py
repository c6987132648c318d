"""Spread a Brownian study over Dask's workers, and get what one machine would."""

from typing import Any

import blobfit
import numpy as np
from dask.base import compute
from dask.delayed import delayed

sphere = blobfit.calibrate(blobfit.Shape.sphere(1), blobs=12)
run: dict[str, Any] = {
    "time": 20.0,
    "save_every": 2.0,
    "kT": 1.0,
    "bodies": [{"grid": sphere, "poses": [[0, 0, 0]]}],
}

if __name__ == "__main__":
    # With a `dask.distributed.Client`, leave out the scheduler to use its cluster.
    shares = [run | {"first_replica": k, "replicas": 50} for k in range(0, 200, 50)]
    parts = compute(*map(delayed(blobfit.simulate), shares), scheduler="processes")
    positions = np.concatenate([part.positions for part in parts])
    steps = np.diff(positions, axis=1)
    print("D over Stokes and Einstein's:", steps.var() / (2 * 2.0) * 6 * np.pi)
    assert np.array_equal(
        positions, blobfit.simulate(run | {"replicas": 200}).positions
    )
