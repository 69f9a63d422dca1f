"""Runs one solver at one setting, in a process of its own, within limits of time and memory."""

import contextlib
import multiprocessing
import os
import signal
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from problems import Answer

Solver = Callable[[Any, Any], Answer]

MEMORY_LIMIT = 18e9
REPEAT_SECONDS = 1.0


class Unfinished(Exception):
    """A trial met a limit or crashed, as the message says."""


def timed(solver: Solver, problem: object, setting: object) -> Answer:
    start = time.perf_counter()
    answer = solver(problem, setting)
    return answer._replace(seconds=answer.seconds or time.perf_counter() - start)


def serve(parent: Connection, solver: Solver, problem: object, setting: object) -> None:
    """A short trial is the best of three, since the first pays for loading code."""
    os.setpgid(0, 0)
    os.dup2(2, 1)  # keeps a peer's messages out of the tables
    parent.send("started")
    try:
        answers = [timed(solver, problem, setting)]
        while len(answers) < 3 and sum(answer.seconds for answer in answers) < REPEAT_SECONDS:
            answers.append(timed(solver, problem, setting))
        parent.send(min(answers, key=lambda answer: answer.seconds))
    except MemoryError:
        parent.send(Unfinished("out of memory"))


def resident_bytes(pid: int) -> int:
    with contextlib.suppress(OSError):
        return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    return 0


def await_answer(child: Connection, pid: int, limit: float) -> Answer:
    deadline = time.monotonic() + limit
    while not child.poll(0.1):
        if time.monotonic() > deadline:
            raise Unfinished(f"stopped at {limit:.0f} s")
        if resident_bytes(pid) > MEMORY_LIMIT:
            raise Unfinished(f"stopped at {MEMORY_LIMIT / 1e9:.0f} GB")
    answer: Answer | Unfinished = child.recv()
    if isinstance(answer, Unfinished):
        raise answer
    return answer


def run_trial(solver: Solver, problem: object, setting: object, limit: float) -> Answer:
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["compare"])
    child, parent = context.Pipe(duplex=False)
    process = context.Process(target=serve, args=(parent, solver, problem, setting))
    process.start()
    parent.close()
    child.recv()
    assert process.pid
    try:
        return await_answer(child, process.pid, limit)
    except EOFError:
        raise Unfinished("crashed") from None
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)  # the group, for the sake of Rscript
        process.join()
