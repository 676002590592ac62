"""Writes new.step: pitched paddles on cross-arms, as a cheaper stand-in for a helical ribbon.

This takes the place of your CAD program. Lengths are in millimetres, and the solids overlap.
"""

import math
from pathlib import Path

import gmsh

LEVELS = (67, 156, 245, 334)  # of the cross-arms, each a quarter turn from the one below
INNER, WIDTH, LENGTH, THICKNESS = 130.5, 35.2, 140, 5  # of a paddle
PITCH = math.radians(35)

gmsh.initialize()
gmsh.option.setNumber("General.Terminal", 0)
occ = gmsh.model.occ

occ.addCylinder(0, 0, 55, 0, 0, 330, 12.7)  # the shaft, which ends below the surface
for level, height in enumerate(LEVELS):
    for side in (0, 1):
        paddle = (3, occ.addBox(INNER, -LENGTH / 2, -THICKNESS / 2, WIDTH, LENGTH, THICKNESS))
        occ.rotate([paddle], 0, 0, 0, 1, 0, 0, -PITCH)  # leading edge low, to pump up
        arm = (3, occ.addCylinder(0, 0, 0, INNER + WIDTH / 2, 0, 0, 5))
        occ.rotate([paddle, arm], 0, 0, 0, 0, 0, 1, math.pi * (side - level / 2))
        occ.translate([paddle, arm], 0, 0, height)

occ.synchronize()
gmsh.write(str(Path(__file__).with_name("new.step")))
gmsh.finalize()
