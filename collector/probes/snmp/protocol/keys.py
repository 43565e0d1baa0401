"""A user's keys for one SNMPv3 engine: digests and ciphers (RFC 3414, 3826, 7860). No I/O.

pysnmp derives the privacy keys and does DES. Its AES would cost more than all the rest of a poll, so AES goes
straight to `cryptography`. Setting up an OpenSSL context costs more than using it on one message, so the HMAC
and AES are built from parts that are set up once. Tests hold both to the libraries.
"""

import functools
import hashlib
import itertools
import secrets
import struct

import pysnmp.proto.secmod.rfc3414.service  # noqa: F401  Before the ciphers, whose imports are circular.
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms
from cryptography.hazmat.primitives.ciphers.modes import ECB
from pyasn1.type.univ import OctetString
from pysnmp.proto.error import StatusInformation
from pysnmp.proto.secmod.eso.priv import aes192, aes256, des3
from pysnmp.proto.secmod.rfc3414.auth.hmacmd5 import HmacMd5
from pysnmp.proto.secmod.rfc3414.auth.hmacsha import HmacSha
from pysnmp.proto.secmod.rfc3414.priv.des import Des
from pysnmp.proto.secmod.rfc3826.priv.aes import Aes
from pysnmp.proto.secmod.rfc7860.auth.hmacsha2 import HmacSha2

from collector.probes.snmp.protocol.ber import MalformedError

try:
    from cryptography.hazmat.decrepit.ciphers.modes import CFB
except ImportError:  # Older releases have it here.
    from cryptography.hazmat.primitives.ciphers.modes import CFB

HASHES = {  # Each one's identifier, and the bytes of its digest that are sent.
    "md5": (HmacMd5.SERVICE_ID, 12),
    "sha1": (HmacSha.SERVICE_ID, 12),
    "sha224": (HmacSha2.SHA224_SERVICE_ID, 16),
    "sha256": (HmacSha2.SHA256_SERVICE_ID, 24),
    "sha384": (HmacSha2.SAH384_SERVICE_ID, 32),
    "sha512": (HmacSha2.SHA512_SERVICE_ID, 48),
}
CIPHERS = {
    "des": Des(),
    "3des": des3.Des3(),
    "aes": Aes(),
    "aes192": aes192.AesBlumenthal192(),
    "aes256": aes256.AesBlumenthal256(),
    "aes192c": aes192.Aes192(),
    "aes256c": aes256.Aes256(),
}
_MEGABYTE = 1 << 20
_32_BITS = 2**32 - 1
_pack_clock = struct.Struct("!II").pack
_SALT_BYTES, _AES_BLOCK_BYTES = 8, 16
_INNER_PAD, _OUTER_PAD = (bytes(byte ^ pad for byte in range(256)) for pad in (0x36, 0x5C))
_salts = itertools.count(secrets.randbits(63))


@functools.lru_cache(256)
def master_key(hash_name: str, password: bytes) -> bytes:
    return hashlib.new(hash_name, (password * (_MEGABYTE // len(password) + 1))[:_MEGABYTE]).digest()


class Keys:
    """Master keys, localised to one engine."""

    def __init__(
        self, engine_id: bytes, hash_name: str, auth: bytes, cipher_name: str, privacy: bytes
    ) -> None:
        self.engine_id, self._hash = engine_id, getattr(hashlib, hash_name)
        hash_id, self.digest_bytes = HASHES[hash_name]
        localised = self._hash(auth + engine_id + auth)
        key = localised.digest().ljust(localised.block_size, b"\0")
        self._inner, self._outer = key.translate(_INNER_PAD), key.translate(_OUTER_PAD)
        if cipher_name:
            self._cipher = CIPHERS[cipher_name]
            self._privacy = self._cipher.localize_key(hash_id, privacy, OctetString(engine_id))
            self._aes = algorithms.AES(bytes(self._privacy)) if cipher_name.startswith("aes") else None
            if self._aes:
                self._encrypt_blocks = Cipher(self._aes, ECB()).encryptor().update
                self._last_block = bytes(_AES_BLOCK_BYTES)
                self._encrypt_on = Cipher(self._aes, CFB(self._last_block)).encryptor().update

    def digest(self, datagram: bytes) -> bytes:
        """RFC 2104's HMAC, cut short."""
        digest: bytes = self._hash(self._outer + self._hash(self._inner + datagram).digest()).digest()
        return digest[: self.digest_bytes]

    def encrypt(self, plain: bytes, boots: int, time: int) -> tuple[bytes, bytes]:
        """The ciphertext and its salt."""
        if self._aes:
            salt = next(_salts).to_bytes(_SALT_BYTES)
            vector = _pack_clock(boots & _32_BITS, time & _32_BITS) + salt
            # CFB's only state is its last block of ciphertext. So a lead block that encrypts to the message's
            # initialisation vector starts the one stream afresh. That block is not sent.
            lead = int.from_bytes(vector) ^ int.from_bytes(self._encrypt_blocks(self._last_block))
            padding = bytes(-len(plain) % _AES_BLOCK_BYTES)
            stream = self._encrypt_on(lead.to_bytes(_AES_BLOCK_BYTES) + plain + padding)
            self._last_block = stream[-_AES_BLOCK_BYTES:]
            return stream[_AES_BLOCK_BYTES : _AES_BLOCK_BYTES + len(plain)], salt
        secret, salt = self._cipher.encrypt_data(self._privacy, (boots, time, None), plain)
        return bytes(secret), bytes(salt)

    def decrypt(self, secret: bytes, boots: int, time: int, salt: bytes) -> bytes:
        if len(salt) != _SALT_BYTES:
            raise MalformedError
        if self._aes:
            # In CFB mode, a block is masked by the encryption of the block before it (RFC 3826, 3.1.4).
            size, chain = len(secret), _pack_clock(boots & _32_BITS, time & _32_BITS) + salt + secret
            mask = self._encrypt_blocks(chain[: size + -size % _AES_BLOCK_BYTES])[:size]
            return (int.from_bytes(secret) ^ int.from_bytes(mask)).to_bytes(size)
        try:
            clock = boots, time, OctetString(salt)
            return bytes(self._cipher.decrypt_data(self._privacy, clock, OctetString(secret)))
        except StatusInformation:
            raise MalformedError from None
