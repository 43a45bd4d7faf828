"""What the benchmarks share."""

import subprocess
import time
from pathlib import Path

RELEASE = "1496713"


def unpack_release(folder):
    """Puts the release's checkout within `folder`, and returns it."""
    command = ["git", "archive", "--prefix=release/", RELEASE]
    archive = subprocess.check_output(command, cwd=Path(__file__).parents[1])
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    return folder / "release"


def seconds(task, repeats=3, clock=time.process_time):
    """The shortest of several runs, and the task's result."""
    times = []
    for _ in range(repeats):
        start = clock()
        result = task()
        times.append(clock() - start)
    return min(times), result


def row(work, peer, ratio, check=""):
    """`ratio` is our speed over the peer's."""
    return {"Work": work, "Peer": peer, "Ratio": ratio, "Check": check}


def publish(name, command, rows, lead=""):
    """Keeps the rows in results/, under the `command` that made them. `make docs` quotes them."""
    lines = [f"# {text}" for text in (command, lead) if text]
    for cells in (rows[0], *(row.values() for row in rows)):
        lines.append("\t".join(f"{c:.3g}" if isinstance(c, float) else str(c) for c in cells))
    print(*lines, sep="\n")
    file = Path(__file__).parents[1] / "results" / f"{name}.tsv"
    file.write_text("".join(f"{line}\n" for line in lines), "utf-8")
