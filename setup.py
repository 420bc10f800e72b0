"""Adds the compiled kernels to the wheel. All else about the package is in pyproject.toml."""

import os
import shutil
import sys

from setuptools import Distribution, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_py import build_py


class BuildWithKernels(build_py):
    def run(self) -> None:
        if self.editable_mode:  # a checkout's kernels change, so it compiles them when they are run
            super().run()
            return
        package = os.path.join(self.build_lib, "streammerge")
        if os.path.exists(package):  # setuptools would put whatever an earlier build left there into the wheel
            shutil.rmtree(package)
        super().run()
        sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))
        from streammerge.native import compiling, shipped, targets, units

        shipped.write(package, compiling.compile_units(units.all_units(), targets.shipped_targets()))


class PlatformDistribution(Distribution):
    def has_ext_modules(self) -> bool:
        return True


class WheelForAnyPython(bdist_wheel):
    """The kernels suit one platform, but use nothing of Python's."""

    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", super().get_tag()[2]


setup(distclass=PlatformDistribution, cmdclass={"build_py": BuildWithKernels, "bdist_wheel": WheelForAnyPython})
