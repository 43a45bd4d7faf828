"""What the benchmarks share."""

import subprocess
import time
from pathlib import Path

RELEASE = "4885433"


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


def row(work, peer, ratio, target, check=""):
    """`ratio` is our speed over the peer's."""
    return {"Work": work, "Peer": peer, "Ratio": ratio, "Target": target, "Check": check}


def publish(command, rows, lead="", page="performance.md"):
    """Prints the rows as a table, and puts it under the command's mark in a page of the docs."""
    table = lead + "\n".join(
        "| " + " | ".join(f"{c:.3g}" if isinstance(c, float) else str(c) for c in cells) + " |"
        for cells in (rows[0], ["---"] * len(rows[0]), *(row.values() for row in rows))
    )
    print(table)
    page = Path(__file__).parents[1] / "docs" / page
    mark, end = f"<!-- {command} -->\n", "<!-- end -->"
    before, rest = page.read_text("utf-8").split(mark)
    page.write_text(f"{before}{mark}{table}\n{rest[rest.index(end) :]}", "utf-8")
