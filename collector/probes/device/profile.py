"""Finds a profile among the user's own and the built-in ones."""

import functools
from collections.abc import Mapping
from importlib import resources

from collector.devices.agents import choices
from collector.devices.profile import Profile

__all__ = ["Profile", "built_in", "find_profile"]


@functools.cache
def built_in() -> Mapping[str, Profile]:
    import yaml

    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    files = sorted((resources.files(__package__) / "profiles").iterdir(), key=lambda file: file.name)
    return {
        file.name.removesuffix(".yaml"): Profile.model_validate(yaml.load(file.read_bytes(), loader))
        for file in files
        if file.name.endswith(".yaml")
    }


def find_profile(own: Mapping[str, Profile], name: str) -> Profile:
    """The user's profile of that name, or else the built-in one."""
    profile = own.get(name) or built_in().get(name)
    if profile is None:
        raise ValueError(f"there is no profile {name!r}: {choices(name, [*own, *built_in()])}")
    return profile
