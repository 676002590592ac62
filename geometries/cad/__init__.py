"""Parts from CAD files. Every format becomes one closed surface of triangles.

`read/reading.py` takes a file through `read`, `repair` and `place`; `remesh/pipeline.py` meshes it.
"""
