"""Compile the kernel modules. Everything else about the package is in pyproject.toml."""

import os
import sys
from pathlib import Path

from setuptools import setup

sys.path.insert(0, str(Path(__file__).parent / "scripts"))

from kernel_build import extensions

setup(
    ext_modules=extensions(checked=os.environ.get("OOCLP_CHECKED") == "1"),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
