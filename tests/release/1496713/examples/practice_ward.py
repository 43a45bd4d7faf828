"""Write a small folder of simulated recordings to practise on, with a table of their seizures.

python examples/practice_ward.py ward
"""

import sys
from pathlib import Path

import mne

from forewave.sources.simulator import Simulator

RATE_HZ = 128
folder = Path(sys.argv[1])
(folder / "p1").mkdir(parents=True)

timeline = Simulator(rate_hz=RATE_HZ, channels=3, seizures=3, interval_s=300).timeline()
volts = timeline.read(0, 0, timeline.recordings[0].n_samples) / 1e6
raw = mne.io.RawArray(volts, mne.create_info(["C3", "Cz", "C4"], RATE_HZ, "eeg"), verbose="error")
raw.save(folder / "p1/monday_raw.fif", verbose="error")

rows = [f"p1,monday_raw.fif,{x.onset_s:g},{x.end_s - x.onset_s:g}" for x in timeline.seizures]
(folder / "seizures.csv").write_text("\n".join(["patient,file,onset,duration", *rows, ""]))
print(f"{folder} holds one simulated patient with {len(rows)} seizures.")
