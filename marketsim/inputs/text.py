"""Text files, in the encodings that people's tools write."""

import codecs
import warnings
from pathlib import Path

from charset_normalizer import from_bytes

from marketsim.model.errors import InputError, InputWarning, suggest

MOST_BYTES = 200_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1", b"\x1f\x8b")


def read_text(path: Path, most_bytes: int = MOST_BYTES) -> str:
    return text_of(read_bytes(path, most_bytes), path)


def read_bytes(path: Path, most_bytes: int = MOST_BYTES) -> bytes:
    try:
        if not path.is_file():
            raise InputError(f"{path}: {_why_missing(path)}")
        if path.stat().st_size > most_bytes:
            raise InputError(f"{path}: it is larger than the limit of {most_bytes / 1e6:g} MB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def text_of(raw: bytes, path: Path) -> str:
    if raw.startswith(_NOT_TEXT):
        raise InputError(f"{path}: this is not a text file; if it is compressed, unpack it")
    text = _decode(raw, path).lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")


def _decode(raw: bytes, path: Path) -> str:
    marked = [encoding for mark, encoding in _MARKS if raw.startswith(mark)]
    # Short texts fit many code pages, so the commonest one is tried before any guess.
    for encoding in marked or (() if b"\x00" in raw[:200] else ("utf-8", "cp1252")):
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        return _guessed(text, "Windows-1252", path) if encoding == "cp1252" else text
    if (guess := from_bytes(raw).best()) is None:
        raise InputError(f"{path}: its encoding is not one that can be read; save it as UTF-8")
    return _guessed(str(guess), guess.encoding, path)


def _guessed(text: str, encoding: str, path: Path) -> str:
    advice = "if names look wrong, save it as UTF-8"
    warnings.warn(f"{path}: read as {encoding}; {advice}", InputWarning, stacklevel=1)
    return text


def _why_missing(path: Path) -> str:
    if path.is_dir():
        return "this is a folder, not a file"
    siblings = [p.name for p in path.parent.glob("*")] if path.parent.is_dir() else []
    hint = suggest(path.name, siblings)
    return f"no such file; {hint}" if hint.endswith("?") else "no such file"
