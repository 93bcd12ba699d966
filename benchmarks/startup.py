"""How long the commands take to answer, against importing Numba alone."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

MINWORK = str(Path(sys.executable).with_name("minwork"))
SOLVE = [MINWORK, "solve", "--mass", "1", "--duration", "1", "--target", "2"]
REPEATS = 7


def seconds(command: list[str], cache: str) -> float:
    began = time.perf_counter()
    subprocess.run(command, env=os.environ | {"MINWORK_CACHE": cache}, check=True, capture_output=True)
    return time.perf_counter() - began


def main() -> None:
    commands = {
        "`python -c 'import numba'`": [sys.executable, "-c", "import numba"],
        "`minwork solve`, warm": SOLVE,
        "`minwork --help`": [MINWORK, "--help"],
    }
    with tempfile.TemporaryDirectory() as cache:
        first = seconds(SOLVE, cache)
        times = {
            name: statistics.median(seconds(command, cache) for _ in range(REPEATS))
            for name, command in commands.items()
        }
    peer = next(iter(times.values()))
    print("| command | time | over importing Numba |\n|---|---|---|")
    for name, taken in (times | {"`minwork solve`, first run": first}).items():
        print(f"| {name} | {taken:.2f} s | {taken / peer:.1f} × |")


if __name__ == "__main__":
    main()
