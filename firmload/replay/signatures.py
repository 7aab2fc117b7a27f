"""A bundle's signature: its files' hashes, signed with Ed25519. `sha256sum` and `openssl` can check it too."""

import hashlib
import re
from dataclasses import dataclass, field
from pathlib import Path

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
from cryptography.hazmat.primitives.serialization import load_pem_public_key

from billing.signing import fingerprint, signing_key, site_key_text

SUMS, SIGNATURE, SIGNER = "SHA256SUMS", "SHA256SUMS.sig", "signer.pem"
_LEFT_BY_FILE_MANAGERS = {".DS_Store", "Thumbs.db", "desktop.ini"}


def sign(folder: Path) -> None:
    (folder / SIGNER).write_bytes(site_key_text().encode())
    sums = "".join(f"{digest}  {name}\n" for name, digest in _hashes(folder).items()).encode()
    (folder / SUMS).write_bytes(sums)
    (folder / SIGNATURE).write_bytes(signing_key().sign(sums))


@dataclass(frozen=True)
class Signature:
    signer: str = ""
    """The fingerprint of the key that signed it. Empty for a bundle that is unsigned, or whose signature is bad."""
    faults: list[str] = field(default_factory=list)


def check_signature(folder: Path, *, signed_by: str = "") -> Signature:
    """`signed_by` is what the case itself says, so that deleting the signature does not pass for never having one."""
    lacking = [name for name in (SUMS, SIGNATURE, SIGNER) if not (folder / name).is_file()]
    if lacking:
        is_unsigned = SIGNATURE in lacking and SIGNER in lacking and not signed_by
        return Signature(faults=[] if is_unsigned else [f"It was signed, but {name} is missing." for name in lacking])
    sums = (folder / SUMS).read_bytes()
    try:
        key = public_key((folder / SIGNER).read_bytes())
        key.verify((folder / SIGNATURE).read_bytes(), sums)
    except (InvalidSignature, ValueError):
        return Signature(faults=[f"The signature does not match: {SUMS}, {SIGNATURE} or {SIGNER} was altered."])
    signed = {name: digest for digest, name in re.findall(r"(?m)^(\w+)  (.+)$", sums.decode(errors="replace"))}
    found = _hashes(folder)
    faults = [
        f"{name} {'was added' if name not in signed else 'is missing' if name not in found else 'was altered'}."
        for name in sorted(signed | found)
        if signed.get(name) != found.get(name)
    ]
    if signed_by and signed_by != fingerprint(key):
        faults.append(f"It was first signed by {signed_by}, and has been signed again with another key.")
    return Signature(fingerprint(key), faults)


def public_key(pem: bytes) -> Ed25519PublicKey:
    """Raises `ValueError`."""
    try:
        key = load_pem_public_key(pem)
    except UnsupportedAlgorithm:
        key = None
    if not isinstance(key, Ed25519PublicKey):
        raise ValueError("not an Ed25519 key")
    return key


def _hashes(folder: Path) -> dict[str, str]:
    paths = (path for path in sorted(folder.rglob("*")) if path.is_file() and path.name not in _LEFT_BY_FILE_MANAGERS)
    named = {path.relative_to(folder).as_posix(): path for path in paths}
    return {
        name: hashlib.sha256(path.read_bytes()).hexdigest()
        for name, path in named.items()
        if name not in (SUMS, SIGNATURE)
    }
