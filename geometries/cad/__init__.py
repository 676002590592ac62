"""Impellers from CAD files. Every format becomes one closed surface of triangles.

Reading:  formats -> stl or kernel -> shells -> outline, all joined in reading.py.
Meshing:  wetted -> remesh -> pipeline.
"""
