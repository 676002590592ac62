"""The docstrings under a table's fields.

Pydantic can read them as each class is made, but that is most of the time a case takes to load.
"""

import ast
import functools
import inspect
import itertools
import sys


def docstring_of(table: type, key: str) -> str | None:
    """From the class that last declared the field."""
    owner = next(each for each in table.__mro__ if key in inspect.get_annotations(each))
    return _docstrings(owner.__module__).get((owner.__name__, key))


@functools.cache
def _docstrings(module: str) -> dict[tuple[str, str], str]:
    found = {}
    for table in ast.parse(inspect.getsource(sys.modules[module])).body:
        if isinstance(table, ast.ClassDef):
            for pair in itertools.pairwise(table.body):
                match pair:
                    case ast.AnnAssign(ast.Name(key)), ast.Expr(ast.Constant(str(text))):
                        found[table.name, key] = inspect.cleandoc(text)
    return found
