"""Time and peak memory of one job, in a process of its own."""

import gc
import multiprocessing
import resource
import signal
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

from sympy.core.cache import clear_cache

Job = Callable[[], Any]


@dataclass(frozen=True)
class Measure:
    """CPU seconds, or the cap where the job did not finish; the whole process's peak memory; a digest of the result."""

    seconds: float
    megabytes: float = 0
    result: Any = None
    finished: bool = True


def measure(
    prepare: Callable[[], Job],
    digest: Callable[[Any], Any] = lambda result: None,
    *,
    cap: float = 60,
    fresh: bool = False,
) -> Measure:
    """The best of three runs of the job that `prepare` returns; a job of over a second runs once.

    sympy's cache is emptied before each run. With `fresh`, for a tool whose caches cannot be, each has a new process.
    """
    runs = [_forked(prepare, digest, cap, 1 if fresh else 3)]
    while fresh and len(runs) < 3 and runs[0].finished and runs[0].seconds < 1:
        runs.append(_forked(prepare, digest, cap, 1))
    return min(runs, key=lambda run: run.seconds)


def _forked(prepare: Callable[[], Job], digest: Callable[[Any], Any], cap: float, runs: int) -> Measure:
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_run, args=(prepare, digest, cap, runs, sender))
    child.start()
    sender.close()
    try:
        return receiver.recv()
    except EOFError:
        child.join()
        if child.exitcode != -signal.SIGPROF:
            raise RuntimeError(f"the job ended with status {child.exitcode}") from None
        return Measure(cap, finished=False)
    finally:
        child.join()


def _run(
    prepare: Callable[[], Job], digest: Callable[[Any], Any], cap: float, runs: int, out: Connection
) -> None:
    times: list[float] = []
    while len(times) < runs and sum(times) < 1:
        job = prepare()
        clear_cache()
        gc.collect()
        signal.setitimer(signal.ITIMER_PROF, cap)
        start = time.thread_time()
        result = job()
        times.append(time.thread_time() - start)
        signal.setitimer(signal.ITIMER_PROF, 0)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    out.send(Measure(min(times), peak, digest(result)))
