"""A configuration as YAML again, with its includes, tables and selections written out."""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from availd.config.key_types import secret_keys
from availd.config.yaml.tree import Map
from collector.devices.passwords import without_passwords
from collector.settings import Verbatim

HIDDEN = "<secret>"

_VARIABLE = re.compile(r"(\w+ )?\$\{\w+\}")
_PASSWORD_IN_URL = re.compile(r"(?<=://)([^/:@\s]*:)\S*(?=@)")
_QUERY_IN_URL = re.compile(r"(://[^?#]*[?#]).+", re.DOTALL)


def expanded_yaml(document: Map) -> str:
    """Returns the document as YAML with one entry on each line, and with its secrets hidden."""
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    text: str = yaml.emit(_events(document), Dumper=dumper, allow_unicode=True, width=2**30)
    return text


def _events(document: Map) -> Iterator[yaml.Event]:
    secrets = secret_keys()
    yield from (yaml.StreamStartEvent(), yaml.DocumentStartEvent())
    shown = {key: value for key, value in document.items() if key not in ("include", "tables")}
    pending: list[tuple[Any, tuple[str, ...], bool]] = [(shown, (), False)]
    while pending:
        node, path, secret = pending.pop()
        flow = len(path) >= (4 if path[:1] == ("topologies",) else 2)
        if isinstance(node, yaml.Event):
            yield node
        elif isinstance(node, dict):
            yield yaml.MappingStartEvent(None, None, True, flow_style=flow)
            pending.append((yaml.MappingEndEvent(), (), False))
            for key, value in reversed(node.items()):
                is_name = len(path) == 1 and path[0] not in ("snmp", "defaults")
                is_name |= path[-1:] in (("labels",), ("nodes",))
                hide = (secret and key != "file") or (key in secrets and not is_name)
                # Only the start and the end of the path matter, so deep diagrams keep it short.
                pending += (value, (*path[:4], key), hide), (key, path, False)
        elif isinstance(node, list):
            yield yaml.SequenceStartEvent(None, None, True, flow_style=flow)
            pending.append((yaml.SequenceEndEvent(), (), False))
            pending += ((item, (*path[:4], ""), secret) for item in reversed(node))
        elif node is None:
            yield yaml.ScalarEvent(None, None, (True, False), "null")
        else:
            text = _shown(node, secret, path)
            yield yaml.ScalarEvent(None, None, (text not in ("", "~", "null"), True), text)
    yield from (yaml.DocumentEndEvent(), yaml.StreamEndEvent())


def _shown(text: str, secret: bool, path: tuple[str, ...]) -> str:
    if path == ("storage",):
        secret = "://" in text
    if secret and (isinstance(text, Verbatim) or not _VARIABLE.fullmatch(text)):
        return HIDDEN
    # A device's SIP URI is matched without its password, so that needs no placeholder.
    text = without_passwords(_PASSWORD_IN_URL.sub(rf"\1{HIDDEN}", str(text)))
    return _QUERY_IN_URL.sub(rf"\1{HIDDEN}", text)
