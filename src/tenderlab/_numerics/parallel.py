"""The one parallel map: in this process, on local workers, or on a Dask cluster."""

from __future__ import annotations

import os
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from tenderlab._errors import TenderlabError
from tenderlab._numerics.checkpoints import Checkpoint
from tenderlab._numerics.cluster import on_cluster
from tenderlab._numerics.progress import progress

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Output = TypeVar("Output")
Batch = tuple[int, list[Any]]
Job = tuple[Callable[..., Any], Any]

# Starting worker processes costs a few seconds, so shorter jobs stay in this one.
_WORTH_PROCESSES_SECONDS = 6.0
_WORTH_STORING_SECONDS = 1.0
_MOST_BATCHES = 64
_POOLS = 3


@dataclass(frozen=True)
class Workers:
    """Where work runs. `jobs=None` uses every core once the work proves long enough."""

    jobs: int | None = 1
    scheduler: str | None = None


def generator(seed: int, label: str, index: int = 0) -> np.random.Generator:
    """A random stream that depends on its purpose and draw number, never on the worker."""
    return np.random.default_rng([seed, zlib.crc32(label.encode()), index])


def parallel_map(
    task: Callable[[Shared, Item], Output],
    shared: Shared,
    items: Sequence[Item],
    *,
    workers: Workers,
    label: str,
    threads: bool = False,
    checkpoint: Checkpoint | None = None,
) -> list[Output]:
    """Return `[task(shared, item) for item in items]`, wherever it is computed.

    `task` is a module-level function. Set `threads` when it spends its time in `nogil` kernels.
    """
    size = max(1, -(-len(items) // _MOST_BATCHES))
    pending = [(start, list(items[start : start + size])) for start in range(0, len(items), size)]
    outputs: list[Any] = [None] * len(items)
    done = checkpoint.restore({start: len(part) for start, part in pending}) if checkpoint else {}
    pending = [batch for batch in pending if batch[0] not in done]
    started, unstored = time.perf_counter(), []
    with progress(label, len(items)) as advance, threadpool_limits(1):
        for start, finished in chain(done.items(), _dispatch((task, shared), pending, workers, threads)):
            outputs[start : start + len(finished)] = finished
            advance(len(finished))
            if start not in done:
                unstored.append((start, finished))
            while checkpoint and unstored and time.perf_counter() - started > _WORTH_STORING_SECONDS:
                checkpoint = checkpoint if checkpoint.store(*unstored.pop()) else None
    return outputs


def _dispatch(job: Job, pending: list[Batch], workers: Workers, threads: bool) -> Iterator[Batch]:
    if workers.scheduler is not None and pending:
        yield from on_cluster(_run_batch_alone, job, pending, workers.scheduler)
        return
    jobs = workers.jobs or _cores()
    stay_local = jobs == 1 or len(pending) == 1
    while pending and (stay_local or (workers.jobs is None and not threads)):
        started = time.perf_counter()
        yield _run_batch(job, pending[0])
        pending = pending[1:]
        if not stay_local and (time.perf_counter() - started) * len(pending) > _WORTH_PROCESSES_SECONDS:
            break
    if pending:
        yield from (_on_threads if threads else _on_processes)(job, pending, jobs)


def _on_threads(job: Job, pending: list[Batch], jobs: int) -> Iterator[Batch]:
    from joblib import Parallel, delayed

    pool = Parallel(jobs, backend="threading", return_as="generator_unordered")
    yield from pool(delayed(_run_batch)(job, batch) for batch in pending)


def _on_processes(job: Job, pending: list[Batch], jobs: int) -> Iterator[Batch]:
    """A worker that dies takes the pool with it, so the unfinished batches start again in a new one."""
    from joblib import Parallel, delayed

    left = dict(pending)
    for _ in range(_POOLS):
        # Shared memory would make large arrays read-only, and every kernel compile again.
        pool = Parallel(jobs, backend="loky", max_nbytes=None, return_as="generator_unordered")
        with suppress(BrokenExecutor):
            for start, finished in pool(
                delayed(_run_batch_alone)(job, batch) for batch in list(left.items())
            ):
                del left[start]
                yield start, finished
            return
    raise TenderlabError(
        "Worker processes keep dying, most likely for lack of memory.", remedy="Use fewer --jobs."
    )


def _run_batch(job: Job, batch: Batch) -> Batch:
    (task, shared), (start, items) = job, batch
    return start, [task(shared, item) for item in items]


def _run_batch_alone(job: Job, batch: Batch) -> Batch:
    # One BLAS thread everywhere: sums then add up in one order, whatever the number of workers.
    with threadpool_limits(1):
        return _run_batch(job, batch)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
