"""An email's bytes (RFC 2045 to 2047). The standard library takes longer to build one than a server does to take it."""

import binascii
from collections.abc import Mapping, Sequence
from email.header import Header
from email.utils import formataddr
from functools import lru_cache

_LONGEST_LINE = 998
_LONGEST_PLAIN_HEADER = 200


def text_part(content_type: str, text: str, *, filename: str = "") -> bytes:
    disposition = f'Content-Disposition: attachment; filename="{filename}"\r\n' if filename else ""
    lines = text.encode().splitlines()
    # With a line break at the end, as the encoder ends its own lines as the text ends its first.
    content, encoding = b"\r\n".join([*lines, b""]), "7bit"
    if not content.isascii() or b"\0" in content or b"=_" in content or max(map(len, lines), default=0) > _LONGEST_LINE:
        content, encoding = binascii.b2a_qp(content), "quoted-printable"
    head = f'Content-Type: {content_type}; charset="utf-8"\r\nContent-Transfer-Encoding: {encoding}\r\n{disposition}'
    return f"{head}\r\n".encode() + content


def multipart(subtype: str, parts: Sequence[bytes]) -> bytes:
    # No text part has `=_` in it, so none can end itself.
    boundary = f"=_{subtype}"
    head = f'Content-Type: multipart/{subtype}; boundary="{boundary}"\r\n\r\n'.encode()
    line = f"--{boundary}".encode()
    return b"".join([head, *(b"%s\r\n%s\r\n" % (line, part) for part in parts), line, b"--\r\n"])


def message(headers: Mapping[str, str], body: bytes) -> bytes:
    """The values must be ASCII, as `words` and `mailbox` give them."""
    head = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
    return f"{head}MIME-Version: 1.0\r\n".encode("ascii") + body


@lru_cache(maxsize=64)
def words(text: str) -> str:
    """For a header such as the subject: on one line, whatever the text has in it."""
    text = " ".join(text.split())
    return text if _is_plain(text) else Header(text, "utf-8").encode(linesep="\r\n")


def mailbox(name: str, address: str) -> str:
    name = " ".join(name.split())
    return formataddr((name, address)) if _is_plain(name) else f"{words(name)} <{address}>"


def _is_plain(text: str) -> bool:
    """With `=?` in it, a reader would take it for an encoded word."""
    return text.isascii() and text.isprintable() and "=?" not in text and len(text) <= _LONGEST_PLAIN_HEADER
