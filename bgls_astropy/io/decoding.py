"""Bytes to lines of text."""

import codecs

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
LONGEST_LINE = 100_000


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte.
    even, odd = data[:2000:2], data[1:2000:2]
    if odd.count(0) > len(odd) / 2 and not even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and not odd.count(0):
        return "utf-16-be"
    return None


def decode_lines(data: bytes, encoding: str | None) -> tuple[list[str], bool]:
    """The lines, and whether their encoding is only a guess."""
    encoding = encoding or _marked_encoding(data)
    guessed = False
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(
            f"encoding={encoding!r} is not a known text encoding"
        ) from None
    except UnicodeDecodeError as problem:
        if encoding:
            raise ValueError(f"this is not {encoding} text: {problem}") from None
        # Digits are the same in every code page, and escapes keep labels distinct.
        text, guessed = data.decode("cp1252", "backslashreplace"), True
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
