"""Times the reading of tables over time, against ten times fewer rows and against pandas."""

from multiprocessing import get_context
from pathlib import Path
from resource import RUSAGE_SELF, getrusage
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet
from timing import publish, seconds

from forewave.sources.features import read_features

YEAR = 365 * 86400 // 5
COLUMNS = 4
FORMS = {
    "CSV, seconds": None,
    "CSV, 2021-12-31 23:59:55": "%Y-%m-%d %H:%M:%S",
    "CSV, 31.12.2021 23:59:55": "%d.%m.%Y %H:%M:%S",
    "Parquet, dates": "",
}


def write(folder, n_rows, spelling):
    times = pa.array(5 * np.arange(n_rows))
    if spelling is not None:
        times = pc.add(times, 1609459200).cast(pa.timestamp("s"))
        times = pc.strftime(times, spelling) if spelling else times
    values = np.random.default_rng(0).normal(size=(COLUMNS, n_rows)).round(4)
    table = pa.table({"time": times} | {f"band {i}": x for i, x in enumerate(values)})
    folder.mkdir()
    (folder / "seizures.csv").write_text("onset,duration\n9000,60\n")
    if spelling == "":
        pyarrow.parquet.write_table(table, path := folder / "p.parquet")
    else:
        options = pyarrow.csv.WriteOptions(quoting_style="none")
        pyarrow.csv.write_csv(table, path := folder / "p.csv", options)
    return path


def with_forewave(path, n_rows, spelling):
    (timeline,) = read_features(path.parent)
    assert [recording.n_samples for recording in timeline.recordings] == [n_rows]


def with_pandas(path, n_rows, spelling):
    if spelling == "":
        return pd.read_parquet(path)
    return pd.read_csv(path, parse_dates=["time"] if spelling else None, date_format=spelling)


def timed(read, small, large):
    read(*small)  # what is imported late must not flatter the ratio
    before_s = getrusage(RUSAGE_SELF).ru_utime
    cpu_s, _ = seconds(lambda: read(*large), 1)
    return cpu_s, getrusage(RUSAGE_SELF).ru_utime - before_s


def in_a_job(read, small, large):
    """Returns the CPU seconds of a new process, in all and outside the kernel."""
    with get_context("spawn").Pool(1) as pool:
        return pool.apply(timed, (read, small, large))


def measure(form, spelling):
    with TemporaryDirectory() as root:
        sizes = 10**4, YEAR // 100, YEAR // 10, YEAR
        small, *tables = ((write(Path(root, str(n)), n, spelling), n, spelling) for n in sizes)
        jobs = [*((with_forewave, table) for table in tables), (with_pandas, tables[-1])]
        runs = [[in_a_job(read, small, table) for read, table in jobs] for _ in range(2)]
    hundredth, tenth, year, pandas = np.min(runs, axis=0)
    return {
        "Table": form,
        "A year: CPU s": year[0],
        "Over pandas": year[0] / pandas[0],
        "A tenth over a hundredth": tenth[0] / hundredth[0],
        "A year over a tenth": year[0] / tenth[0],
        "The same, outside the kernel": year[1] / tenth[1],
    }


if __name__ == "__main__":
    lead = f"A year is {YEAR:,} rows of 5 s, with {COLUMNS} columns of values."
    publish("tables", "make benchmark-tables", [measure(*form) for form in FORMS.items()], lead)
