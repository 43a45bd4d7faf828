"""Reads the band-power abnormality of 39 patients' intracranial EEG (Wang et al. 2023)."""

from pathlib import Path

import numpy as np

from forewave.config.settings import Config
from forewave.errors import InputError
from forewave.sources.archives import location
from forewave.sources.archives.transfer import Downloader
from forewave.sources.features.as_timeline import timeline_of
from forewave.sources.features.over_time import TableOverTime
from forewave.sources.folder.dates import DAY_S
from forewave.sources.source import Downloads, Options, Source, UsualPatient
from forewave.sources.timeline import Seizure, Timeline
from forewave.storage.atomic_files import digest

COMMIT = "c0fb315db672af99734335bf53bbf3ae40cedd9b"
SERVER = f"https://raw.githubusercontent.com/cnnp-lab/2023Wang_Temporal-stability/{COMMIT}/data"
STEP_S = 30.0
MAX_BYTES = 2**25
CHECKSUMS = {
    "patient_1": "23fa90adec959b5e8955e81a2c9f4d3276213da8e7e7fab0bd6680d15de2a1a6",
    "patient_2": "8f361c412337969a9549e4b816d4018666c319fcf368166a5c8d553ec1978d18",
    "patient_3": "2afdf7d79c4e665aca2293c90a1300ba7ca40993b3a982635d6bcd3c0024328c",
    "patient_4": "c2dc40f6e5ff2904bfc329cc9f5f130abadea4cef3421098f2bbbe4ef1186c55",
    "patient_5": "d0a198d2affc9ab6e0ba55875e22bbbf546240567652c6240a52e2e6ae7a4829",
    "patient_6": "da0bd0b9da4efce26d0350d941fcd247913bc962bb66d69b8d964b3fa0144d31",
    "patient_7": "8f4cd3e26f89a6a13f744de30cd9c97cb6fbbcfaf91117f8ce43eb1509caa27e",
    "patient_8": "01819b45dfa776c51ff24d1f50e0d07a3dab70fbda4f6693cb34a4d474212aa2",
    "patient_9": "b8db83a9bdc0aba47f94934660825e773bd6bae56dc950e66933b735b3be3fb9",
    "patient_10": "d4b1e72a84ae5fac75c58eee186e51e966a20483d920d4e4fd761114cfc1c469",
    "patient_11": "09c45dfd09a7a3ee2a7dd9be13063b8c3440db5055b1d19b674d4e0cf4dc59b1",
    "patient_12": "65771ecd6bf47d45369fe1414efaf382130c441f593933e178835283147cc08f",
    "patient_13": "e2094ff93322e7c2a8f3f3ef00e06c6a46bf97c19857c7c08417bb2a9be61c8b",
    "patient_14": "ab62e970a5ce11ca7bd6dba92bd3841bba058485355d0388f6c1dba89c58a1db",
    "patient_15": "23f461f684e216280b3a730af2e06ff054668f7ffdab2cc82f8dbd1a291b3057",
    "patient_16": "26a9447db6536c87f4e7dae2d2ea877f93f8f76c01ec8761ce8955c352d2b2f0",
    "patient_17": "99c17d265d983f170795c7744207287cef0657115bfba6bdc37f584279bb7fe6",
    "patient_18": "be4e64fef2121657d3d0d2a78489eef95f2bdeb4912faa5e9def2d0822d2b1e8",
    "patient_19": "5655d75116a4326bd6704da5a191681228c2e56095aadb9dd02f4bb2dfde07c3",
    "patient_20": "e8d4748bf6b8c2fd3c9767670a433c3cf079927488957086eec476e81fd3f764",
    "patient_21": "eb363b7278ed436cc2136562f9c490eb059af17fd118613fcc792094d1a81849",
    "patient_22": "78be5003422da68323d1bc6c1178f9f4b5192588f9887dc98969e3e941c0357d",
    "patient_23": "1f5675e3debc8fc7a79311e13afdafb43cb48093af3da23aaa9cee268a03e329",
    "patient_24": "847b48d3e59a4deb9ab33846a2be098ae4adf0f62725b5816d4684ebfdc56ae5",
    "patient_25": "12fb0b643097f7f9005d1c905ebf7d684b341ff8b2a9b52ab5f353590c89fff9",
    "patient_26": "46aacbeac36864bcda8905a2d68786bfaf1479a20ed0d026f0e342be233c1b6f",
    "patient_27": "546e51a0be9e54220404d1541f07c09bd20c4295b25f072d292b6a0c75cabf2b",
    "patient_28": "89f77ae738a16a35c5185d0d28ec88820142649b51be4b0672feb17a80820013",
    "patient_29": "1bf91838b45a8498e1d4a1b0f9a19970fc5b9332ee4ca0f8c88233a0c660e4b8",
    "patient_30": "618c8c90a6c7c8322a1a1e2de359f65e52a5d56d2a02ee99c48f09c8420c8989",
    "patient_31": "31d02d6dc263d9b7bfbe836f183194543d992c3141932da1c1028c75e3205492",
    "patient_32": "03da36cef0ef9d6e774519fc35b53d5fe116087a8947e567e6eab862a19f6c51",
    "patient_33": "01b036d677382f878fa3de611f70b5847d730c771ab4c34d6afa0e5caa51d7b8",
    "patient_34": "78303933591171e8537d586a26ce9b5a85e1e7ce57e1a79ab9c26daf3adbc382",
    "patient_35": "29c5bb994d1f7d7046c25cbc40df14b91d98fb6feb2f7f77794d5fa5ffab7041",
    "patient_36": "9f6836c75a26c4dca4eb1064be0a6ade15c79062895adc118a7a48e394f29cea",
    "patient_37": "efebf4af907ad36696816a697a62c37b5ccaba193e9563d268364f8cc9dc6193",
    "patient_38": "680c14e16f2f0f6f0ac89560cda73184ecac438496e168a2c735b2bd1fbcda42",
    "patient_39": "a5d6509ba81c74d6bec73f20ba4f271f697d6128f95cb26141e68e8d36913d36",
}
NOTES = (
    "The time of day is unknown, and onsets are known to 30 s.",
    "Gaps are rarer near seizures in this set, so neither a gap nor the time since one may serve "
    "as a feature. Seizures within gaps may be missing.",
)


def is_remote(config: Config) -> bool:
    """Tell whether the `wang` setting asks for a download, and not for a local copy."""
    return location.is_remote(_setting(config))


def list_patients(config: Config) -> dict[str, Options]:
    """Return the options that locate each patient's file, by name: on a server or on disk."""
    given = _setting(config)
    if is_remote(config):
        folder, url = location.data_folder("wang", given), given.rstrip("/") or SERVER
        return {name: {"folder": folder, "url": url, "step_s": STEP_S} for name in CHECKSUMS}
    copy = location.local_folder("wang", given)
    for place in (copy, copy / "data"):
        files = {name: _file(place, name) for name in CHECKSUMS}
        found: dict[str, Options] = {
            name: {"folder": str(place), "fingerprint": location.fingerprint([f]), "step_s": STEP_S}
            for name, f in files.items()
            if f.is_file()
        }
        if found:
            return found
    raise InputError(f"{copy} has no file such as patient_1.mat. Name the folder that does.")


def download(downloader: Downloader, patient: str, folder: str, url: str, **_: object) -> None:
    """Fetch a patient's MATLAB file into `folder`, and verify its checksum."""
    downloader.fetch(
        [f"{url}/{patient}.mat"], _file(folder, patient), MAX_BYTES, CHECKSUMS[patient]
    )


def open_timeline(patient: str, folder: str, url: str = "", **_: object) -> Timeline:
    """Return a patient's timeline of features, with a row every 30 s, from their MATLAB file.

    Each run of windows that the file marks as ictal is one seizure.
    """
    path, notes = _file(folder, patient), list(NOTES)
    if not path.is_file():
        raise (
            location.not_downloaded(path) if url else InputError(f"{path} is missing. Restore it.")
        )
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES >> 20} MB. Use the published file.")
    if digest(path) != CHECKSUMS[patient]:
        if url:
            raise InputError(f"{path} is damaged. Delete it, and run again with --forceall.")
        notes.insert(0, f"{path.name} is not the published file: its checksum differs.")
    table, is_ictal = _read(path)
    runs = np.flatnonzero(np.diff(np.r_[False, is_ictal, False])).reshape(-1, 2)
    ends_s = table.times_s.tolist()
    seizures = [Seizure(ends_s[first] - STEP_S, ends_s[stop - 1]) for first, stop in runs]
    return timeline_of(patient, table, seizures, notes)


def input_files(patient: str, recordings: list[str], folder: str, **_: object) -> dict[str, Path]:
    """Return the patient's one MATLAB file, by its name."""
    path = _file(folder, patient)
    return {path.name: path}


def _setting(config: Config) -> str:
    """Return the folder or URL that the setting `wang` names, or "" if it names none."""
    return config["wang"] or ""


def _file(folder: str | Path, patient: str) -> Path:
    """Return the path of a patient's MATLAB file in a folder."""
    return Path(folder) / f"{patient}.mat"


def _read(path: Path) -> tuple[TableOverTime, np.ndarray]:
    """Return a MATLAB file's table of features, and which of its windows hold a seizure."""
    from scipy.io import loadmat

    try:
        stored = loadmat(path, variable_names=["roi_ab", "roi_names", "t_days", "win_ictal"])
        names = tuple(str(np.squeeze(name)).strip() for name in stored["roi_names"].ravel())
        values, is_ictal = stored["roi_ab"].astype(np.float64).T, stored["win_ictal"].ravel() == 1
        windows = stored["t_days"].ravel() * DAY_S / STEP_S
        slots = np.round(windows)
        is_sound = values.shape == (len(slots), len(names)) and len(slots) == len(is_ictal)
        is_sound = is_sound and abs(windows - slots).max() < 0.01 and (np.diff(slots) > 0).all()
    except Exception:  # a damaged file raises all kinds
        is_sound = False
    if not is_sound:
        raise InputError(
            f"{path} is damaged, or lacks roi_ab, roi_names, t_days and win_ictal for windows of "
            "30 s. Replace it with the published file."
        )
    # The file gives each window's start, but its value is known only at its end.
    return TableOverTime(path.name, names, STEP_S, (slots + 1) * STEP_S, None, values), is_ictal


SOURCE = Source(
    "the band-power abnormality of intracranial EEG (Wang et al., 2023)",
    list_patients,
    open_timeline,
    input_files,
    downloads=Downloads(is_remote, download, lambda *_, **__: None),
    usual=UsualPatient(hours=110, seizures=16, channels=17, rate_hz=1 / STEP_S, sample_bytes=8),
    terms="CC0 1.0. Cite Wang et al. (2023), Epilepsia 64(8):2070-2080, doi:10.1111/epi.17663.",
    setting="A folder with files of Wang et al. (2023), such as patient_1.mat, or a base URL that "
    "serves them. By default they are downloaded from the authors' repository.",
    is_features=True,
)
