"""`stirfem schema`."""

import json

from stirfem.cases.json_schema import case_schema

from .. import terminal


def schema() -> None:
    """Print the case file's JSON Schema, for editors."""
    terminal.say(json.dumps(case_schema(), indent=2))
