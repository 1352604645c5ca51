"""A text file's encoding: from its byte-order mark, from the config, or from its bytes."""

import codecs
import re

from monitor.config import Config
from monitor.inputs.files.names import meaning, role, turbine_and_meaning
from monitor.inputs.files.notes import Notes
from monitor.inputs.files.table import Source
from monitor.inputs.files.vocabulary import TURBINE_NAME

_SAMPLE_BYTES = 1 << 18
_SAMPLE_CELLS = 300
# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
    "\ufeff".encode("gb18030"): "gb18030",
}
# Python's codec, which for the last three is the superset that Windows writes: the name that users know.
_EAST_ASIAN = {"gb18030": "GB18030", "cp950": "Big5", "cp932": "Shift-JIS", "cp949": "EUC-KR"}
# The national standards put the everyday characters first. Codec: the standard, and the span of their first bytes.
_EVERYDAY = {
    "gb18030": ("gb2312", 0xB0, 0xD7),
    "cp950": ("big5", 0xA4, 0xC6),
    "cp932": ("shift_jis", 0x82, 0x98),
    "cp949": ("euc_kr", 0xB0, 0xC8),
}
# Western text has its accents and signs one at a time, or as two letters (Größe, direção, TENSÃO), or as in "m³ °C".
_WESTERN_RUN = re.compile(rb"[\x80\x85\x91-\x97\x99\x8a\x8c\x8e\x9a\x9c\x9e\xa0-\xff]|[\xdf-\xff]{2}|\xc7[\xc3\xd5]")
_CELL_BREAK = re.compile(rb'[,;\t\r\n"]')  # none of these is ever the second byte of a character


def find_encoding(source: Source, config: Config, notes: Notes) -> str:
    """The codec to read with. Western files get UTF-8, whose reader takes stray bytes as Windows-1252."""
    with source.open() as stream:
        sample = stream.read(_SAMPLE_BYTES)
    for mark, encoding in _MARKS.items():
        if sample.startswith(mark):
            return encoding
    for zeros, encoding in ((sample[1:200:2], "utf-16-le"), (sample[:200:2], "utf-16-be")):
        if zeros.count(0) > len(zeros) * 0.8:
            return encoding
    if config.files.encoding or sample.isascii():
        return config.files.encoding or "utf-8"
    whole_cells = _CELL_BREAK.split(sample)[: -1 if len(sample) == _SAMPLE_BYTES else None]
    cells = [cell for cell in dict.fromkeys(whole_cells) if not cell.isascii()][:_SAMPLE_CELLS]
    if found := _east_asian(cells, config):
        notes.say(source.label, f"not UTF-8, so read as {_EAST_ASIAN[found]} (files.encoding names another)")
    return found or "utf-8"


def _east_asian(cells: list[bytes], config: Config) -> str | None:
    if sum(_decodes(cell, "utf-8") for cell in cells) * 2 > len(cells):
        return None
    text = b"\n".join(cells)
    if all(_WESTERN_RUN.fullmatch(run) for run in re.findall(rb"[\x80-\xff]+", text)):
        # Big5 and Shift-JIS can look so too, but then only a known name tells.
        known = {codec: _known_names(text, codec, config) for codec in ("cp1252", *_EAST_ASIAN)}
        best = max(known, key=known.__getitem__)
        return best if best in _EAST_ASIAN and known[best] > 0 else None
    from charset_normalizer import from_bytes  # most files have no use for it

    possible = [codec for codec in _EAST_ASIAN if _decodes(text, codec)]
    if not possible:
        return None
    ranked = [match.encoding for match in from_bytes(text, cp_isolation=possible, threshold=1.0)]
    ranked += [codec for codec in possible if codec not in ranked]
    # A header is too short for the library's statistics alone, so they settle what the names leave open.
    return max(ranked, key=lambda codec: (_known_names(text, codec, config), _is_everyday(text, codec)))


def _decodes(text: bytes, codec: str) -> bool:
    try:
        text.decode(codec)
    except UnicodeError:
        return False
    return True


def _known_names(text: bytes, codec: str, config: Config) -> int:
    """How many cells are, in this encoding, a column or a turbine that the reader or the config knows."""
    if not _decodes(text, codec):
        return 0
    return sum(
        bool(meaning(name, config.source_names) or role(name) or turbine_and_meaning(name, config.source_names))
        or name in config.turbines
        or bool(re.fullmatch(TURBINE_NAME, name))
        or name in config.status_codes
        for name in text.decode(codec).split("\n")
        if len(name) <= config.limits.name_length
    )


def _is_everyday(text: bytes, codec: str) -> bool:
    """Whether nine in ten letters are everyday ones. Text in the wrong encoding is full of rare characters."""
    standard, lowest, highest = _EVERYDAY[codec]
    letters = [letter for letter in text.decode(codec) if letter.isalpha() and not letter.isascii()]
    everyday = sum(lowest <= letter.encode(standard, "replace")[0] <= highest or letter == "ー" for letter in letters)
    return everyday >= 0.9 * len(letters)
