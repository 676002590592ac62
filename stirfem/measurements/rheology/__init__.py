"""From measured flow curves to a viscosity law.

`reading` finds the curves in a file: `columns` converts a table, `steps` cuts it up, and
`behaviour` tells sweeps from the rest. `cleaning` leaves out what is not steady shear, `laws`
fits each law, `temperature` fits the shift between curves, `fit` puts these together, and
`checks` says what is doubtful about the result.
"""
