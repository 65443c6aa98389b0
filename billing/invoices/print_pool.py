"""Prints many PDFs on several cores.

The helpers are plain subprocesses: a Celery worker is a daemon, which `multiprocessing` allows no children, and a
threaded server cannot safely fork. Run as a module, this file is such a helper.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from queue import SimpleQueue
from typing import Any

Job = tuple[Callable[[Any], bytes], Any]  # a function of a module, and the content that it prints

JOBS_WORTH_A_HELPER = 12  # starting one takes about as long as printing half of these
MOST_HELPERS = 3


def print_all(jobs: Sequence[Job], *, helpers: int | None = None) -> Iterator[tuple[int, bytes]]:
    """Each job's index and PDF, as it is done. This process prints too, and takes over from a helper that fails."""
    if helpers is None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        helpers = min(cores - 1, MOST_HELPERS, len(jobs) // JOBS_WORTH_A_HELPER)
    waiting = deque(enumerate(jobs))
    done: SimpleQueue[tuple[int, bytes | None]] = SimpleQueue()
    for _ in range(helpers):
        threading.Thread(target=_drive_helper, args=(waiting, done), daemon=True).start()
    try:
        for _ in jobs:
            job = _take(waiting) if done.empty() else None
            index, pdf = (job[0], None) if job else done.get()
            printer, content = jobs[index]
            yield index, pdf or printer(content)
    finally:
        waiting.clear()


def _take(waiting: deque[tuple[int, Job]]) -> tuple[int, Job] | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None


def _drive_helper(waiting: deque[tuple[int, Job]], done: SimpleQueue[tuple[int, bytes | None]]) -> None:
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(path or os.curdir for path in sys.path)}
    with (
        contextlib.suppress(OSError, EOFError, pickle.UnpicklingError),
        subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # a job that fails there is run here, where its error is seen
            env=environment,
        ) as helper,
    ):
        requests: Any = helper.stdin
        replies: Any = helper.stdout
        pickle.load(replies)  # it is ready
        while job := _take(waiting):
            pdf = None
            try:
                pickle.dump(job[1], requests)
                requests.flush()
                pdf = pickle.load(replies)
            finally:
                done.put((job[0], pdf))


def _serve() -> None:
    """Ends when its input does, so it never outlives the process that started it."""
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a library's own printing must not get among the replies
    import django

    django.setup()
    from billing.documents.pdf import require_pdf_engine

    require_pdf_engine()
    reply = b""
    with contextlib.suppress(EOFError):
        while True:
            pickle.dump(reply, replies)
            replies.flush()
            printer, content = pickle.load(sys.stdin.buffer)
            reply = printer(content)


if __name__ == "__main__":
    _serve()
