"""The time and the memory that it takes to open a table."""

import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import in_turns, row, seconds

import sfcflux

# Prints by how many kB the peak of a warm process grows, and the seconds taken. For Linux.
OPEN = """
import re, sys, time
from pathlib import Path
import sfcflux

def kilobytes(key):
    return int(re.search(key + r":\\s+(\\d+)", Path("/proc/self/status").read_text())[1])

sfcflux.open_dataset(sys.argv[1])
before, start = kilobytes("VmRSS"), time.process_time()
sfcflux.open_dataset(sys.argv[2])
print(kilobytes("VmHWM") - before, time.process_time() - start)
"""


def synthetic_table(rows: int, columns: int) -> pd.DataFrame:
    """Return a station's record, with times as text and numbers of about six characters."""
    numbers = np.random.default_rng(0).normal(0, 30, (rows, columns)).round(2)
    times = pd.date_range("2010-01-01", periods=rows, freq="min", name="time")
    return pd.DataFrame(numbers, times, [f"sensor_{number}" for number in range(columns)])


def tables(folder: Path) -> None:
    """Open a long table and a wide one."""
    synthetic_table(10, 3).to_csv(small := folder / "small.csv")
    for rows, columns in ((1_500_000, 8), (80_000, 200)):
        if not (path := folder / f"table_{columns}.csv").exists():
            synthetic_table(rows, columns).to_csv(path)
        command = [sys.executable, "-c", OPEN, small, path]
        kilobytes, spent = map(float, subprocess.check_output(command).split())
        size = path.stat().st_size
        row(
            f"Memory to open a table of {columns} columns, over its size",
            f"{kilobytes / 1e3:.0f} MB and {spent:.1f} s for {size / 1e6:.0f} MB",
            1024 * kilobytes / size,
            most=5,
        )
        openers = (sfcflux.open_dataset, pd.read_csv)
        ours, theirs = in_turns(*(partial(seconds, partial(o, path)) for o in openers), rounds=3)
        row(
            f"Time to open a table of {columns} columns, over that of `pandas.read_csv`",
            f"{ours:.1f} s and {theirs:.1f} s",
            ours / theirs,
            most=3,
        )
