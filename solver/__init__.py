"""Flow, heat and mixing. Importing this package loads no numerical library."""
