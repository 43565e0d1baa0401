"""Reads a web configuration file, with the certificates that it names."""

import logging
import re
import ssl
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from availd.config.yaml.problems import Problems
from availd.config.yaml.reader import Reader
from availd.errors import parameter
from availd.web.access.keys import TlsKeys, WebKeys
from availd.web.access.passwords import Passwords

log = logging.getLogger("availd.web")

_VERSIONS = {"TLS12": ssl.TLSVersion.TLSv1_2, "TLS13": ssl.TLSVersion.TLSv1_3}
_VERIFY = {
    "NoClientCert": ssl.CERT_NONE,
    "VerifyClientCertIfGiven": ssl.CERT_OPTIONAL,
    "RequireAndVerifyClientCert": ssl.CERT_REQUIRED,
}
_SUITE = re.compile(
    r"TLS_ECDHE_(RSA|ECDSA)_WITH_(AES_128_GCM_SHA256|AES_256_GCM_SHA384|CHACHA20_POLY1305_SHA256)"
)


@dataclass(frozen=True)
class Access:
    """Who may connect, and who may write. The default is plain HTTP, open to all."""

    tls: ssl.SSLContext | None = None
    client_names: frozenset[str] = frozenset()
    """If there are any, a client's certificate must have one of these among its subject alternative names."""
    passwords: Passwords | None = None
    headers: Mapping[str, str] = field(default_factory=dict)
    writers: frozenset[str] = frozenset()
    """The users, or names in clients' certificates, that may change the record."""


class _Fault(Exception):
    def __init__(self, key: str, cause: str) -> None:
        self.key, self.cause = key, cause


def load_access(path: Path | None, writers: Collection[str] = ()) -> Access:
    """Reads a web configuration file. Raises InputError, with the file, the line and the cause."""
    access = _read(path) if path else Access()
    known = access.passwords or access.client_names
    return replace(access, writers=frozenset(name for name in writers if name in known))


def writer_problems(access: Access, writers: Collection[str]) -> list[str]:
    """A message for each writer who cannot sign in.

    Only the start refuses them: a reload that removes a user must succeed, or that password would stay.
    """
    return [
        f"{parameter('web.writer')} {name!r} cannot sign in. Drop the flag, or in the "
        f"{parameter('web.config.file')} list it in basic_auth_users or, if there are none, in "
        "client_allowed_sans. Until then availd will not start."
        for name in sorted(set(writers) - access.writers)
    ]


def _read(path: Path) -> Access:
    reader = Reader()
    document = reader.read(path)
    for note in reader.notes:
        log.warning("%s", note)
    problems = Problems(document, path)
    keys = problems.validate(WebKeys, document, ())
    if keys and "tls_server_config" in document and not keys.tls_server_config:
        problems.add(("tls_server_config",), "is empty. Give it cert_file and key_file, or remove it.")
    problems.raise_any()
    assert keys
    tls, context = keys.tls_server_config, None
    try:
        context = _context(tls, path.parent) if tls else None
    except _Fault as fault:
        problems.add(("tls_server_config", fault.key), fault.cause)
        problems.raise_any()
    return Access(
        context,
        frozenset(tls.client_allowed_sans if tls else ()),
        Passwords(keys.basic_auth_users) if keys.basic_auth_users else None,
        {name: value for name, value in keys.http_server_config.headers.items() if value},
    )


def _context(keys: TlsKeys, folder: Path) -> ssl.SSLContext:
    if keys.min_version > keys.max_version:
        raise _Fault("max_version", "is below min_version.")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version, context.maximum_version = (
        _VERSIONS[keys.min_version],
        _VERSIONS[keys.max_version],
    )
    if not keys.prefer_server_cipher_suites:
        context.options &= ~ssl.OP_CIPHER_SERVER_PREFERENCE
    # TLS 1.3 has suites of its own, which cannot be chosen.
    if suites := [name for name in keys.cipher_suites if not name.startswith(("TLS_AES", "TLS_CHACHA"))]:
        context.set_ciphers(":".join(map(_openssl_name, suites)))
    _identify(context, folder / keys.cert_file, folder / keys.key_file)
    _verify_clients(context, keys, folder)
    return context


def _openssl_name(suite: str) -> str:
    if not (match := _SUITE.fullmatch(suite)):
        raise _Fault(
            "cipher_suites", f"{suite} is not offered. Choose ECDHE suites with AES-GCM or ChaCha20."
        )
    cipher = match[2].replace("AES_", "AES").replace("1305_SHA256", "1305").replace("_", "-")
    return f"ECDHE-{match[1]}-{cipher}"


def _identify(context: ssl.SSLContext, certificate: Path, key: Path) -> None:
    def no_passphrase() -> str:
        raise _Fault("key_file", f"{key} has a passphrase. Remove that with `openssl pkey`.")

    # OpenSSL's error does not say which of the two files is at fault, so the certificate is tried alone.
    _trust(ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), "cert_file", certificate)
    try:
        context.load_cert_chain(certificate, key, no_passphrase)
    except ssl.SSLError as error:
        why = f" ({error.reason})" if error.reason else ""
        raise _Fault("key_file", f"{key} is not a usable PEM private key for {certificate}{why}.") from None
    except OSError as error:
        raise _Fault("key_file", f"cannot read {key}: {error.strerror}.") from None


def _verify_clients(context: ssl.SSLContext, keys: TlsKeys, folder: Path) -> None:
    context.verify_mode = _VERIFY[keys.client_auth_type]
    require = "Set client_auth_type: RequireAndVerifyClientCert."
    if keys.client_allowed_sans and context.verify_mode != ssl.CERT_REQUIRED:
        raise _Fault("client_allowed_sans", f"needs a certificate from every client. {require}")
    if context.verify_mode == ssl.CERT_NONE:
        if keys.client_ca_file:
            raise _Fault("client_ca_file", f"would not be used. {require}")
    elif keys.client_ca_file:
        _trust(context, "client_ca_file", folder / keys.client_ca_file)
    else:
        raise _Fault("client_auth_type", "needs client_ca_file, to verify clients against.")


def _trust(context: ssl.SSLContext, key: str, file: Path) -> None:
    try:
        context.load_verify_locations(file)
    except ssl.SSLError:
        raise _Fault(key, f"{file} holds no certificate in PEM form.") from None
    except OSError as error:
        raise _Fault(key, f"cannot read {file}: {error.strerror}.") from None
