"""New triangles on a part, and the cells round it."""
