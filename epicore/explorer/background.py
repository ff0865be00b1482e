"""Long work, done beside the requests, which ask how far it is."""

import threading
import time
import traceback
from collections import OrderedDict, defaultdict
from collections.abc import Callable, Hashable
from typing import Any

from epicore.errors import EpicoreError
from epicore.pipeline.progress import Progress

Tell = Callable[[str], None]
"""Takes what is meant for the explorer's terminal alone."""

_KEPT = 20
_PATIENCE = 0.3
"""The seconds that a request waits, so that quick work needs no second one."""
_ABANDONED = 5.0
"""The seconds without a request after which work that has not begun is dropped."""


class Unfinished(Exception):
    """The result of a task was asked for, and it is still at work or has failed."""

    def __init__(self, task: "Task") -> None:
        self.task = task


class Task(Progress):
    def __init__(self, title: str) -> None:
        self.title, self.doing = title, "Waiting for earlier work to finish"
        self.started = self.asked = time.monotonic()
        self.finished = threading.Event()
        self.result: Any = None
        self.error: str | None = None

    def stage(self, name: str, total: int | None = None) -> None:
        self.doing = name

    @property
    def done(self) -> bool:
        return self.finished.is_set() and self.error is None

    def value(self) -> Any:
        """The result. Raises `Unfinished` unless it is `done`."""
        if not self.done:
            raise Unfinished(self)
        return self.result


class BackgroundTasks:
    """Runs tasks of the same title one after another, and remembers the latest results."""

    def __init__(self, tell: Tell) -> None:
        self._tell, self._lock = tell, threading.Lock()
        self._tasks: dict[str, OrderedDict[Hashable, Task]] = defaultdict(OrderedDict)
        self._turns: dict[str, threading.Lock] = defaultdict(threading.Lock)

    def ask(self, title: str, key: Hashable, compute: Callable[[Progress], Any]) -> Task:
        """The task of this title and key, which is started if it is new."""
        with self._lock:
            tasks = self._tasks[title]
            if (task := tasks.get(key)) is None:
                task = tasks[key] = Task(title)
                arguments = key, task, compute, self._turns[title]
                threading.Thread(target=self._do, args=arguments, daemon=True).start()
            tasks.move_to_end(key)
            task.asked = time.monotonic()
            if len(tasks) > _KEPT:
                tasks.popitem(last=False)
        task.finished.wait(_PATIENCE)
        return task

    def _do(
        self, key: Hashable, task: Task, compute: Callable[[Progress], Any], turn: threading.Lock
    ) -> None:
        with turn:
            with self._lock:
                if time.monotonic() - task.asked > _ABANDONED:
                    self._tasks[task.title].pop(key, None)
                    return
            task.stage(task.title)
            try:
                task.result = compute(task)
            except EpicoreError as error:
                task.error = str(error)
            except Exception:  # its text could name a holding
                self._tell(traceback.format_exc())
                task.error = "This could not be computed. The explorer's terminal says why."
            task.finished.set()
