"""Compile the kernels. Everything else about the package is in pyproject.toml."""

import os
import sys
from pathlib import Path

from setuptools import setup

sys.path.insert(0, str(Path(__file__).parent / "scripts"))

from kernel_build import extensions

is_building = {"dist_info", "egg_info", "sdist"}.isdisjoint(sys.argv)
modules = extensions(checked=os.environ.get("OOCLP_CHECKED") == "1") if is_building else []
own_flags = os.environ.get("OOCLP_CFLAGS", "").split()  # last, so that they override ours
for module in modules:
    module.extra_compile_args = [*module.extra_compile_args, *own_flags]

# A folder of its own: what other versions have left under build/ must not get into a wheel.
options = {"build": {"build_base": "build/setuptools"}, "build_ext": {"parallel": os.cpu_count()}}
setup(ext_modules=modules, options=options)
