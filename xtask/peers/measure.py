"""Runs a command under limits, and prints its time, peak memory and output as JSON.

Usage: measure.py SECONDS GIB COMMAND...
"""

import json
import resource
import subprocess
import sys
import time


def main() -> None:
    seconds, cap = float(sys.argv[1]), int(sys.argv[2]) << 30
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
    started = time.perf_counter()
    done = subprocess.run(sys.argv[3:], capture_output=True, text=True, timeout=seconds, check=False)
    elapsed = time.perf_counter() - started
    if done.returncode:
        sys.exit(f"exit status {done.returncode}: {done.stdout}{done.stderr}")
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    mib = peak / (1 << 20 if sys.platform == "darwin" else 1 << 10)
    print(json.dumps({"seconds": elapsed, "mib": mib, "output": done.stdout}))


main()
