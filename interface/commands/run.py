"""`stirfem run`."""

from .options import CaseFile, OutFolder, Settings, read_case


def run(case_file: CaseFile, out: OutFolder = None, settings: Settings = None) -> None:
    """Simulate a case: print a summary, and write the results and a report."""
    read_case(case_file, settings)
    raise NotImplementedError("the solver is not connected yet")
