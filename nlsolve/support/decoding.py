"""Files as people have them: compressed, or saved by an editor or a shell in its own encoding."""

import codecs
from pathlib import Path

from nlsolve.errors import ModelError

MAX_BYTES = 2**32  # of a file once decompressed
_GZIP = b"\x1f\x8b"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise ModelError(f"{path} is over the limit of {MAX_BYTES:,} bytes")
        return path.read_bytes()
    except OSError as error:
        raise ModelError(f"cannot read {path}: {error.strerror}") from None


def read_text(path: Path) -> str:
    """The file's text, with newlines as \\n. Bytes that are not UTF-8 become escapes like \\xe9."""
    return decoded(read_bytes(path), path)


def decoded(data: bytes, path: Path) -> str:
    try:
        text = plain_bytes(data).decode(errors="backslashreplace")
    except ModelError as error:
        raise ModelError(f"{path}, {error}") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def plain_bytes(data: bytes) -> bytes:
    """The data decompressed, without a byte-order mark, and in UTF-8 if it was in UTF-16 or 32."""
    if is_compressed(data):
        data = _decompressed(data)
    if encoding := wide_encoding(data):
        try:
            data = data.decode(encoding).encode()
        except UnicodeDecodeError as error:
            raise ModelError(f"byte {error.start}: damaged {encoding[:6].upper()} text") from None
    return data.removeprefix(codecs.BOM_UTF8)


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32 with its byte order, if the data are in one of them."""
    if marked := next((name for mark, name in _MARKS if data.startswith(mark)), None):
        return marked
    if data[1:4:2] == b"\0\0" and all(data[:4:2]):
        return "utf-16-le"
    return "utf-16-be" if data[:4:2] == b"\0\0" and all(data[1:4:2]) else None


def is_compressed(data: bytes) -> bool:
    return data.startswith(_GZIP)


def _decompressed(data: bytes) -> bytes:
    import gzip
    import io
    import zlib

    def stream() -> gzip.GzipFile:
        return gzip.GzipFile(fileobj=io.BytesIO(data))

    try:
        # Deflate shrinks at most 1032-fold. Measure first what might not fit, keeping nothing.
        if 1032 * len(data) > MAX_BYTES and stream().seek(MAX_BYTES + 1) > MAX_BYTES:
            raise ModelError(f"byte 0: decompressed, it is over the limit of {MAX_BYTES:,} bytes")
        return stream().read()
    except EOFError:
        raise ModelError(f"byte {len(data)}: the gzip data end too early") from None
    except (OSError, zlib.error) as error:
        raise ModelError(f"byte 0: damaged gzip data ({error})") from None
