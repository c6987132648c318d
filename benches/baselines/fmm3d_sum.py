"""FMM3D's Stokes sum over 100,000 points. Prints each eps, its error and its CPU seconds."""

import time

import fmm3dpy
import numpy as np

SAMPLE = 500
random = np.random.default_rng(0)
points, forces = random.random((3, 100_000)), random.random((3, 100_000)) - 0.5
truth = fmm3dpy.st3ddir(
    sources=points, stoklet=forces, targets=points[:, :SAMPLE], ifppregtarg=1
).pottarg.reshape(3, -1)
for eps in (1e-3, 1e-5, 1e-6):
    start = time.process_time()
    found = fmm3dpy.stfmm3d(eps=eps, sources=points, stoklet=forces, ifppreg=1).pot
    seconds = time.process_time() - start
    error = np.linalg.norm(found.reshape(3, -1)[:, :SAMPLE] - truth)
    print(eps, error / np.linalg.norm(truth), seconds)
