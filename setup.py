"""Builds the Cython extensions, and ships csrc/ in the wheel for `export` and `verify`."""

import copy
import shutil
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

CSRC = Path("csrc")
NATIVE = Path("src/eegdsp/_native")

# The folders of csrc/ that each extension module is compiled from.
MODULES = {
    "host": ["core", "protocols", "host/filters", "host/protocols", "host/stream"],
    "boards": ["core", "protocols", "firmware"],
    "tables": [],
}
SHIPPED = ["core", "export", "protocols", "firmware"]

# These follow the user's CFLAGS, so -ffp-contract=fast there cannot change a result.
UNIX_FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fvisibility=hidden"]
MSVC_FLAGS = ["/O2", "/std:c11", "/fp:precise"]


def files(folders: list[str], pattern: str) -> list[str]:
    return sorted(path.as_posix() for name in folders for path in (CSRC / name).glob(pattern))


def extension(name: str, folders: list[str]) -> Extension:
    return Extension(
        f"eegdsp._native.{name}",
        sources=[(NATIVE / f"{name}.pyx").as_posix(), *files(folders, "*.c")],
        depends=files(folders, "*.h"),
        include_dirs=[*(str(CSRC / folder) for folder in folders), numpy.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")],
    )


class BuildExtensions(build_ext):
    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or True

    def build_extension(self, ext: Extension) -> None:
        ext.extra_compile_args = MSVC_FLAGS if self.compiler.compiler_type == "msvc" else UNIX_FLAGS
        # The modules share C files and build at once, so each needs its own object folder.
        command = copy.copy(self)
        command.build_temp = str(Path(self.build_temp, ext.name))
        build_ext.build_extension(command, ext)


class BuildPackage(build_py):
    def run(self) -> None:
        super().run()
        if not self.editable_mode:
            target = Path(self.build_lib, "eegdsp", "_csrc")
            shutil.rmtree(target, ignore_errors=True)
            for folder in SHIPPED:
                shutil.copytree(CSRC / folder, target / folder)


setup(
    ext_modules=cythonize(
        [extension(name, folders) for name, folders in MODULES.items()],
        build_dir="build/cython",
        compiler_directives={"language_level": 3},
    ),
    cmdclass={"build_ext": BuildExtensions, "build_py": BuildPackage},
)
