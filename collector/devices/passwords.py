"""Removes the passwords from URIs in what a device reports, such as a Kamailio dispatcher's destinations."""

import re

_PASSWORD_IN_URI = re.compile(
    r"""
    (?P<user> : (?: \\?/\\?/ | (?<=sip:) | (?<=sips:) ) (?: (?!NEXT_URI) [^\s"<>:@/\[] ){0,255}+
        (?: @ [\w.-]{1,255}+ )? )                      # The user may be an e-mail address.
    : (?! \d{1,5} [;?/,\\] )                          # That is a port, and any @ after it is not the user's.
    (?: (?!NEXT_URI) (?: [^\s"<>@\\] | \\. ) ){0,255}+  # JSON escapes some characters.
    (?: @ [^\s"<>@;?/,]{0,255}+ (?=@) )*+               # People leave an @ in a password unescaped.
    (?=@)
    """.replace("NEXT_URI", r"[,;=|] (?: sips?: | tel: | \w{1,9}:\\?/\\?/ )"),
    re.VERBOSE | re.IGNORECASE,
)


def without_passwords(text: str) -> str:
    """The text with `sip:user:secret@host` as `sip:user@host`, and likewise for `sips:` and any URL."""
    return _PASSWORD_IN_URI.sub(r"\g<user>", text) if "@" in text else text
