"""SNMPv3 messages under the user-based security model (RFC 3412, 3414), with pysnmp's algorithms. No I/O.

pysnmp's own engine keeps users and clocks in one table by engine ID. There, two agents with one ID disturb
each other and a rebooted agent is refused for five minutes. Here that state belongs to each agent.
"""

import functools
import hashlib
import hmac
from dataclasses import dataclass, replace

import pysnmp.proto.secmod.rfc3414.service as usm_service  # Before the ciphers, whose imports are circular.
from pyasn1.codec.ber import decoder, encoder
from pyasn1.type.univ import OctetString
from pysnmp.proto.mpmod.rfc3412 import ScopedPDU, SNMPv3Message
from pysnmp.proto.secmod.eso.priv import aes192, aes256, des3
from pysnmp.proto.secmod.rfc3414.auth.hmacmd5 import HmacMd5
from pysnmp.proto.secmod.rfc3414.auth.hmacsha import HmacSha
from pysnmp.proto.secmod.rfc3414.priv.des import Des
from pysnmp.proto.secmod.rfc3826.priv.aes import Aes
from pysnmp.proto.secmod.rfc7860.auth.hmacsha2 import HmacSha2

from collector.agents import Agent
from collector.snmp.message import Asn1, MalformedError, Pdu, decoding, read_pdu

LARGEST_MESSAGE_BYTES = 16384
TIME_WINDOW_SECONDS = 150
AUTH, PRIVACY, REPORTABLE = 1, 2, 4
NOT_IN_TIME_WINDOW = "1.3.6.1.6.3.15.1.1.2.0"
UNKNOWN_ENGINE_ID = "1.3.6.1.6.3.15.1.1.4.0"

_USM = 3
_MEGABYTE = 1 << 20
_HASHES = {  # Each one's identifier, and the bytes of its digest that are sent.
    "md5": (HmacMd5.SERVICE_ID, 12),
    "sha1": (HmacSha.SERVICE_ID, 12),
    "sha224": (HmacSha2.SHA224_SERVICE_ID, 16),
    "sha256": (HmacSha2.SHA256_SERVICE_ID, 24),
    "sha384": (HmacSha2.SAH384_SERVICE_ID, 32),
    "sha512": (HmacSha2.SHA512_SERVICE_ID, 48),
}
_CIPHERS = {
    "des": Des(),
    "3des": des3.Des3(),
    "aes": Aes(),
    "aes192": aes192.AesBlumenthal192(),
    "aes256": aes256.AesBlumenthal256(),
    "aes192c": aes192.Aes192(),
    "aes256c": aes256.Aes256(),
}


class UnauthenticError(Exception):
    """The message was not made with this user's keys."""


@dataclass(frozen=True, slots=True)
class Engine:
    """The authoritative engine, and its clock."""

    id: bytes = b""
    boots: int = 0
    time: int = 0


@dataclass(frozen=True, slots=True)
class Envelope:
    """A received message whose claims are not yet checked."""

    datagram: bytes
    message_id: int
    flags: int
    engine: Engine
    user: bytes
    digest: bytes
    salt: bytes
    content: Pdu | bytes


def _read_scoped(scoped: Asn1) -> Pdu:
    return replace(
        read_pdu(scoped["data"]), scope=(bytes(scoped["contextEngineId"]), bytes(scoped["contextName"]))
    )


def decode(datagram: bytes) -> Envelope:
    with decoding():
        message, _ = decoder.decode(datagram, asn1Spec=SNMPv3Message())
        header, data = message["msgGlobalData"], message["msgData"]
        usm, _ = decoder.decode(
            bytes(message["msgSecurityParameters"]), asn1Spec=usm_service.UsmSecurityParameters()
        )
        flags = header["msgFlags"][0]
        return Envelope(
            datagram,
            int(header["msgID"]),
            flags,
            Engine(bytes(usm[0]), int(usm[1]), int(usm[2])),
            user=bytes(usm[3]),
            digest=bytes(usm[4]),
            salt=bytes(usm[5]),
            content=bytes(data.getComponent()) if flags & PRIVACY else _read_scoped(data.getComponent()),
        )


@functools.lru_cache(256)
def _master_key(hash_name: str, password: bytes) -> bytes:
    return hashlib.new(hash_name, (password * (_MEGABYTE // len(password) + 1))[:_MEGABYTE]).digest()


class User:
    """An agent's credentials. Without an agent, the nameless user who discovers an engine."""

    def __init__(self, agent: Agent | None = None) -> None:
        self.name = self.context = self.auth_key = self.privacy_key = b""
        self.hash_name = self.cipher_name = ""
        self.level = 0
        self._localised: tuple[bytes, bytes, Asn1] | None = None
        if agent and agent.user:
            self.name, self.context = agent.user.encode(), agent.context.encode()
        if agent and agent.auth:
            self.level |= AUTH
            self.hash_name = "sha1" if agent.auth.protocol == "sha" else agent.auth.protocol
            self.auth_key = _master_key(self.hash_name, agent.auth.password.reveal().encode())
        if agent and agent.privacy:
            self.level |= PRIVACY
            self.cipher_name = "aes" if agent.privacy.protocol == "aes128" else agent.privacy.protocol
            self.privacy_key = _master_key(self.hash_name, agent.privacy.password.reveal().encode())

    def _keys(self, engine: Engine) -> tuple[bytes, Asn1]:
        if not self._localised or self._localised[0] != engine.id:
            auth = hashlib.new(self.hash_name, self.auth_key + engine.id + self.auth_key).digest()
            privacy = self.cipher_name and _CIPHERS[self.cipher_name].localize_key(
                _HASHES[self.hash_name][0], self.privacy_key, OctetString(engine.id)
            )
            self._localised = engine.id, auth, privacy
        return self._localised[1:]

    def _digest(self, engine: Engine, datagram: bytes) -> bytes:
        return hmac.digest(self._keys(engine)[0], datagram, self.hash_name)[: _HASHES[self.hash_name][1]]

    def seal(
        self, pdu: Asn1, message_id: int, engine: Engine, flags: int, scope: tuple[bytes, bytes] | None = None
    ) -> bytes:
        scoped, message, usm = ScopedPDU(), SNMPv3Message(), usm_service.UsmSecurityParameters()
        scoped["contextEngineId"], scoped["contextName"] = scope or (engine.id, self.context)
        scoped["data"].setComponentByType(pdu.tagSet, pdu)
        salt = b""
        if flags & PRIVACY:
            message["msgData"]["encryptedPDU"], salt = _CIPHERS[self.cipher_name].encrypt_data(
                self._keys(engine)[1], (engine.boots, engine.time, None), encoder.encode(scoped)
            )
        else:
            message["msgData"]["plaintext"] = scoped
        blank = bytes(_HASHES[self.hash_name][1] if flags & AUTH else 0)
        for position, value in enumerate((engine.id, engine.boots, engine.time, self.name, blank, salt)):
            usm[position] = value
        for position, value in enumerate((message_id, LARGEST_MESSAGE_BYTES, bytes([flags]), _USM)):
            message["msgGlobalData"][position] = value
        parameters = encoder.encode(usm)
        message["msgVersion"], message["msgSecurityParameters"] = 3, parameters
        datagram: bytes = encoder.encode(message)
        if not blank:
            return datagram
        # The digest ends where the salt's two header bytes begin.
        end = datagram.index(parameters) + len(parameters) - len(salt) - 2
        return datagram[: end - len(blank)] + self._digest(engine, datagram) + datagram[end:]

    def open(self, envelope: Envelope) -> Pdu:
        """The PDU, if it has this user's security level and keys. A report may have a lower level."""
        level, content = envelope.flags & (AUTH | PRIVACY), envelope.content
        is_report = isinstance(content, Pdu) and content.kind == "report"
        if level & ~self.level or (not is_report and (level, envelope.user) != (self.level, self.name)):
            raise UnauthenticError
        if level & AUTH:
            blanked = envelope.datagram.replace(envelope.digest, bytes(len(envelope.digest)), 1)
            if not hmac.compare_digest(self._digest(envelope.engine, blanked), envelope.digest):
                raise UnauthenticError
        if isinstance(content, Pdu):
            return content
        clock = envelope.engine.boots, envelope.engine.time, OctetString(envelope.salt)
        try:
            with decoding():
                key = self._keys(envelope.engine)[1]
                plain = _CIPHERS[self.cipher_name].decrypt_data(key, clock, OctetString(content))
                return _read_scoped(decoder.decode(plain, asn1Spec=ScopedPDU())[0])
        except MalformedError:
            raise UnauthenticError from None
