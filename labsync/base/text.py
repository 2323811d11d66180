"""The one place where a user's text file is decoded."""

import codecs
from collections.abc import Iterator
from pathlib import Path

from labsync.base.encodings import detect_encoding
from labsync.base.errors import InputError


def utf8_chunks(path: Path, codec: str, size: int) -> Iterator[tuple[bytes, int]]:
    """A file of any size as UTF-8, with the bytes read so far. A byte that is not text becomes
    U+FFFD, which is no number."""
    decoder = codecs.getincrementaldecoder(codec)("replace")
    keeps_ascii = not codec.startswith(("utf-16", "utf-32"))
    try:
        with path.open("rb") as file:
            while chunk := file.read(size):
                if not (keeps_ascii and chunk.isascii() and not decoder.getstate()[0]):
                    # Joined files keep their byte-order marks.
                    chunk = decoder.decode(chunk).replace("\ufeff", "").encode(errors="replace")
                yield chunk, file.tell()
            yield decoder.decode(b"", final=True).encode(errors="replace"), file.tell()
    except OSError as error:
        raise unreadable(path, error) from error


def unreadable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be read ({error.strerror}). Check its path and its rights.")


def read_text(path: Path, *, max_bytes: int, remarks: list[str] | None = None) -> str:
    """Read a small text file in any common encoding, with its line endings made `\\n`.

    If the encoding had to be guessed, a sentence that says so is added to `remarks`.
    """
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise unreadable(path, error) from error
    if len(data) > max_bytes:
        raise InputError(
            f"{path}: larger than the limit of {max_bytes / 1e6:g} MB. Is it the right file?"
        )
    encoding = detect_encoding(data)
    try:
        text = data.decode(encoding.codec, "replace" if encoding.codec == "utf-8" else "strict")
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: byte {error.start} is not text. Save it as UTF-8.") from error
    if encoding.remark and remarks is not None:
        remarks.append(f"{path.name}: {encoding.remark}")
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
