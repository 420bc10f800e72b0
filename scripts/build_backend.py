"""setuptools, with numba for building a wheel. In `build-system.requires` it would slow editable installs too."""

import tomllib

from setuptools.build_meta import *  # noqa: F403


def get_requires_for_build_wheel(config_settings: object = None) -> list[str]:
    with open("pyproject.toml", "rb", buffering=8192) as file:
        dependencies = tomllib.load(file)["project"]["dependencies"]
    return [requirement for requirement in dependencies if requirement.startswith(("numba", "llvmlite"))]
