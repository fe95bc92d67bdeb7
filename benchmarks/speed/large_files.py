"""Time the loading of a large city from each format, beside the bare parser of that format.

python -m benchmarks.speed.large_files [ROUTES [SUFFIX...]]

For xlsx the bare parser is openpyxl, which reads the workbooks that calamine cannot. The target is a load in at most
half of its time: try `100000 csv xlsx`.
"""

import csv
import json
import sys
import tempfile
import time
from pathlib import Path

import openpyxl

import jitney
from jitney.instances.fields import SCALARS
from jitney.instances.library import checksum

BARE = {
    "json": lambda path: json.loads(path.read_bytes()),
    "csv": lambda path: list(csv.reader(path.read_text().splitlines())),
    "xlsx": lambda path: list(openpyxl.load_workbook(path, read_only=True).active.values),
}


def timed(function, *args, **keywords):
    """A call's processor seconds, and its result."""
    start = time.process_time()
    result = function(*args, **keywords)
    return time.process_time() - start, result


def main(routes="1000000", *suffixes):
    city = jitney.generate(int(routes), "mixed")
    scalars = {key: getattr(city, key) for key in SCALARS}
    print(f"{len(city):,} routes; processor seconds\nformat     MB   save   load   load / bare parser")
    with tempfile.TemporaryDirectory() as folder:
        for suffix in suffixes or ("json", "csv"):
            path = Path(folder, f"city.{suffix}")
            saving = timed(jitney.save, city, path)[0]
            bare = timed(BARE[suffix], path)[0]
            loading, loaded = timed(jitney.load, path, **scalars)
            if checksum(loaded) != checksum(city):
                sys.exit(f"{suffix} did not read back exactly")
            print(
                f"{suffix:6} {path.stat().st_size / 1e6:6.0f} {saving:6.1f} {loading:6.1f} {loading / bare:6.2f}"
                + ("   (target: 0.5 or less)" if suffix == "xlsx" else "")
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
