"""From a user's file to text: the size limits and the encodings that every reader shares."""

import codecs
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from jitney._support.files import PathLike
from jitney._support.overwriting import Overwrite, note_input
from jitney._support.text import quoted
from jitney.errors import InputError, warn

MOST_BYTES = 1_000_000_000
MOST_UNPACKED_BYTES = 2_000_000_000
MOST_ROWS = 5_000_000
MOST_CELLS = 100_000_000
MOST_NESTING = 50
#: A table's header is looked for among this many rows.
HEADER_ROWS = 100

#: Real tables pack about tenfold. A large archive that packs far better holds padding, not data.
MOST_PACKING, _LARGE_ARCHIVE = 200, 50_000_000

_CHUNK = 1 << 24
_MARKS = (  # UTF-32 first: its little-endian mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_LATIN_PAGES = ("cp1250", "cp1252", "cp1254", "cp1257", "cp1258")
_OTHER_PAGES = ("cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "big5")
# What Western European text has beyond ASCII: its letters, currency signs and punctuation.
_WESTERN = re.compile(r"(?:[\x00-\x7f\xa0À-ÏÑ-ÖØ-Üß-ïñ-öø-üœŒšŠžŽ€–—‘’“”…°ºª·]|[£¥¢](?![^\W\d]))*+")
_FIELD = re.compile(r'[^,;\t\r\n"]+')


@contextmanager
def naming(label: object) -> Iterator[None]:
    """Put a file's name before the message of any InputError raised in the block."""
    try:
        yield
    except Overwrite:
        raise
    except InputError as error:
        raise type(error)(f"{label}: {error}") from None


def check_size(count: int, most: int, what: str) -> None:
    """Refuse what is past a limit."""
    if count > most:
        raise InputError(f"it is past the limit of {most:,} {what}. Check that it is the right file.")


def read_bytes(path: PathLike) -> bytes:
    """The content of a file or a pipe."""
    note_input(path)
    try:
        with open(path, "rb") as file:
            if file.seekable():
                check_size(file.seek(0, 2), MOST_BYTES, "bytes")
                file.seek(0)
            chunks: list[bytes] = []
            while chunk := file.read(_CHUNK):
                chunks.append(chunk)
                check_size(sum(map(len, chunks)), MOST_BYTES, "bytes")
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror or error}.") from None
    return b"".join(chunks)


def check_archive(archive: zipfile.ZipFile) -> None:
    """Refuse an archive that unpacks to too much. zipfile never reads past the sizes stated here."""
    unpacked = sum(member.file_size for member in archive.infolist())
    check_size(unpacked, MOST_UNPACKED_BYTES, "bytes unpacked")
    for member in archive.infolist():
        if member.file_size > _LARGE_ARCHIVE:
            packing = member.file_size // max(member.compress_size, 1)
            check_size(packing, MOST_PACKING, "bytes unpacked for each byte packed")


def decode(data: bytes, label: object, encoding: str | None = None) -> str:
    """The text of a file: by its byte-order mark, else by `encoding`, else as UTF-8 or a guessed code page."""
    known = next((name for mark, name in _MARKS if data.startswith(mark)), encoding) or _unmarked_utf16(data)
    try:
        text = data.decode(known or "utf-8")
    except UnicodeDecodeError as error:
        if known or _mostly_utf8(data):
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"line {line} is not valid {known or 'utf-8'} (byte 0x{data[error.start]:02x}). "
                "Type it again, or save the file as UTF-8."
            ) from None
        text = _from_code_page(data, label)
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding {quoted(encoding)}. Use a name such as cp1252.") from None
    text = text.lstrip("\ufeff").rstrip("\x1a")  # DOS programs end a file with Ctrl-Z
    if not text or text.isspace():
        raise InputError("the file is empty.")
    return text


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) <= len(head) // 4 or 4 * min(even, odd) > max(even, odd):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _mostly_utf8(data: bytes) -> bool:
    """Whether this is UTF-8 with a few damaged bytes, which a code page would garble throughout."""
    beyond_ascii = re.sub(r"[\x00-\x7f]+", "", data[:_CHUNK].decode("utf-8", "replace"))
    return 2 * beyond_ascii.count("\ufffd") <= len(beyond_ascii)


def _from_code_page(data: bytes, label: object) -> str:
    import chardet

    if b"\0" in data[:4096]:
        raise InputError("it is not a text file. Give a JSON, CSV, TSV or xlsx file.")
    fields = dict.fromkeys(_FIELD.findall(data[:_CHUNK].decode("latin-1")))
    sample = " ".join(field for field in fields if not field.isascii()).encode("latin-1")[:20_000]
    page = chardet.detect(sample, include_encodings=_LATIN_PAGES + _OTHER_PAGES)["encoding"] or "cp1252"
    page = codecs.lookup(page).name
    # A few accented names fit several code pages equally well, and the Western one is by far the commonest.
    western = sample.decode("cp1252", "replace")
    if _WESTERN.fullmatch(western) and (page in _LATIN_PAGES or not re.search(r"[À-ÿ]{2}", western)):
        page = "cp1252"
    try:
        text = data.decode(page)
    except UnicodeDecodeError:
        raise InputError("its encoding is unknown. Save it as UTF-8, or give --encoding.") from None
    example = next((field[0] for field in _FIELD.finditer(text) if not field[0].isascii()), "")
    warn(
        f"{label} is not UTF-8, so it was read as {page}, which gives {quoted(example, 40)}. "
        "If that looks wrong, give --encoding."
    )
    return text
