"""Gaps and parts that can be built, and estimated, but are too fine to mesh."""

import re

from .case import Case
from .clearances import check_clearances
from .errors import InputError, require
from .impellers import Impeller
from .impellers.fit import TO_MESH
from .internal_fit import check_internal
from .internals import MOST_INTERNALS


def check_meshable(case: Case) -> None:
    """Repeat the checks of fit that the case passed as it loaded, with room for the cells."""
    members = [] if case.is_plain else case.members()
    tables = [(member.key, member.name, member.table) for member in members]
    try:
        for key, name, table in tables or [("impeller", "impeller", case.impeller)]:
            try:
                if isinstance(table, Impeller):
                    table.placed_in(case.vessel, TO_MESH)
                else:
                    check_internal(table, name, key, case.vessel, TO_MESH)
            except InputError as error:
                text = re.sub(r"\bimpeller\.(?=\w)", f"{key}.", str(error))
                raise InputError(f"{key}: {text}") from None
        count = sum(internal.count for internal in case.vessel.keyed_internals().values())
        require(
            count <= MOST_INTERNALS,
            f"vessel.internals: there are {count} internals, counting every baffle and copy, and "
            f"the limit is {MOST_INTERNALS}. Leave out {count - MOST_INTERNALS}, the thinnest "
            "first.",
        )
        check_clearances(members, case.vessel, TO_MESH)
    except InputError as error:
        raise InputError(
            f"{error} Only a simulation has this limit: `stirfem estimate` takes the case as it is."
        ) from None
