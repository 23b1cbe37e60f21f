"""Runs Dask graphs on a cluster, for packing and queries, and stays awake meanwhile."""

import importlib
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from functools import partial
from typing import Any, TypeVar
from uuid import uuid4

from dask.task_spec import DataNode, Task, TaskRef

from .workers import Workers

STEP_SECONDS = 0.05
Item = TypeVar("Item")
Result = TypeVar("Result")


class Graphs:
    def __init__(self, workers: Workers, pause: Callable[[], None]) -> None:
        """`pause` is called while waiting, and may raise to give up."""
        self._workers, self._pause = workers, pause

    def preload(self, module: str) -> None:
        """Have the workers import a module while the driver does."""
        self._workers.cluster.run_on(self._workers.alive, partial(_import, module))

    def map(self, function: Callable[[Item], Result], items: Sequence[Item], /) -> list[Result]:
        name = f"radiosweep-{uuid4().hex}"
        # The function may hold much, so it goes to each worker once.
        shared = DataNode(f"function-{name}", function)
        tasks = [
            Task(f"{name}-{number}", partial(_apply, item), TaskRef(shared.key))
            for number, item in enumerate(items)
        ]
        graph = {node.key: node for node in (shared, *tasks)}
        return self.get(graph, [task.key for task in tasks]) if tasks else []

    def get(self, graph: Any, keys: Any, **_: object) -> Any:
        """A Dask scheduler function. It starts afresh, on the others, if a worker falls silent."""
        workers, cluster = self._workers, self._workers.cluster
        while True:
            while not workers.alive:
                self._wait(None)
            silent = set(workers.silent)
            futures = cluster.submit(graph, keys, workers.alive if silent else ())
            answer = cluster.call(partial(cluster.client.gather, futures))
            try:
                while not answer.done() and workers.silent.keys() <= silent:
                    self._wait(answer)
                if not cluster.is_connected:
                    self._wait(None)  # which ends the run
                if answer.done():
                    return answer.result()
            finally:
                answer.cancel()
            # Or Dask would take the new tasks for those that are stuck.
            withdrawal = cluster.call(partial(cluster.client.cancel, futures))
            while not withdrawal.done():
                self._wait(withdrawal)

    def _wait(self, answer: Future[Any] | None) -> None:
        wait([answer or Future()], STEP_SECONDS)
        self._workers.poll()
        self._pause()


def _import(module: str) -> None:
    importlib.import_module(module)  # and send nothing back


def _apply(item: Item, function: Callable[[Item], Result]) -> Result:
    return function(item)
