"""Opens a text file, gzipped or not, in the encoding that it was saved in."""

import codecs
import gzip
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast

import charset_normalizer

from ovl_audit.data.limits import MAX_LINE_BYTES, check_unpacked
from ovl_audit.errors import InputError
from ovl_audit.messages import Note, quoted

_GZIP_MAGIC = b"\x1f\x8b"

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = [*(f"cp{page}" for page in range(1250, 1257)), "cp932", "gbk", "cp949", "cp950"]
# Western European text has few accents in a row, no symbols inside words, and hardly a word of
# accented letters alone. Other code pages, read as cp1252, soon break one of these rules.
_LETTERS = "àáâãäåæçèéêëìíîïñòóôõöøùúûüßœÀÁÂÃÄÅÆÇÈÉÊËÍÎÑÓÔÕÖØÚÜŒ\u2019\u2013\u2014\xa0"
_NOT_WESTERN = re.compile(
    rf"[^\x00-\x7f]{{4}}|[^\x00-\x7f{_LETTERS}€£°µ²³½±§©®™«»¿¡ºª…\u2018\u201c\u201d\xd7]"
    r"|[£³½¿±©®«»][a-zà-ü]{2}|[a-zà-ü][£³½¿±§]\w|Ã[^A-Z]|Â[^A-Za-z]|[Èì][a-z]"
    r"|\b(?![àèéÀÈÉ]\b)[À-ÖØ-öø-ÿ]+\b"
)
# With fewer bytes outside ASCII, the guess of charset_normalizer is offered but not acted on.
_ENOUGH_BYTES = 200
_SAMPLE_BYTES = 1 << 16


@contextmanager
def open_text(path: Path, encoding: str) -> Iterator[IO[str]]:
    """Open a file for the csv module, which handles line ends itself."""
    try:
        with io.TextIOWrapper(_open_bytes(path), encoding, newline="") as stream:
            yield stream
    except UnicodeError:
        raise _undecodable(path, encoding) from None


def find_encoding(path: Path, declared: str | None, notes: list[Note], *, lines: bool) -> str:
    """Choose an encoding, and check the limits on size and, if `lines`, on line length.

    What the file shows (a byte-order mark, valid UTF-8) comes before what is declared, since
    one set of options serves both the reference and the current data.
    """
    encoding = None
    sample = b""
    decoder = codecs.getincrementaldecoder("utf-8")()
    is_utf8 = True
    for number, block in enumerate(_blocks(path, lines)):
        if number == 0:
            encoding = _marked_encoding(block)
        if encoding or (block.isascii() and not decoder.getstate()[0]):
            continue
        try:
            decoder.decode(block, final=len(block) < MAX_LINE_BYTES)
        except UnicodeDecodeError:
            is_utf8 = False
        if not is_utf8 and len(sample) < _SAMPLE_BYTES:
            cells = dict.fromkeys(re.split(rb'[\r\n\t,;"]+', block))
            sample += b" ".join(cell for cell in cells if not cell.isascii()) + b" "
    if encoding or is_utf8:
        return encoding or "utf-8"
    return declared or _code_page(path, sample[:_SAMPLE_BYTES].rpartition(b" ")[0], notes)


def _undecodable(path: Path, encoding: str, advice: str = "") -> InputError:
    """Describe the first line that an encoding cannot read."""
    with io.TextIOWrapper(_open_bytes(path), encoding, errors="replace") as stream:
        found = (
            (number, re.search(r"[^\t,;\n]{0,20}\ufffd[^\t,;\n]{0,20}", line))
            for number, line in enumerate(stream, 1)
            if "\ufffd" in line
        )
        number, match = next(found, (1, None))
    return InputError(
        f"line {number} is not valid {encoding}: {quoted(match[0] if match else '')}. "
        f"Save the file as UTF-8, or set the read option encoding{advice}."
    )


def _open_bytes(path: Path) -> IO[bytes]:
    with path.open("rb") as stream:
        is_packed = stream.read(2) == _GZIP_MAGIC
    return cast("IO[bytes]", gzip.open(path)) if is_packed else path.open("rb")


def _blocks(path: Path, lines: bool) -> Iterator[bytes]:
    with _open_bytes(path) as stream:
        file = getattr(stream, "fileobj", stream)
        while block := stream.read(MAX_LINE_BYTES):
            check_unpacked(stream.tell(), file.tell())
            if lines and len(block) == MAX_LINE_BYTES and b"\n" not in block and b"\r" not in block:
                raise InputError(f"a line is over the limit of {MAX_LINE_BYTES >> 20} MiB.")
            yield block


def _marked_encoding(head: bytes) -> str | None:
    if marked := next((name for mark, name in _MARKS.items() if head.startswith(mark)), None):
        return marked
    head = head[:4096]
    even, odd = (head[start::2].count(0) * 2 / len(head) for start in (0, 1))
    if max(even, odd) > 0.5 and min(even, odd) < 0.05:
        return "utf-16-be" if even > odd else "utf-16-le"
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", head)) > max(8, len(head) / 20):
        raise InputError("it holds binary data, not text.")
    return None


def _code_page(path: Path, sample: bytes, notes: list[Note]) -> str:
    western = sample.decode("cp1252", errors="replace")
    best = charset_normalizer.from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    accented = len(sample) - len(sample.decode("ascii", errors="ignore"))
    if not _NOT_WESTERN.search(western):
        encoding = "cp1252"
    elif best and accented >= max(_ENOUGH_BYTES, len(sample) / 2) and best.coherence >= 0.3:
        encoding = best.encoding
    else:
        guess = f", such as {best.encoding}" if best else ""
        raise _undecodable(path, "utf-8", guess)
    notes.append(
        Note(
            "encoding_guessed",
            f"it is not UTF-8 and was read as {encoding}",
            values=(quoted(sample.decode(encoding)),),
            values_title="That gives",
            advice="If that is wrong, set the read option encoding.",
        )
    )
    return encoding
