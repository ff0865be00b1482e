"""Sharing out a report's figures among processes, since Matplotlib cannot use threads.

Whatever a worker fails to deliver is drawn here, so that an error is raised where it can be seen.
"""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import cached_property
from queue import SimpleQueue
from typing import TYPE_CHECKING, Any, Self

from epicore.processes import cores_for_processes, start_module

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from epicore.report.figures.easel import Easel
    from epicore.report.figures.pictures import Embedded

MANY_FIGURES = 32
"""Fewer are drawn in less time than it takes to start workers."""
_MOST_WORKERS = 4


class Drawing:
    """The figures of one report: first `add` each, then take the `images`, and last the `files`."""

    def __init__(self) -> None:
        self._figures: list[tuple[Callable[[], Figure], bool]] = []
        self._workers: list[_Worker] = []
        self._idle: SimpleQueue[_Worker] = SimpleQueue()
        self._threads = ThreadPoolExecutor(_MOST_WORKERS)
        self._images: list[Future[Embedded | None]] = []
        self._files: list[Future[dict[int, dict[str, bytes]] | None]] = []
        self._formats: Sequence[str] = ()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for worker in self._workers:
            worker.process.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers:
            with suppress(OSError), worker.process:  # closes its pipes, and waits
                pass

    def start_workers(self) -> None:
        """Call it early if there will be many figures: a worker takes a second to load."""
        if not self._workers and (cores := cores_for_processes()) > 1:
            with suppress(OSError):
                for _ in range(min(cores, _MOST_WORKERS)):
                    self._workers.append(_Worker())
                    self._idle.put(self._workers[-1])

    def add(self, draw: Callable[[], Figure], keep: bool) -> int:
        """Returns the figure's number. With `keep`, its files will be asked for."""
        self._figures.append((draw, keep))
        if len(self._figures) == MANY_FIGURES:
            self.start_workers()
        while self._workers and len(self._images) < len(self._figures):
            self._images.append(self._threads.submit(self._image_by_worker, len(self._images)))
        return len(self._figures) - 1

    def images(self, formats: Sequence[str] = ()) -> list[Embedded]:
        """Each figure's image for the page. The workers go on to make files in the formats."""
        drawn = [future.result() for future in self._images] or [None] * len(self._figures)
        self._formats = formats
        self._files = [self._threads.submit(each.call, "files", formats) for each in self._workers]
        return [
            image or self._easel.image(number, *self._figures[number])
            for number, image in enumerate(drawn)
        ]

    def files(self) -> Iterator[tuple[int, dict[str, bytes]]]:
        """The number of each kept figure, and the content of its file in each format."""
        made = self._easel.files(self._formats)
        for future in self._files:
            made |= future.result() or {}
        for number, (draw, keep) in enumerate(self._figures):
            if keep and number not in made:  # its worker has died
                self._easel.image(number, draw, keep)
                made |= self._easel.files(self._formats)
            if keep:
                yield number, made[number]

    @cached_property
    def _easel(self) -> Easel:
        from epicore.report.figures.easel import Easel

        return Easel()

    @cached_property
    def _settings(self) -> tuple[Any, ...]:
        from epicore.report.figures.easel import own_settings

        return own_settings()

    def _image_by_worker(self, number: int) -> Embedded | None:
        worker = self._idle.get()
        try:
            if not worker.calls:
                worker.call("adopt", *self._settings)
            image: Embedded | None = worker.call("image", number, *self._figures[number])
            return image
        finally:
            self._idle.put(worker)


class _Worker:
    """An `Easel` in another process."""

    def __init__(self) -> None:
        self.calls = 0
        self.process = start_module("epicore.report.figures.easel")

    def call(self, method: str, *arguments: object) -> Any:
        """The method's result, or None if the arguments cannot be sent or the worker has ended."""
        assert self.process.stdin is not None
        assert self.process.stdout is not None
        self.calls += 1
        try:
            request = pickle.dumps((method, arguments))
        except (pickle.PicklingError, AttributeError, TypeError):  # such as a local function
            return None
        try:
            self.process.stdin.write(request)
            self.process.stdin.flush()
            return pickle.load(self.process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.process.kill()
            return None
