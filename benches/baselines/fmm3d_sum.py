"""FMM3D's Stokes sum over 100,000 points. Prints each eps, its error and its CPU seconds."""

import time

import fmm3dpy
import numpy as np

SAMPLE = 500
random = np.random.default_rng(0)
points, forces = random.random((3, 100_000)), random.random((3, 100_000)) - 0.5


def flow_at(target: int) -> np.ndarray:
    apart = np.delete(points - points[:, [target]], target, axis=1)
    pushes, inverse = np.delete(forces, target, axis=1), (apart**2).sum(0) ** -0.5
    along = (apart * pushes).sum(0) * inverse**3
    return np.asarray((pushes @ inverse + apart @ along) / (8 * np.pi))


truth = np.transpose([flow_at(target) for target in range(SAMPLE)])
for eps in (1e-3, 1e-5, 1e-6):
    start = time.process_time()
    found = fmm3dpy.stfmm3d(eps=eps, sources=points, stoklet=forces, ifppreg=1).pot
    seconds = time.process_time() - start
    error = np.linalg.norm(found.reshape(3, -1)[:, :SAMPLE] - truth)
    print(eps, error / np.linalg.norm(truth), seconds)
