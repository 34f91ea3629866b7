"""Reading text files, with detection of their encoding."""

import codecs
import os
import re
import unicodedata
import warnings
from pathlib import Path

from charset_normalizer import from_bytes

from marketsim.model.errors import InputError, InputWarning, suggest

MAX_BYTES = 200_000_000
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Patterns that appear when other alphabets are misread as Windows-1252, and the code pages to try.
_OTHER_CODE_PAGES = {
    r"[^\x00-\x7f\xa0]{4}": ["cp1251", "cp1253", "cp932", "cp949", "gbk"],
    r"\ufffd|[£¥¹³¿¯±][a-zà-ÿ]{2}|[a-zà-ÿ]Ÿ": ["cp1250", "cp1252", "cp1254", "cp1257"],
}
_BINARY_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1", b"\x1f\x8b")


def read_text(path: Path, max_bytes: int = MAX_BYTES) -> str:
    """Read a text file of at most `max_bytes`, detecting its encoding."""
    return text_of(read_bytes(path, max_bytes), path)


def read_bytes(path: Path, max_bytes: int = MAX_BYTES) -> bytes:
    """Read a file, raising InputError if it is missing, unreadable or above `max_bytes`."""
    try:
        if not path.is_file():
            raise InputError(f"{path}: {_why_missing(path)}")
        if path.stat().st_size > max_bytes:
            raise InputError(f"{path}: the file is larger than the limit of {max_bytes / 1e6:g} MB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def text_of(raw: bytes, path: Path, encoding: str | None = None) -> str:
    """Decode a file's bytes, and normalise line endings and non-breaking spaces.

    Without `encoding` or a byte order mark, UTF-8 is tried first. Any other encoding is a guess,
    and gives a warning.
    """
    if raw.startswith(_BINARY_SIGNATURES):
        raise InputError(f"{path}: this is not a text file; if it is compressed, unpack it")
    text = _decode(raw, path, encoding).lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")


def composed(text: str) -> str:
    """Join each letter to its accents (Unicode NFC), so that names that look equal are equal."""
    return unicodedata.normalize("NFC", text)


def file_in(folder: Path, name: str) -> Path:
    """Return a named file's path, allowing for Windows separators and for decomposed accents."""
    spellings: tuple[str, ...] = (name, name.replace("\\", "/"))
    spellings += tuple(unicodedata.normalize("NFD", spelling) for spelling in spellings)
    paths = [folder / Path(spelling).expanduser() for spelling in spellings]
    return next((path for path in paths if os.path.lexists(path)), paths[1])


def _decode(raw: bytes, path: Path, encoding: str | None) -> str:
    marked = [name for mark, name in _BYTE_ORDER_MARKS if raw.startswith(mark)]
    is_wide = b"\x00" in raw[:200] and not (encoding or marked)
    try:
        if not is_wide:
            return raw.decode(encoding or (*marked, "utf-8")[0])
    except LookupError:
        raise InputError(f"{path}: '{encoding}' is not an encoding; write it like cp1250") from None
    except UnicodeDecodeError as error:
        kept, lost = (
            len(raw.decode("utf-8", how).encode("ascii", "replace"))
            for how in ("ignore", "replace")
        )
        is_mostly_utf8 = kept - len(raw.decode("ascii", "ignore")) > lost - kept
        if encoding or marked or is_mostly_utf8:
            line = raw.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{path}, line {line}: this line has a byte that is not {error.encoding}"
            ) from None
    # A short text fits many code pages, so assume the commonest unless the result looks garbled.
    text = raw.decode("cp1252", "replace")
    others = next(
        (pages for sign, pages in _OTHER_CODE_PAGES.items() if re.search(sign, text)), None
    )
    if not (is_wide or others):
        return _warn_of_guess(text, "Windows-1252", path)
    if (guess := from_bytes(raw, cp_isolation=None if is_wide else others).best()) is None:
        raise InputError(f"{path}: the encoding is not recognised; save the file as UTF-8")
    return _warn_of_guess(str(guess), guess.encoding, path)


def _warn_of_guess(text: str, encoding: str, path: Path) -> str:
    advice = "if names look wrong, save it as UTF-8, or give a table's `encoding`"
    warnings.warn(f"{path}: read as {encoding}; {advice}", InputWarning, stacklevel=1)
    return text


def _why_missing(path: Path) -> str:
    if path.is_dir():
        return "this is a folder, not a file"
    siblings = [p.name for p in path.parent.glob("*")] if path.parent.is_dir() else []
    hint = suggest(path.name, siblings)
    return f"no such file; {hint}" if hint.endswith("?") else "no such file"
