"""The key with which this site signs audit bundles."""

import hashlib
import textwrap

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from django.conf import settings


def signing_key() -> Ed25519PrivateKey:
    """It comes from the secret key, so every server of a site has it, a backup keeps it, and the database does not."""
    derivation = HKDF(SHA256(), length=32, salt=None, info=b"firmload audit bundles")
    return Ed25519PrivateKey.from_private_bytes(derivation.derive(settings.SECRET_KEY.encode()))


def fingerprint(key: Ed25519PublicKey) -> str:
    """The first 128 bits of the key's SHA-256, in groups that a person can compare."""
    return " ".join(textwrap.wrap(hashlib.sha256(key.public_bytes_raw()).hexdigest()[:32], 4))


def site_fingerprint() -> str:
    return fingerprint(signing_key().public_key())


def site_key_text() -> str:
    """The public key as PEM, which allows words before it."""
    pem = signing_key().public_key().public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo).decode()
    return (
        f"{settings.FIRMLOAD_UTILITY} signs its audit bundles with this key.\nFingerprint: {site_fingerprint()}\n{pem}"
    )
