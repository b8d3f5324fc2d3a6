"""What the offline benchmarks share: CPU timing, and `anukf replay` in a process of its own."""

import os
import subprocess
import sys
import time
from typing import NamedTuple

# Import this module before numpy: idle BLAS threads spin, and would count as CPU time.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

# The process reports its own peak: getrusage would count that of the parent which forked it.
_MEASURED_COMMAND = """
import sys, time
from anukf_ros.cli.main import main
status = main()
print(time.process_time(), open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
sys.exit(status)
"""


class Cost(NamedTuple):
    seconds: float  # of CPU, start-up included
    megabytes: float  # peak resident


def cpu_seconds(call):
    start = time.process_time()
    call()
    return time.process_time() - start


def best_of(rounds, measures):
    """The least result of each measure. They take turns, so that all meet the same load."""
    results = [{name: measure() for name, measure in measures.items()} for _ in range(rounds)]
    return {name: min(each[name] for each in results) for name in measures}


def replay_cost(log, *options):
    """Run `anukf replay` on the folder `log`."""
    command = [sys.executable, "-c", _MEASURED_COMMAND, "replay", log, "-o", f"{log}.csv", *options]
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    seconds, kilobytes = output.split()[-2:]
    return Cost(float(seconds), int(kilobytes) / 1024)
