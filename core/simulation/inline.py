"""An engine with no workers, for a simulation too short to wait its turn behind others."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from .engines import Engine


class Inline(Engine):
    """Runs each task in the calling thread, as it is submitted."""

    task_seconds = 0.05

    @property
    def workers(self) -> int:
        return 1

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        future: Future[Any] = Future()
        given = [item.result() if isinstance(item, Future) else item for item in arguments]
        future.set_result(function(*given))
        return future

    def close(self) -> None:
        pass
