"""Cell sizes, and Gmsh's meshes of one sector with their wall layers and quality."""
