"""A unit cube's drag from NGSolve's Galerkin single layer for an incompressible solid.

Usage: ngsolve_cube.py ORDER LONGEST_EDGE
Prints the seconds and the force at unit speed and viscosity. It solves one load of the six.
"""

import sys
import time

import ngsolve as ng
from netgen.meshing import MeshingStep
from netgen.occ import Box, OCCGeometry
from ngsolve.bem import LameSL

order, longest = int(sys.argv[1]), float(sys.argv[2])
start = time.perf_counter()
with ng.TaskManager():
    cube = OCCGeometry(Box((0, 0, 0), (1, 1, 1)))
    mesh = ng.Mesh(
        cube.GenerateMesh(maxh=longest, perfstepsend=MeshingStep.MESHSURFACE)
    )
    space = ng.VectorValued(ng.SurfaceL2(mesh, order=order, dual_mapping=True))
    traction, test = space.TnT()
    layer = LameSL(traction * ng.ds, E=3, nu=0.5, use_fmm=False) * test * ng.ds
    mass = ng.BilinearForm(traction * test * ng.ds).Assemble()
    motion = ng.LinearForm(test[0] * ng.ds).Assemble()
    solution = ng.solvers.CG(
        layer.mat, motion.vec, mass.mat.Inverse(), tol=1e-4, printrates=False
    )
print(time.perf_counter() - start, ng.InnerProduct(solution, motion.vec))
