"""Decodes text in a Windows code page, which no recorder or spreadsheet names reliably.

`decode` picks the likeliest page and loses no byte. What a user asks for, such as a label or a
file's name, is then compared with the text's `readings` in every page.
"""

import codecs
import re
from contextlib import suppress
from functools import lru_cache

PAGES = (*(f"cp{number}" for number in (*range(1250, 1259), 874, 932, 936, 949, 950)), "mac_roman")

# As Windows does, this gives the five bytes that Windows-1252 lacks a character each.
_WESTERN = "".join(bytes([i]).decode("cp1252", "ignore") or chr(i) for i in range(256))
_TO_WESTERN = {ord(character): i for i, character in enumerate(_WESTERN)}
# Western words have few accents in a row. These are kana and the common kanji, and Cyrillic words.
_JAPANESE = re.compile(rb"(?:[\0-\x7f]|[\x81-\x98][\x40-\x7e\x80-\xfc])*+")
_JAPANESE_WORD = re.compile(rb"(?:[\x82\x83\x88-\x98][\x40-\x7e\x80-\xfc]){2}|\x83\xca")
_CYRILLIC_WORD = re.compile(rb"(?<![A-Za-z\x80-\xff])[\xc0-\xff]{3,}(?![A-Za-z\x80-\xff])")


def decode(data: bytes) -> str:
    """Decode bytes as UTF-8 if they are that, or else as Japanese, Cyrillic or Western text."""
    with suppress(UnicodeDecodeError):
        return data.decode()
    with suppress(UnicodeDecodeError):  # a field of fixed width may end within a character
        if not (text := codecs.getincrementaldecoder("utf-8")().decode(data)).isascii():
            return text
    with suppress(UnicodeDecodeError):
        if _JAPANESE.fullmatch(data) and _JAPANESE_WORD.search(data):
            return data.decode("cp932")
        if _CYRILLIC_WORD.search(data):
            return data.decode("cp1251")
    return codecs.charmap_decode(data, "strict", _WESTERN)[0]


@lru_cache(maxsize=4096)
def readings(text: str) -> tuple[str, ...]:
    """Return the text itself, and then what its bytes would say in the other code pages."""
    if text.isascii():
        return (text,)
    stored = []
    with suppress(UnicodeEncodeError):
        stored.append(text.translate(_TO_WESTERN).encode("latin-1"))
    for page in ("cp932", "cp1251"):
        with suppress(UnicodeEncodeError):
            stored.append(text.encode(page))
    others = (data.decode(page, "replace") for data in stored for page in ("utf-8", *PAGES))
    return tuple(dict.fromkeys([text, *others]))
