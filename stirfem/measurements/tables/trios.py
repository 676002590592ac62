"""The JSON that TA Instruments' TRIOS exports, laid out as its text export is."""

import itertools
import json
from pathlib import Path
from typing import Any

from stirfem.cases.errors import InputError

from .cells import Cell, tidy
from .rows import Options, Row, Sheet


def read(text: str, path: Path, options: Options) -> list[Sheet]:
    """One sheet, with a table for each step. Its rows are numbered as those of the file are."""
    try:
        document = json.loads(text)
        results = document["Results"].get("Processed") or document["Results"]["Original"]
        columns, points = results["ColumnHeaders"], results["Rows"]
        options.check_size(path, len(points), len(points) * len(columns))
        steps = [*document.get("Procedure", {}).get("Steps", []), *results.get("ResultsSteps", [])]
        titles = {step.get("Id"): step.get("Name") for step in steps if step.get("Id")}
        names = [
            _cell(f"{column['DisplayName']} [{(column.get('Unit') or {}).get('Name') or ''}]")
            for column in columns.values()
        ]
        rows = []
        for step, own in itertools.groupby(enumerate(points, 1), _step):
            data = [Row.of(line, [_cell(point.get(key)) for key in columns]) for line, point in own]
            header = [[_cell("[step]")], [_cell(titles[step])]] if step in titles else []
            rows += [*(Row.of(data[0].line, cells) for cells in [*header, list(names)]), *data]
    except InputError:
        raise
    except (AttributeError, LookupError, TypeError, RecursionError, OverflowError, ValueError):
        raise InputError(f"{path} is not a whole TRIOS JSON export. Export it as text.") from None
    return [Sheet(f"{path}, row", [row for row in rows if row.cells])]


def _step(numbered: tuple[int, dict[str, Any]]) -> Any:
    return numbered[1].get("Results Step Id") or numbered[1].get("Procedure Step Id")


def _cell(item: Any) -> Cell:
    return float(item) if isinstance(item, int | float) else tidy(str(item or ""))
