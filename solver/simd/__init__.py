"""Numba types that put several numbers through one vector instruction."""

LANES = 8  # the cells of a batch
