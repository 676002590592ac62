"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from stirfem.cases.case import Case
from stirfem.cases.reader import load_case, parse_settings

CaseFile = Annotated[Path, typer.Argument(metavar="CASE", help="The case file (TOML).")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help='Change one key of the case, as in impeller.speed="12 rpm". May be repeated.',
    ),
]
OutFolder = Annotated[
    Path | None,
    typer.Option("--out", "-o", metavar="DIR", help="Folder to write. Default: one in results/."),
]
Units = Annotated[
    str, typer.Option("--units", metavar="si|us", help="Show SI or US customary units.")
]
Encoding = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The text's encoding. Default: Unicode or Windows-1252."),
]
Decimal = Annotated[
    str | None, typer.Option(metavar=".|,", help="The decimal mark, if 1.500 is ambiguous.")
]


def read_case(path: Path, settings: list[str] | None) -> Case:
    return load_case(path, parse_settings(settings or []))


def out_folder(out: Path | None, case_file: Path, suffix: str = "") -> Path:
    """The folder chosen, or results/<the case file's name><suffix>."""
    return out or Path("results", case_file.stem + suffix)
