"""Carries orders from rage to `rage worker` on a Ray cluster, and the workers' answers back.

Arguments: the cluster's address, and rage's version. Orders and answers are lines, and opaque here.
In: `<id> <order>`. The end of input cancels whatever still runs.
Out: `<id> start <node>`, `<id> answer <line>`, `<id> end`, `<id> broken <why>` and `<id> lost <why>`.
"""

# Ray passes on errors of any class, from gRPC, the head and the workers.
# ruff: noqa: BLE001

import asyncio
import os
import subprocess
import sys
import tempfile
import threading
from typing import Any, NoReturn

import ray

RETRIES = 3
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
        ray.get(mailbox.put.remote(f"{number} {line}"))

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


def relay(mailbox: Any) -> None:
    try:
        while True:
            answers.write("".join(f"{line}\n" for line in ray.get(mailbox.take.remote())))
    except Exception as error:
        give_up(error)


def await_loss(number: str, running: dict[str, Any]) -> None:
    try:
        ray.get(running[number])
    except Exception as error:
        answers.write(f"{number} lost {brief(error)}\n")
    del running[number]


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
    connect(address)
    mailbox = ray.remote(Mailbox).options(num_cpus=0, resources={"node:__internal_head__": 0.001}).remote()
    task = ray.remote(work).options(max_retries=RETRIES, retry_exceptions=[ChildProcessError])
    running: dict[str, Any] = {}
    threading.Thread(target=relay, args=(mailbox,), daemon=True).start()
    if not ray.cluster_resources().get("CPU"):
        answers.write("0 idle\n")
    for line in sys.stdin:
        number, order = line.split()
        running[number] = task.remote(mailbox, version, number, order)
        threading.Thread(target=await_loss, args=(number, running), daemon=True).start()
    for reference in list(running.values()):
        ray.cancel(reference)
    ray.shutdown()


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except Exception as error:
        give_up(error)
    os._exit(0)
