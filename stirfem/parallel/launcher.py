"""Running under mpiexec or srun: which process speaks, and how one failure ends them all."""

import contextlib
import importlib.util
import os
import sys
import time
from typing import Any

from stirfem.cases.errors import InputError

# The variables that hold a task's rank and the number of tasks, for each kind of launcher.
_LAUNCHERS = (
    ("PMI_RANK", "PMI_SIZE"),  # MPICH's mpiexec, srun --mpi=pmi2
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),  # Open MPI
    ("PMIX_RANK", "SLURM_STEP_NUM_TASKS"),  # srun --mpi=pmix
)
_NOT_FOR_MPICH = ("PMIX_", "PRTE_", "OMPI_")  # on seeing these it would abort, or warn
# With any of these, MPI would take its process for one of a launcher's tasks.
LAUNCHER_VARIABLES = (*_NOT_FOR_MPICH, "PMI_", "HYDRA_", "MPI_LOCAL", "SLURM_")
_PATIENCE_S, _TURN_S = 3.0, 0.5
_unjoined_mpi = ""  # the vendor of an MPI that started without the launcher's other tasks


def rank() -> int | None:
    """This process's rank among several that MPI joins, or else None. It does not load MPI."""
    own, tasks = _announced()
    return None if tasks == 1 or not _can_join() else own


def _announced() -> tuple[int, int | None]:
    """The launcher's word on this task's rank, and on the number of tasks if it gives one."""
    for names in _LAUNCHERS:
        own, tasks = (os.environ.get(name, "") for name in names)
        if own.isdecimal():
            return int(own), int(tasks) if tasks.isdecimal() else None
    return 0, 1


def _has_bundled_mpi() -> bool:
    return importlib.util.find_spec("dolfinx_solver") is not None


def _can_join() -> bool:
    """The MPICH that comes with the DOLFINx wheel reaches a launcher through PMI, not PMIx."""
    has_pmi = "PMI_FD" in os.environ or "PMI_PORT" in os.environ
    return not _unjoined_mpi and (has_pmi or not _has_bundled_mpi())


def check_launcher() -> None:
    """Refuse to be one of several tasks that would each do all the work, unaware of the others."""
    own, tasks = _announced()
    if (own > 0 or (tasks or 1) > 1) and not _can_join():
        beside = os.path.join(os.path.dirname(sys.executable), "mpiexec")
        mpiexec = beside if os.path.exists(beside) else "its own mpiexec"
        protocol = "pmix" if _unjoined_mpi == "Open MPI" else "pmi2"
        raise InputError(
            f"This is task {own + 1} of {tasks or 'several'}, from a launcher that stirfem's MPI "
            f"cannot join. Start them with {mpiexec} or `srun --mpi={protocol}`, or start one task."
        )


def load_mpi() -> Any:
    """mpi4py's MPI, started, once it is seen to agree with the launcher."""
    global _unjoined_mpi
    check_launcher()
    own, tasks = _announced()
    foreign: tuple[str, ...] = _NOT_FOR_MPICH if _has_bundled_mpi() else ()
    if tasks == 1 and any(name in os.environ for name, _ in _LAUNCHERS):
        foreign = LAUNCHER_VARIABLES  # a task can join only once, and may run several commands
    hidden = {name: os.environ.pop(name) for name in list(os.environ) if name.startswith(foreign)}
    try:
        from mpi4py import MPI
    finally:
        os.environ.update(hidden)
    if MPI.COMM_WORLD.size < (tasks or own + 1):
        _unjoined_mpi = MPI.get_vendor()[0]
        check_launcher()
    return MPI


def is_root() -> bool:
    """Whether this is the process that prints and writes."""
    return not rank()


def fail(message: str, status: int) -> int:
    """Print a failure once, whichever ranks met it, and leave no rank waiting."""
    mpi = None
    if rank() is not None:
        with contextlib.suppress(InputError):  # then this process stands alone
            mpi = load_mpi()
    if mpi and (own := mpi.COMM_WORLD.rank):
        time.sleep(_PATIENCE_S + _TURN_S * own)  # a lower rank that has failed too ends this one
    print(f"Error: {message}", file=sys.stderr, flush=True)
    if mpi:
        sys.stdout.flush()
        time.sleep(0.2)  # for the launcher to pass the message on
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # MPI would add its own account
        mpi.COMM_WORLD.Abort(status)
    return status
