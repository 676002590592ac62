"""Running tasks: stored ones are skipped, related ones share a worker, and one may fail alone."""

import contextlib
import json
import os
import pickle
import pkgutil
import queue
import sys
import traceback
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from typing import Any

from stirfem.cases.errors import StirfemError

from . import launcher
from .child import ChildError
from .executors import on_cores, on_ranks
from .store import Store

ATTEMPTS = 2
_POLL_S = 0.25  # how often to look for what another run is working on


@dataclass(frozen=True)
class Task:
    key: str  # from `content_key`; tasks with the same key run once
    function: str  # "module:function"; it returns a JSON value other than null
    arguments: tuple[Any, ...] = ()  # anything that pickles
    group: str = ""  # tasks of one group go to the same worker, while the others have work


@dataclass(frozen=True)
class Outcome:
    value: Any = None
    error: str = ""  # why there is no value
    reused: bool = False  # found in the store


type Listener = Callable[[Task, Outcome], None]


def run_tasks(
    tasks: Sequence[Task],
    store: Store,
    workers: int | None = None,
    finished: Listener | None = None,
    bytes_each: float = 0,
) -> list[Outcome]:
    """An outcome for each task. Failures are not stored, so the next call tries them again.

    There are no more workers than memory allows, at `bytes_each`.
    Under mpiexec every rank calls this and gets the outcomes, and only rank 0 calls `finished`.
    """
    launcher.check_launcher()
    distinct = list({task.key: task for task in tasks}.values())

    def schedule(executors: list[Executor]) -> dict[str, Outcome]:
        try:
            return _Schedule(store, finished).run(distinct, executors)
        finally:
            for task in distinct:
                store.release(task.key)

    count = min(workers or sys.maxsize, len(distinct))
    if launcher.rank() is not None:
        outcomes = on_ranks(schedule, max(count, 1), bytes_each)
    else:
        missing = sum(not store.path(task.key).exists() for task in distinct)
        outcomes = on_cores(schedule, min(count, missing), bytes_each)
    return [outcomes[task.key] for task in tasks]


@dataclass(eq=False)
class _Lane:
    """One worker, with its latest task."""

    executor: Executor
    task: Task | None = None
    attempts: int = 0


class _Schedule:
    def __init__(self, store: Store, listener: Listener | None) -> None:
        self.store, self.listener = store, listener
        self.outcomes: dict[str, Outcome] = {}
        self.groups: dict[str, deque[Task]] = {}
        self.elsewhere: list[Task] = []  # claimed by another run
        self.replies: queue.SimpleQueue[tuple[_Lane, Future[Outcome]]] = queue.SimpleQueue()

    def run(self, tasks: list[Task], executors: list[Executor]) -> dict[str, Outcome]:
        self._enqueue(tasks)
        lanes = [_Lane(executor) for executor in executors]
        idle = deque(lanes)
        while len(self.outcomes) < len(tasks):
            while idle and (task := self._next(idle[0], lanes)):
                lane = idle.popleft()
                lane.task, lane.attempts = task, 0
                self._submit(lane)
            with contextlib.suppress(queue.Empty):
                lane, future = self.replies.get(timeout=_POLL_S)
                if self._collect(lane, future):
                    idle.append(lane)
            waiting, self.elsewhere = self.elsewhere, []
            self._enqueue(waiting)
        return self.outcomes

    def _enqueue(self, tasks: list[Task]) -> None:
        for task in tasks:
            if not self._is_stored(task):
                self.groups.setdefault(task.group, deque()).append(task)

    def _is_stored(self, task: Task) -> bool:
        value = self.store.get(task.key)
        if value is not None:
            self._finish(task, Outcome(value, reused=True))
        return value is not None

    def _next(self, lane: _Lane, lanes: list[_Lane]) -> Task | None:
        """From the lane's own group, else one that no lane has begun, else the longest."""
        begun = {other.task.group for other in lanes if other.task}
        while self.groups:
            if lane.task and lane.task.group in self.groups:
                group = lane.task.group
            else:
                group = max(self.groups, key=lambda g: (g not in begun, len(self.groups[g])))
            task = self.groups[group].popleft()
            if not self.groups[group]:
                del self.groups[group]
            if not self.store.claim(task.key):
                self.elsewhere.append(task)
            elif not self._is_stored(task):
                return task
        return None

    def _submit(self, lane: _Lane) -> None:
        assert lane.task
        lane.attempts += 1
        future = lane.executor.submit(
            _perform, lane.task.function, pickle.dumps(lane.task.arguments)
        )
        future.add_done_callback(lambda done: self.replies.put((lane, done)))

    def _collect(self, lane: _Lane, future: Future[Outcome]) -> bool:
        """Whether the lane is free again."""
        assert lane.task
        try:
            outcome = future.result()
        except ChildError as death:
            if lane.attempts < ATTEMPTS:
                self._submit(lane)
                return False
            outcome = Outcome(error=f"{death}, on both attempts.")
        if not outcome.error:
            self.store.put(lane.task.key, outcome.value)
        self._finish(lane.task, outcome)
        return True

    def _finish(self, task: Task, outcome: Outcome) -> None:
        self.store.release(task.key)
        self.outcomes[task.key] = outcome
        if self.listener:
            self.listener(task, outcome)


def _perform(function: str, arguments: bytes) -> Outcome:
    """In the worker. The value passes through JSON, so it is the same fresh as stored."""
    try:
        value = pkgutil.resolve_name(function)(*pickle.loads(arguments))
        return Outcome(json.loads(json.dumps(value)))
    except StirfemError as error:
        return Outcome(error=str(error))
    except MemoryError:
        return Outcome(error="Out of memory. Use fewer workers, or a lower solver.accuracy.")
    except Exception as error:
        if os.environ.get("STIRFEM_DEBUG"):
            traceback.print_exc()
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:300]
        return Outcome(error=f"An unexpected failure ({cause}).")
