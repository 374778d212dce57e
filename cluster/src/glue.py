"""Carries orders from rage to `rage worker` on a Ray cluster, and the workers' answers back.

Arguments: the cluster's address, and rage's version. Orders and answers are lines, and opaque here.
In: `<id> <order>` and `<id> cancel`. The end of input cancels whatever still runs.
Out: `<id> start <node>`, `<id> answer <line>`, `<id> end`, `<id> broken <why>` and `<id> lost <why>`; and of the
cluster, `0 ready`, `0 idle` and `0 deserted`.
"""

# Ray passes on errors of any class, from gRPC, the head and the workers.
# ruff: noqa: BLE001

import asyncio
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from typing import Any, NoReturn

import ray

RETRIES = 3
# In seconds: how long a first worker may take to join, and the head to take a client and to answer one.
JOIN_PATIENCE = 30
CONNECT_PATIENCE = 120
HEAD_PATIENCE = 30
TICK = 0.5
# Ray's own messages must not get between the answers.
answers = os.fdopen(os.dup(1), "w", buffering=1)
os.dup2(2, 1)


class Mailbox:
    """A Ray client cannot stream from a task, so answers wait here, on the head node."""

    def __init__(self) -> None:
        self.lines: asyncio.Queue[str] = asyncio.Queue(maxsize=256)

    async def put(self, line: str) -> None:
        await self.lines.put(line)

    async def take(self) -> list[str]:
        first = await self.lines.get()
        return [first, *(self.lines.get_nowait() for _ in range(self.lines.qsize()))]


def work(mailbox: Any, version: str, number: str, order: str) -> None:
    def send(line: str) -> None:
        # During `ray.get`, Ray would give this task's processor to another.
        mailbox.put.remote(f"{number} {line}").future().result()

    node = f"{ray.util.get_node_ip_address()}/{ray.get_runtime_context().get_node_id()[:6]}"
    pipe = subprocess.PIPE
    with tempfile.TemporaryFile("w+", errors="replace") as errors:
        try:
            rage = subprocess.Popen(["rage", "worker", version], stdin=pipe, stdout=pipe, stderr=errors, text=True)
        except OSError as error:
            return send(f"broken cannot start rage on the worker {node}: {error.strerror}")
        assert rage.stdin and rage.stdout
        # However this ends, the worker's input closes, and it then stops its task.
        with rage:
            try:
                print(order, file=rage.stdin, flush=True)
            except BrokenPipeError:
                rage.stdin = None
            send(f"start {node}")
            for line in rage.stdout:
                send(f"answer {line.strip()}")
            code = rage.wait()
        if code < 0:
            raise ChildProcessError(f"rage was killed on the worker {node}")
        errors.seek(0)
        send(f"broken the worker {node} failed: {' '.join(errors.read().split())[-400:]}" if code else "end")


def brief(error: BaseException) -> str:
    return (str(error).strip().splitlines() or [type(error).__name__])[-1]


def give_up(error: BaseException) -> NoReturn:
    print(brief(error), file=sys.stderr, flush=True)
    os._exit(1)


def in_background(loop: Callable[[], None]) -> None:
    def guarded() -> None:
        try:
            loop()
        except Exception as error:
            give_up(error)

    threading.Thread(target=guarded, daemon=True).start()


def relay(mailbox: Any) -> None:
    while True:
        answers.write("".join(f"{line}\n" for line in ray.get(mailbox.take.remote())))


class Deadline:
    """Gives up on a head that has gone silent. gRPC would wait for ten minutes."""

    def __init__(self) -> None:
        self.extend(CONNECT_PATIENCE)
        in_background(self.enforce)

    def extend(self, seconds: float) -> None:
        self.ticks = seconds / TICK

    def enforce(self) -> None:
        # Ticks are counted, as a laptop that has slept has not been waiting.
        while self.ticks > 0:
            time.sleep(TICK)
            self.ticks -= 1
        raise TimeoutError("its head does not answer")


def report_losses(running: dict[str, Any]) -> None:
    orders = running.copy()
    ended = ray.wait(list(orders.values()), num_returns=len(orders), timeout=0)[0] if orders else []
    for number in (number for number, reference in orders.items() if reference in ended):
        try:
            ray.get(running.pop(number))
        except ray.exceptions.RayError as error:
            answers.write(f"{number} lost {brief(error)}\n")


def supervise(running: dict[str, Any], deadline: Deadline) -> None:
    """Watches all orders from one thread: the head has only a hundred for each client."""
    began, had_workers = time.monotonic(), bool(ray.cluster_resources().get("CPU"))
    answers.write("0 ready\n" if had_workers else "0 ready\n0 idle\n")
    while True:
        deadline.extend(HEAD_PATIENCE)
        time.sleep(TICK)
        report_losses(running)
        if ray.cluster_resources().get("CPU"):
            had_workers = True
        elif had_workers or time.monotonic() - began > JOIN_PATIENCE:
            answers.write("0 deserted\n")


def connect(address: str, retries: int = RETRIES) -> None:
    try:
        ray.init(address, log_to_driver=False, logging_level="error")
    except ConnectionAbortedError as error:
        # The head forks a server for each client, and gRPC now and then aborts that fork.
        if not retries or "client server failed" not in str(error):
            raise
        ray.shutdown()
        connect(address, retries - 1)


def main(address: str, version: str) -> None:
    deadline = Deadline()
    connect(address)
    mailbox = ray.remote(Mailbox).options(num_cpus=0, resources={"node:__internal_head__": 0.001}).remote()
    task = ray.remote(work).options(max_retries=RETRIES, retry_exceptions=[ChildProcessError])
    running: dict[str, Any] = {}
    in_background(lambda: relay(mailbox))
    in_background(lambda: supervise(running, deadline))
    for line in sys.stdin:
        number, order = line.split()
        if order != "cancel":
            running[number] = task.remote(mailbox, version, number, order)
        elif reference := running.get(number):
            ray.cancel(reference)
    for reference in list(running.values()):
        ray.cancel(reference)
    ray.shutdown()


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except Exception as error:
        give_up(error)
    os._exit(0)
