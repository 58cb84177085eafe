"""Run a command, and print its CPU seconds, its peak memory in GB and its exit status.

Linux counts in a child's peak the memory of its parent, so the parent must be as small as this.
"""

import os
import resource
import subprocess
import sys


def cpu_seconds() -> float:
    """Count this process, and those that it has waited for."""
    return sum(os.times()[:4])


if __name__ == "__main__":
    status = subprocess.call(sys.argv[1:], stdout=sys.stderr)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(used.ru_utime + used.ru_stime, used.ru_maxrss / 2**20, status)
