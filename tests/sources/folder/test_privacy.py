"""Free text can hold a name. A marker stands in for one, in every field that takes text."""

import json
import logging
from dataclasses import asdict

import pytest
from folders import edf, refusal, replace_in, sheet, table, tsv
from other_formats import EVERY_FORMAT, write

from forewave.commands import main
from forewave.errors import InputError
from forewave.preprocessing import segmenting
from forewave.preprocessing.plan import Protocol
from forewave.sources import input_files, open_timeline
from forewave.sources.folder import read_folder

UNSEEN = "Qxheader"
"""In fields that nothing shows."""
SHOWN = "Qxlabel"
"""In labels and types, which `inspect` shows on the terminal so that a user can check them."""


def patient_in(folder, **how):
    name = read_folder(folder, **how)[0].patient
    options = {"folder": str(folder), "fingerprint": "", **how}
    return {"name": name, "source": "recordings", "options": options}


@pytest.fixture
def check(tmp_path_factory, caplog, capsys):
    """Plans a folder's patient as a run would, inspects the folder, and looks for the markers."""

    def check(folder, **how):
        patient = patient_in(folder, **how)
        timeline = open_timeline(patient)
        assert timeline.seizures
        plan = tmp_path_factory.mktemp("results") / "plan.parquet"
        with caplog.at_level(logging.DEBUG, "forewave"):
            segmenting.plan(plan, patient, asdict(Protocol("ictal", length_s=1)), 0)
            timeline.read(0, 0, 10)
        files = input_files(patient, [recording.name for recording in timeline.recordings])
        kept = repr([timeline, list(files), plan.read_bytes(), caplog.text, capsys.readouterr()])
        assert timeline.recordings[0].name.encode() in plan.read_bytes()  # so text can be found
        assert not any(marker.lower() in kept.lower() for marker in (SHOWN, UNSEEN))

        settings = [f"{key}={json.dumps(value)}" for key, value in how.items()]
        main(["inspect", str(folder), "--json", *["--config"] * bool(how), *settings])
        assert SHOWN not in capsys.readouterr().out
        main(["inspect", str(folder), *["--config"] * bool(how), *settings])
        shown = str(capsys.readouterr())
        assert UNSEEN not in shown
        return shown

    return check


@pytest.mark.parametrize("name", EVERY_FORMAT)
def test_headers_and_annotations(tmp_path, check, name):
    events = [(2, 3, f"sz_{SHOWN}"), (7, 0, f"{SHOWN} turns")]
    write(tmp_path / name, events=events, about=UNSEEN)
    assert f"{SHOWN} turns" in check(tmp_path)


def test_a_label_that_the_user_names_is_no_safer(tmp_path, check):
    edf(tmp_path / "a.edf", notes=[(1, 1, f"focal crise {SHOWN}")])
    check(tmp_path, seizure_label=["*crise*"])
    assert read_folder(tmp_path, seizure_label=["*crise*"])[0].seizures[0].kind == "focal crise"


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_tables(tmp_path, check, suffix):
    edf(tmp_path / "a.edf", seconds=60, notes=[(50, 5, f"sz_{UNSEEN}")])
    seizures = [
        [f"Seizures of {UNSEEN}"],
        ["file", "onset", "duration", "type", "patient", UNSEEN],
        ["a", 1, 5, f"PNES, says {SHOWN}", UNSEEN, UNSEEN],
        ["a", 20, 5, "bckg", "", UNSEEN],
        ["a", "", "", "", "", UNSEEN],
    ]
    starts = [["file", "start", UNSEEN], ["a", "2020-02-03 10:00:00", UNSEEN]]
    for stem, rows in {"seizures": seizures, "starts": starts}.items():
        if suffix == ".xlsx":
            sheet(tmp_path / f"{stem}.xlsx", *rows)
        else:
            table(tmp_path, *(";".join(map(str, row)) for row in rows), name=f"{stem}.csv")
            replace_in(tmp_path / f"{stem}.csv", b"file,onset,duration\n", b"")
    assert f"of type 'PNES, says {SHOWN}'" in check(tmp_path)


def test_sidecars(tmp_path, check):
    run = tmp_path / "sub-a/eeg/sub-a_task-x"
    edf(run.with_name(f"{run.name}_eeg.edf"), labels=["C3", "C4", "X1"], seconds=60)
    tsv(
        run.with_name(f"{run.name}_events.tsv"),
        f"onset,duration,trial_type,value,{UNSEEN}",
        f"0,0,REC START {SHOWN},{UNSEEN},{UNSEEN}",
        f"10,5,{SHOWN},seizure,{UNSEEN}",
    )
    tsv(
        tmp_path / "channels.tsv",
        "name,type,units,status,status_description",
        f"C4,EEG,{UNSEEN},bad,{UNSEEN}",
        f"X1,{UNSEEN},uV,{UNSEEN},n/a",
        f"{UNSEEN},EEG,uV,bad,n/a",
    )
    scans = [f"filename,acq_time,{UNSEEN}", f"eeg/{run.name}_eeg.edf,2020-02-03T10:00:00,{UNSEEN}"]
    tsv(tmp_path / "sub-a/sub-a_scans.tsv", *scans)
    tsv(tmp_path / "participants.tsv", "participant_id,name", f"sub-a,{UNSEEN}")
    (tmp_path / "eeg.json").write_text(json.dumps({"PowerLineFrequency": UNSEEN, UNSEEN: UNSEEN}))
    assert f"REC START {SHOWN}" in check(tmp_path)


def test_the_old_name_of_a_renamed_file_of_samples(tmp_path, check):
    write(tmp_path / "a.set", events=[(2, 3, "sz")], data=f"{SHOWN}.fdt")
    assert "MNE warned" in check(tmp_path)


def test_a_unit(folder, check):
    edf(folder / "a.edf", labels=["C3", "C4", "X1"], unit=["uV", "uV", UNSEEN])
    table(folder, "a,1,1")
    check(folder)


@pytest.mark.parametrize("name", EVERY_FORMAT)
def test_a_damaged_header_is_not_quoted(folder, name):
    write(folder / name, about=UNSEEN)
    (folder / name).write_bytes(f"{UNSEEN} = {UNSEEN}\n".encode() * 50)
    assert UNSEEN not in refusal(folder)


def test_a_job_does_not_log_the_cell_that_it_cannot_read(folder):
    edf(folder / "a.edf")
    patient = patient_in(folder)
    table(folder, f"a,{SHOWN},1")
    with pytest.raises(InputError, match="`forewave inspect` says why") as error:
        open_timeline(patient)
    assert SHOWN not in str(error.value)
