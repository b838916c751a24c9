"""Bytes to lines of text."""

import math

from charset_normalizer import CharsetMatch, from_bytes

LONGEST_LINE = 100_000
# A table of numbers has too few letters to tell one code page from another.
_GUESSED = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]


def _doubt(match: CharsetMatch) -> tuple[bool, bool]:
    """Text has no NULs, and is never valid UTF-8 by chance, however odd it looks."""
    return "\x00" in str(match), match.encoding != "utf_8"


def decode_lines(data: bytes, encoding: str | None) -> tuple[list[str], bool]:
    """The lines, and whether their encoding is only a guess."""
    tried = [encoding] if encoding else _GUESSED
    # Numbers and punctuation are no sign of a wrong guess here, however many.
    matches = from_bytes(data, cp_isolation=tried, threshold=math.inf)
    match = min(matches, key=_doubt, default=None)
    if match is None:
        raise ValueError(f"this is not text in the encoding {' or '.join(tried)}")
    text = str(match)
    guessed = not (encoding or match.encoding.startswith("utf"))
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise ValueError(
            f"line {line} has a NUL byte: this is not a format that can be read"
        )
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    if (longest := max(map(len, lines))) > LONGEST_LINE:
        raise ValueError(
            f"line {list(map(len, lines)).index(longest) + 1} has {longest:,} "
            f"characters; the most is {LONGEST_LINE:,}. Each row needs its own line"
        )
    return lines, guessed
