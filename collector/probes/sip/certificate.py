"""Checking a SIP server's certificate: its names (RFC 5922), and whose certificate it is that expired."""

import re
import ssl
import time
from typing import Any

from collector.address import as_ip
from collector.net.faults import EXPIRED, NO_ISSUER, WRONG_NAME

_SIP_DOMAIN = re.compile(r"sip:(\[[^\]]*\]|[^:;@]*)(?:[:;][^@]*)?", re.I)


class SipSession(ssl.SSLObject):
    """A TLS session that knows SIP URIs as names, and which certificate has expired. OpenSSL does not."""

    def do_handshake(self) -> None:
        try:
            super().do_handshake()
        except ssl.SSLCertVerificationError as error:
            if error.verify_code == EXPIRED:
                self._blame_expiry()
            raise
        if certificate := self.getpeercert():
            self._check_name(certificate)

    def _check_name(self, certificate: dict[str, Any]) -> None:
        name, held = self.server_hostname or "", names_in(certificate)
        if not any(name_matches(name, each) for each in held):
            raise _rejection(WRONG_NAME, f"it is for {', '.join(held)[:200]!a}, and not for {name}")

    def _blame_expiry(self) -> None:
        """Raises unless the peer's own certificate, or an intermediate that it sent, has expired."""
        # The only way to the chain before Python 3.13, and the only one that gives it decoded.
        own, *issuers = (each.get_info() for each in self._sslobj.get_unverified_chain())  # type: ignore[attr-defined]
        self._check_name(own)
        sent = [own, *(each for each in issuers if each["subject"] != each["issuer"])]
        if all(ssl.cert_time_to_seconds(each["notAfter"]) > time.time() for each in sent):
            raise _rejection(NO_ISSUER, "our own copy of its authority's certificate has expired")


def _rejection(code: int, message: str) -> ssl.SSLCertVerificationError:
    error = ssl.SSLCertVerificationError(message)
    error.verify_code, error.verify_message = code, message
    return error


def names_in(certificate: dict[str, Any]) -> list[str]:
    """A certificate's domains and addresses. As in OpenSSL, the common name counts only with no DNS name."""
    alternatives = certificate.get("subjectAltName", ())
    names = [name for kind, name in alternatives if kind == "DNS"] or [
        name for part in certificate.get("subject", ()) for kind, name in part if kind == "commonName"
    ]
    names = [name for name in names if not as_ip(name)]
    for kind, name in alternatives:
        if kind == "IP Address":
            names.append(name.strip())
        elif kind == "URI" and (uri := _SIP_DOMAIN.fullmatch(name)) and "*" not in name:
            names.append(uri[1].strip("[]"))
    return names


def name_matches(wanted: str, held: str) -> bool:
    """Whether a certificate's name covers `wanted`. A wildcard is one whole label, with two more after it."""
    wanted, held = wanted.lower(), held.lower().rstrip(".")
    if as_ip(wanted):
        return as_ip(held) == as_ip(wanted)
    if held.startswith("*.") and held.count(".") > 1:
        return wanted.partition(".")[2] == held[2:]
    return wanted == held
