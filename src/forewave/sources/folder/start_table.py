"""Reads a table of the files' start times, for headers in which they are anonymised or wrong."""

from datetime import datetime
from pathlib import Path

from forewave.errors import InputError
from forewave.sources.folder.dates import ClockTime, parse_clock
from forewave.sources.folder.forms import FILE, PATIENT, Form
from forewave.sources.folder.layout import Layout
from forewave.sources.problems import Problems

_FORM = Form(
    {
        "file": FILE,
        "date": "(recording|file)?(start)?date",
        "start": "(recording|registration|file)?(start|begin|acq)(date)?(time)?|(date)?time",
        "patient": PATIENT,
    },
    needs=["file", "start"],
)


def read_start_table(path: Path, layout: Layout, problems: Problems) -> dict[str, datetime]:
    """Read the time of each listed file's first sample, by name. Bad rows join `problems`."""
    clocks: dict[str, tuple[str, ClockTime]] = {}
    for record in _FORM.read(path, problems):
        with problems.at(record.place):
            if not (record["file"] or record["start"]):
                continue
            name = layout.find(record["file"], record["patient"])
            if not ((clock := parse_clock(record["start"], record["date"])) and clock.dates):
                raise InputError(
                    f"the start {record['start'][:40]!r} is no date and time. "
                    "Write it as 2020-12-31 23:59:59."
                )
            if name in clocks:
                raise InputError(f"lists {name} a second time. Keep one row for it.")
            clocks[name] = record.place, clock

    # A date such as 31/12/2020 shows how to read the others.
    yearless = [set(clock.dates) for _, clock in clocks.values() if set(clock.dates) != {"ymd"}]
    orders = set.intersection(*yearless) if yearless else set()
    starts = {}
    for name, (place, clock) in clocks.items():
        days = {clock.dates[order] for order in orders & set(clock.dates) or clock.dates}
        if len(days) > 1:
            problems.append(
                f"{place}: the date may be {' or '.join(sorted(map(str, days)))}. Write it so."
            )
        else:
            starts[name] = datetime.combine(days.pop(), clock.time)
    return starts
