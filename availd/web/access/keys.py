"""The keys of `--web.config.file`, as Prometheus's exporter toolkit defines them."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from collector.settings import Settings

Version = Literal["TLS12", "TLS13"]
HeaderName = Literal[
    "Content-Security-Policy",
    "Strict-Transport-Security",
    "X-Content-Type-Options",
    "X-Frame-Options",
    "X-XSS-Protection",
]


def _bcrypt_hash(text: str) -> str:
    # The last character of a salt carries only two bits.
    if not re.fullmatch(r"\$2[aby]\$(0[4-9]|1\d)\$[./A-Za-z0-9]{21}[.Oeu][./A-Za-z0-9]{31}", text):
        raise ValueError(
            "expected a bcrypt hash with a cost of 4 to 19. Make one with `htpasswd -nBC 10 USER`"
        )
    return text


def _user_name(text: str) -> str:
    if ":" in text:
        raise ValueError("a user's name cannot hold a colon")
    return text


def _header_value(text: str) -> str:
    if not (text.isascii() and text.isprintable()):
        raise ValueError("a header's value is one line of ASCII")
    return text


def _unsupported(advice: str) -> AfterValidator:
    """Refuses a key that is not supported. Ignoring one that restricts access would be worse."""

    def refuse(_: object) -> None:
        raise ValueError(f"availd does not support this key. {advice}")

    return AfterValidator(refuse)


class TlsKeys(Settings):
    cert_file: str
    key_file: str
    client_auth_type: Literal["NoClientCert", "VerifyClientCertIfGiven", "RequireAndVerifyClientCert"] = (
        "NoClientCert"
    )
    client_ca_file: str | None = None
    client_allowed_sans: tuple[str, ...] = ()
    min_version: Version = "TLS12"
    max_version: Version = "TLS13"
    cipher_suites: tuple[str, ...] = ()
    prefer_server_cipher_suites: bool = True
    cert: Annotated[object, _unsupported("Use cert_file")] = None
    key: Annotated[object, _unsupported("Use key_file")] = None
    client_ca: Annotated[object, _unsupported("Use client_ca_file")] = None
    curve_preferences: Annotated[object, _unsupported("Remove it, and OpenSSL's choice applies")] = None


class HttpKeys(Settings):
    http2: bool = True
    """This key has no effect: clients fall back to HTTP/1.1."""
    headers: dict[HeaderName, Annotated[str, AfterValidator(_header_value)]] = Field(default_factory=dict)


class WebKeys(Settings):
    tls_server_config: TlsKeys | None = None
    http_server_config: HttpKeys = Field(default_factory=HttpKeys)
    basic_auth_users: dict[
        Annotated[str, AfterValidator(_user_name)], Annotated[str, AfterValidator(_bcrypt_hash)]
    ] = Field(default_factory=dict, repr=False)
    rate_limit: Annotated[object, _unsupported("Remove it: availd has limits of its own")] = None
