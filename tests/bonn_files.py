"""Writes archives laid out like the Bonn sets."""

import zipfile

from servers import random_integers

from forewave.sources.archives import bonn

CLIP = random_integers(bonn.SAMPLES)
TEXT = "".join(f"{value}\r\n" for value in CLIP[1:])


def write_sets(folder, repacked=False, extra=()):
    """Clip i begins with the value i."""
    folder.mkdir(exist_ok=True)
    for letter in "ZONFS":
        name, inside = (letter.lower(), f"{letter}/") if repacked else (letter, "")
        with zipfile.ZipFile(folder / f"{name}.zip", "w") as archive:
            for i in range(100, 0, -1):
                clip = f"{letter}{i:03}.{'TXT' if letter == 'N' else 'txt'}"
                archive.writestr(inside + clip, f"{i}\r\n{TEXT}")
                if repacked:
                    archive.writestr(f"__MACOSX/{inside}._{clip}", b"\0\5")
            for member, content in extra:
                archive.writestr(member, content, zipfile.ZIP_DEFLATED)
    return folder
