"""Where tasks run: on this machine's cores or, under mpiexec, beside every rank."""

import contextlib
import functools
import os
import socket
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from . import launcher
from .child import Child, ChildError, next_message
from .cores import Share, allowed_cores, divide_cores
from .limits import admitted, cpu_limits, memory_limits

_POLL_S = 0.02  # MPI's own waiting would keep a core busy
_own_worker: "Worker"  # of this rank

type Call = Callable[[], Any]  # one that pickles
type Submit = Callable[[Call], Future[Any]]  # hands a call to one worker


class Worker:
    """Makes calls in turn in a child process. If that dies, a new one tries the call once more."""

    def __init__(self, share: Share) -> None:
        self._share = share
        self._thread = ThreadPoolExecutor(1)
        self._child: Child | None = None
        self._lock = threading.Lock()
        self._stopped = False

    def submit(self, call: Call) -> Future[Any]:
        def twice() -> Any:
            with contextlib.suppress(ChildError):
                return self._attempt(call)
            return self._attempt(call)

        return self._thread.submit(twice)

    def close(self) -> None:
        """Cuts short the call under way, too."""
        with self._lock:
            self._stopped = True
            if self._child:
                self._child.process.kill()
        self._thread.shutdown()
        if self._child:
            self._child.close()

    def _attempt(self, call: Call) -> Any:
        with self._lock:
            if self._stopped:
                raise ChildError("Its worker was stopped")
            if not self._child or self._child.process.poll() is not None:
                if self._child:
                    self._child.close()
                self._child = Child(f"{__name__}:_answer_calls", self._share, name="Its worker")
        self._child.send(call)
        return self._child.receive()


def _answer_calls(share: Share) -> Iterator[Any]:
    """In the worker."""
    with contextlib.suppress(AttributeError, OSError):  # only Linux has it
        os.sched_setaffinity(0, share.cores)  # Gmsh and the C compiler inherit it
    asked = os.environ.get("NUMBA_NUM_THREADS", "")
    threads = min(share.threads, int(asked)) if asked.isdecimal() else share.threads
    os.environ["NUMBA_NUM_THREADS"] = str(max(threads, 1))
    while True:
        yield next_message()()


def with_workers[T](schedule: Callable[[list[Submit]], T], most: int, bytes_each: float) -> T:
    """What `schedule` returns, given as many workers as cores and memory allow, up to `most`."""
    if launcher.rank() is not None and launcher.load_mpi().COMM_WORLD.size > 1:
        return _on_ranks(schedule, most, bytes_each)
    shares = divide_cores(sum(admitted([memory_limits()] * most, bytes_each)))
    with contextlib.ExitStack() as stack:
        workers = [stack.enter_context(contextlib.closing(Worker(share))) for share in shares]
        return schedule([worker.submit for worker in workers])


def _on_ranks(schedule: Callable[[list[Submit]], Any], most: int, bytes_each: float) -> Any:
    """Every rank calls this and gets the answer; rank 0 schedules.

    Each rank hands its tasks to a worker process, since the crash of a rank would end them all.
    Ranks beyond the cores or the memory that they share stay idle.
    """
    global _own_worker
    from mpi4py import MPI
    from mpi4py.futures import MPICommExecutor

    world = MPI.COMM_WORLD
    own_place = socket.gethostname(), allowed_cores()
    places, memory, quotas = zip(
        *world.allgather((own_place, memory_limits(), cpu_limits())), strict=True
    )
    room = zip(admitted(memory, bytes_each), admitted(quotas, 1), strict=True)
    working = [rank for rank, fits in enumerate(room) if all(fits)][: world.bcast(most)]
    neighbours = [rank for rank in working if places[rank] == own_place]
    share = dict(zip(neighbours, divide_cores(len(neighbours)), strict=False)).get(world.rank)
    team: Any = world.Split(0 if share else MPI.UNDEFINED, world.rank)
    answer: Any = None
    if share:
        os.environ.setdefault("MPI4PY_FUTURES_BACKOFF", str(_POLL_S))
        others: Any = MPICommExecutor(team) if team.size > 1 else contextlib.nullcontext()
        with contextlib.closing(Worker(share)) as _own_worker, others as pool:
            if world.rank == 0:
                # mpi4py gives a call to the rank that has been idle longest. The scheduler refills
                # in the order of finishing, so that is the rank that it meant.
                ranks = [functools.partial(pool.submit, _hand_on) for _ in range(team.size - 1)]
                try:
                    answer = schedule([_own_worker.submit, *ranks])
                except Exception as error:  # raised below, on every rank
                    answer = error
        team.Free()
    finished = world.Ibarrier()
    while not finished.Test():
        time.sleep(_POLL_S)
    answer = world.bcast(answer)
    if isinstance(answer, Exception):
        raise answer
    return answer


def _hand_on(call: Call) -> Any:
    return _own_worker.submit(call).result()
