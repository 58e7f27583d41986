"""Files as people have them: compressed, or saved by an editor or a shell in its own encoding."""

import codecs
from pathlib import Path

from nlsolve.errors import ModelError

MAX_BYTES = 2**32  # of a file once decompressed
_GZIP = b"\x1f\x8b"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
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
    data = read_bytes(path)
    try:
        text = plain_bytes(data).decode(errors="backslashreplace")
    except ModelError as error:
        raise ModelError(f"{path}, {error}") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def plain_bytes(data: bytes) -> bytes:
    """The data decompressed, without a byte-order mark, and in UTF-8 if it was in UTF-16 or 32."""
    if data.startswith(_GZIP):
        data = _decompressed(data)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[1:4:2] == b"\0\0" and all(data[:4:2]):
        encoding = "utf-16-le"
    elif encoding is None and data[:4:2] == b"\0\0" and all(data[1:4:2]):
        encoding = "utf-16-be"
    if encoding:
        try:
            data = data.decode(encoding).encode()
        except UnicodeDecodeError as error:
            raise ModelError(f"byte {error.start}: damaged {encoding.upper()} text") from None
    return data.removeprefix(codecs.BOM_UTF8)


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
