"""Timing and reporting. It imports little, since a child's peak memory starts at its parent's size."""

import os
import subprocess
import time
from collections.abc import Callable

from tests.services.processes import MANAGE, Installation


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def timed(site: Installation, *arguments: object) -> tuple[float, float]:
    """A whole process's seconds, and the peak megabytes of the largest of it and its children."""
    began = time.perf_counter()
    process = subprocess.Popen([*MANAGE, *map(str, arguments)], env=site.env, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def show(name: str, value: float, unit: str, *, most: float = 0, least: float = 0, note: str = "") -> None:
    target = f"at most {most:g}" if most else f"at least {least:g}" if least else ""
    verdict = target and ("met" if least <= value <= (most or value) else "MISSED")
    print(f"  {name:<64}{value:>9.2f} {unit:<4}{target:<15}{verdict:<8}{note}".rstrip(), flush=True)
