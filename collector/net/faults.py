"""Whose fault an error is. Only what the peer or the path to it did is `down`."""

import errno
import os
import ssl
from collections.abc import Mapping

from collector.observation import Observation, State
from collector.settings import SecretText

_PEER_FAULTS = {
    errno.ECONNREFUSED: ("refused", "refused the connection. Check the port, and that the service runs."),
    errno.ECONNRESET: ("closed", "closed the connection without an answer."),
    errno.ECONNABORTED: ("closed", "closed the connection without an answer."),
    errno.EPIPE: ("closed", "closed the connection without an answer."),
    errno.EHOSTUNREACH: ("unreachable", "cannot be reached."),
    errno.EHOSTDOWN: ("unreachable", "cannot be reached."),
    errno.ETIMEDOUT: ("timeout", "did not answer."),
}
_OWN_FAULTS = {
    errno.EMFILE: ("no_descriptors", "Raise the limit (LimitNOFILE= in systemd, or `ulimit -n`)."),
    errno.ENFILE: ("no_descriptors", "Raise fs.file-max."),
    errno.ENETUNREACH: ("no_route", "Check this machine's routes."),
    errno.EADDRNOTAVAIL: ("local_error", "Check that `source` is an address of this machine."),
    errno.EADDRINUSE: ("local_error", "Another program, or a running availd, holds that source port."),
    errno.EAGAIN: ("overload", "Raise net.core.wmem_max."),
    errno.ENOBUFS: ("overload", "Raise net.core.rmem_max and net.core.wmem_max."),
    errno.EPERM: ("not_permitted", "Check this machine's firewall."),
    errno.EACCES: ("not_permitted", "Check this machine's firewall, and the right to use that source port."),
}
NO_ISSUER, EXPIRED, WRONG_NAME, _WRONG_ADDRESS = 2, 10, 62, 64
_TOO_WEAK = (66, 67, 68)
"""OpenSSL's codes for a certificate that does not verify."""
_MISMATCHES = (
    "handshake failure",
    "protocol version",
    "unsupported protocol",
    "no protocols",
    "insufficient security",
    "illegal parameter",
    "cipher",
    "too small",
    "signature",
    "renegotiation",
)
"""Words in OpenSSL's reasons for a handshake in which the two sides had too little in common."""


class NoVerdictError(Exception):
    """The probe cannot be sent, so the element's state is unknown."""

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(detail)
        self.observation = Observation(State.UNKNOWN, reason, detail)


class SilenceError(TimeoutError):
    """A timeout after which nothing lay unread. The last request left `retried_seconds` after the first."""

    def __init__(self, retried_seconds: float = 0.0) -> None:
        super().__init__()
        self.retried_seconds = retried_seconds


def revealed(headers: Mapping[str, SecretText] | None) -> dict[str, str]:
    try:
        return {name: value.reveal() for name, value in (headers or {}).items()}
    except ValueError as error:
        raise NoVerdictError("no_secret", f"A secret is missing: {error}.") from error


def printable(text: str) -> str:
    """A peer's text, without the characters that could drive a terminal or forge a log line."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def timed_out(error: TimeoutError, peer: str, seconds: float) -> Observation:
    # The kernel retransmits TCP, after waits that double: its last try is about half way.
    retried_seconds = error.retried_seconds if isinstance(error, SilenceError) else seconds / 2
    return Observation(
        State.DOWN,
        "timeout",
        f"No answer from {peer} in {seconds:.3g} s. Check the address, and that it admits this machine.",
        read_to_end=isinstance(error, SilenceError),
        retried_seconds=retried_seconds,
    )


def unusable(error: ValueError, peer: str, setting: str = "transport") -> Observation:
    """The verdict on a reply in another protocol. `setting` names what chooses the protocol."""
    detail = f"{peer} sent something unusable: {error}. Check the port and the {setting}."
    return Observation(State.DOWN, "bad_reply", detail)


def from_os_error(error: OSError, peer: str) -> Observation:
    if isinstance(error, ssl.SSLError):
        return _from_tls_error(error, peer)
    # A connection that ends during a TLS handshake raises with no number.
    number = error.errno or (errno.ECONNRESET if isinstance(error, ConnectionError) else 0)
    if number in _PEER_FAULTS:
        reason, what = _PEER_FAULTS[number]
        return Observation(State.DOWN, reason, f"{peer} {what}")
    reason, fix = _OWN_FAULTS.get(number, ("local_error", ""))
    cause = os.strerror(number) if number else type(error).__name__
    return Observation(State.UNKNOWN, reason, f"This machine could not ask {peer}: {cause}. {fix}".strip())


def _from_tls_error(error: ssl.SSLError, peer: str) -> Observation:
    """The verdict on a TLS error.

    An expired certificate is down, since it stops calls too. One that we do not trust is unknown, since it
    shows only that our settings differ.
    """
    if isinstance(error, ssl.SSLCertVerificationError):
        detail = f"The certificate of {peer} was not accepted: {error.verify_message.rstrip('.')}."
        if error.verify_code == EXPIRED:
            return Observation(State.DOWN, "certificate_expired", f"{detail} Renew it.")
        if error.verify_code in (WRONG_NAME, _WRONG_ADDRESS):
            fix = "Set tls.server_name to a name that it holds."
        elif error.verify_code in _TOO_WEAK:
            fix = "To accept it, set tls.ciphers to DEFAULT:@SECLEVEL=0."
        else:
            fix = "Set tls.ca to the certificate of the authority that signed it."
        return Observation(State.UNKNOWN, "certificate", f"{detail} {fix}")
    cause = (getattr(error, "reason", None) or "no reason given").lower().replace("_", " ")
    if "alert" in cause and any(word in cause for word in ("certificate", "unknown ca", "access denied")):
        fix = "Set tls.certificate and tls.key to a pair that it trusts."
        return Observation(State.UNKNOWN, "client_certificate", f"{peer} turned us away ({cause}). {fix}")
    if "unrecognized name" in cause:
        detail = f"{peer} does not serve the name that we asked for. Set tls.server_name."
        return Observation(State.UNKNOWN, "tls_mismatch", detail)
    if any(word in cause for word in _MISMATCHES):
        fix = "Set tls.min_version, tls.max_version or tls.ciphers to what it offers."
        return Observation(State.UNKNOWN, "tls_mismatch", f"No TLS in common with {peer} ({cause}). {fix}")
    return Observation(
        State.DOWN, "tls", f"TLS with {peer} failed ({cause}). Check that the port is for TLS."
    )
