"""A helper, not a benchmark: the time and the peak memory of a command."""

import subprocess
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass

import psutil


@dataclass(frozen=True)
class Measured:
    seconds: float
    #: Resident memory of the process and its children together, sampled every 10 ms.
    peak_mb: float
    output: str
    #: With that of the children that it has waited for, as last sampled.
    cpu_seconds: float


def run_measured(command: list[str]) -> Measured:
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        started, peak, cpu_seconds = time.perf_counter(), 0, 0.0
        process = psutil.Popen(command, stdout=output, stderr=errors)
        family, listed = [process], started
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                # Listing reads every process of the system, and done often would take a core.
                if time.perf_counter() > listed + 0.3:
                    listed = time.perf_counter()
                    family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
                cpu_seconds = sum(process.cpu_times()[:4])
            time.sleep(0.01)
        seconds = time.perf_counter() - started
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            raise subprocess.SubprocessError(errors.read().decode("utf-8", "replace"))
        return Measured(seconds, peak / 1e6, output.read().decode("utf-8", "replace"), cpu_seconds)
