"""Twenty users change inputs while four simulate, on a server of its own on loopback.

Then 200 connections open and close, to see that memory stays flat.
Run: python benchmarks/dashboard_load.py
"""

import asyncio
import json
import random
import statistics
import sys
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

import psutil
from websockets.asyncio.client import ClientConnection, connect

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from dashboard import Server

EDITORS, SIMULATORS, SECONDS, CONNECTIONS = 20, 4, 40, 200
PAUSE_SECONDS = (0.5, 1.5)
TARGET_MS, MOST_GROWTH = 250, 1.05
INPUTS = {
    ("effect", "effect.delta"): (0.12, 0.4),
    ("effect", "effect.mean"): (0.4, 0.75),
    ("design", "design.runs"): (40, 400),
}


class User:
    """Speaks to the server as the page's script does."""

    def __init__(self, socket: ClientConnection) -> None:
        self.socket, self.sequence = socket, 0
        self.outputs: dict[str, Any] = {}
        self.errors: list[object] = []
        self._updated = asyncio.Event()

    async def listen(self) -> None:
        async for text in self.socket:
            message = json.loads(text)
            self.errors += list(message.get("errors", {}).values())
            if values := message.get("values"):
                self.outputs |= {**values, **values["state"]["slots"]}
                self._updated.set()

    async def act(self, panel: str, action: str, value: Any = None, *args: Any) -> float:
        """Milliseconds until the new answer and its chart have arrived."""
        self.sequence += 1
        event = {"action": action, "value": value, "args": args, "sequence": self.sequence}
        started = time.perf_counter()
        await self.socket.send(json.dumps({"method": "update", "data": {f"{panel}-act": event}}))
        async with asyncio.timeout(60):
            while not self._is_answered():
                self._updated.clear()
                await self._updated.wait()
        if self.outputs["state"]["message"] or "notice bad" in self.outputs["results-answer"]:
            self.errors.append(self.outputs["state"]["message"] or self.outputs["results-answer"])
        return 1000 * (time.perf_counter() - started)

    def _is_answered(self) -> bool:
        state = self.outputs.get("state")
        is_current = state and state["applied"] == self.sequence and state["settled"]
        return bool(
            is_current and not state["stale"] and "data-chart" in self.outputs.get("chart-plot", "")
        )


@asynccontextmanager
async def visit(port: int) -> AsyncIterator[User]:
    async with connect(f"ws://127.0.0.1:{port}/websocket/", proxy=None, max_size=None) as socket:
        user = User(socket)
        listener = asyncio.create_task(user.listen())
        await socket.send(json.dumps({"method": "init", "data": {}}))
        await user.act("toolbar", "start", {})
        yield user
        listener.cancel()


async def edit(port: int, seed: int, errors: list[object]) -> list[float]:
    chance, timings = random.Random(seed), []
    await asyncio.sleep(chance.uniform(0, 3))
    async with visit(port) as user:
        deadline = time.monotonic() + SECONDS
        while time.monotonic() < deadline:
            await asyncio.sleep(chance.uniform(*PAUSE_SECONDS))
            (panel, path), span = chance.choice(list(INPUTS.items()))
            timings.append(await user.act(panel, "slide", f"{chance.uniform(*span):.3f}", path))
        errors += user.errors
    return timings


async def simulate(port: int, errors: list[object]) -> None:
    async with visit(port) as user:
        await user.act("target", "set", "2000000", "simulation.replicates", "amount")
        await user.act("chart", "simulate")
        await asyncio.sleep(SECONDS + 5)
        if "Simulating" not in user.outputs["results-answer"]:
            errors.append("a simulation was not running at the end")
        errors += user.errors


async def churn(port: int, count: int) -> None:
    for index in range(count):
        async with visit(port) as user:
            await user.act("effect", "slide", f"{0.2 + index % 10 / 100:.2f}", "effect.delta")


async def measure(port: int, process: psutil.Process) -> bool:
    await churn(port, 1)
    await asyncio.sleep(15)  # the server's warming
    errors: list[object] = []
    simulators = [simulate(port, errors) for _ in range(SIMULATORS)]
    results = await asyncio.gather(*(edit(port, n, errors) for n in range(EDITORS)), *simulators)
    timings = [timing for result in results if result for timing in result]
    tail = statistics.quantiles(timings, n=20)[-1]
    print(
        f"{len(timings)} edits, {len(errors)} errors, median {statistics.median(timings):.0f} ms, "
        f"95th percentile {tail:.0f} ms ({tail / TARGET_MS:.2f} of the target)",
        *errors[:3],
    )
    await churn(port, 40)
    megabytes = [process.memory_info().rss / 2**20]
    for _ in range(4):
        await churn(port, CONNECTIONS // 4)
        megabytes.append(process.memory_info().rss / 2**20)
    growth = megabytes[-1] / megabytes[0]
    print(
        f"MB over {CONNECTIONS} connections:", *(f"{m:.0f}" for m in megabytes), f"({growth:.3f}×)"
    )
    return not errors and tail < TARGET_MS and growth < MOST_GROWTH


def main() -> int:
    with Server() as server:
        passed = asyncio.run(measure(server.port, psutil.Process(server.process.pid)))
    print(*server.log, sep="", end="")
    return int(not passed or bool(server.log))


if __name__ == "__main__":
    sys.exit(main())
