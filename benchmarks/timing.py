"""What the benchmarks share."""

import time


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
