"""Formats that are not read, told by their first bytes, for a refusal to name."""

import re

_UNPACK, _CONVERT = "unpack it first", "save the table as CSV, ECSV, FITS or Parquet"
_FORMATS = [
    (rb"BZh[1-9]1AY", "compressed with bzip2", _UNPACK),
    (rb"\xfd7zXZ", "compressed with xz", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", _UNPACK),
    (rb"\x1f\x9d", "compressed with compress", _UNPACK),
    (rb"7z\xbc\xaf|Rar!\x1a", "a 7z or RAR archive", _UNPACK),
    (rb"(?s).{257}ustar[\0 ]", "a tar archive", _UNPACK),
    (rb"(?s)PK\x03\x04.{26}[^/\0]+?\.npy", "NumPy's npz", _CONVERT),
    (rb"(?s)PK\x03\x04.{26}mimetype", "an OpenDocument file", _CONVERT),
    (rb"\x93NUMPY", "NumPy's npy", _CONVERT),
    (rb"\x80[\x02-\x05]", "a Python pickle", _CONVERT),
    (rb"ARROW1|FEA1", "Arrow or Feather", _CONVERT),
    (rb"Obj\x01", "Avro", _CONVERT),
    (rb"CDF[\x01\x02\x05]|\xcd\xf3\0\x01", "netCDF or CDF", _CONVERT),
    (rb"SQLite format 3", "an SQLite database", _CONVERT),
    (rb"MATLAB 5", "a MATLAB 5 file", _CONVERT),
    (rb"SR\0[\x04\x06]", "an IDL save file", _CONVERT),
    (rb"#ASDF ", "ASDF", _CONVERT),
    (rb"%PDF-", "a PDF document", _CONVERT),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "an image", _CONVERT),
    (rb"(?i)(?:\xef\xbb\xbf)?\s*<(?:!doctype html|html|table)", "HTML", _CONVERT),
    (rb"(?:\xef\xbb\xbf)?\s*<\?xml", "XML, and no VOTable", _CONVERT),
    (
        rb'(?:\xef\xbb\xbf)?\s*(?:(?:\[\s*)?\{\s*"[^"\n]*"\s*:|\[\s*\[)',
        "JSON",
        _CONVERT,
    ),
]


def refuse_unread_format(data: bytes) -> None:
    """Raise an error that names the format, if it is one that is known and not read."""
    found = [each[1:] for each in _FORMATS if re.match(each[0], data[:4000])]
    for name, advice in found:
        raise ValueError(f"this is {name}, a format that is not read; {advice}")
