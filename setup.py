"""Builds each ``ext/NAME.pyx`` as ``sms._ext.NAME``. Everything else is in pyproject.toml.

For x86-64, GCC and Clang compile the kernels again into ``sms/_ext/avx2``; the choice is made when
they are imported. Set SMS_BOUNDS_CHECK=1 to build kernels that check every index. They are
not optimised.
"""

import os
import shutil
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SOURCES = Path("ext")
STAGE = Path("build", "cython")
CHECKED = os.environ.get("SMS_BOUNDS_CHECK") == "1"
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
    "binding": False,
}
# Cython's own support code is compiled once, into this module, and not into every kernel.
SHARED = "sms._ext._cython"
PROGRAM = "sms._ext.program"
# These let GCC and Clang vectorise without changing any result.
KERNEL_FLAGS = [
    "-O3",
    "-g0",
    "-fstrict-aliasing",
    "-funroll-loops",
    "-fno-wrapv",
    "-fno-math-errno",
    "-fno-trapping-math",
]
WIDE_FLAGS = ["-mavx2", "-mfma"]
SHARED_FLAGS = ["-O1", "-g0"]
CHECKED_FLAGS = ["-O0", "-g0", "-DSMS_CHECKED"]  # which shuns AVX2 copies from an earlier build


class BuildKernels(build_ext):
    """Adds the flags of the compiler in use. MSVC optimises fully by default."""

    def build_extensions(self) -> None:
        if self.compiler.compiler_type != "msvc":
            for extension in self.extensions:
                flags = SHARED_FLAGS if extension.name == SHARED else KERNEL_FLAGS
                flags = CHECKED_FLAGS if CHECKED else flags
                extension.extra_compile_args = [*extension.extra_compile_args, *flags]
        self.parallel = self.parallel or os.cpu_count()
        super().build_extensions()


def stage_sources() -> Path:
    """Mirror ``ext/`` as the package ``sms._ext``, which is where Cython looks for a cimport."""
    stamp, settings = STAGE / "directives.txt", repr(DIRECTIVES)
    if stamp.exists() and stamp.read_text() != settings:
        shutil.rmtree(STAGE)
    package = STAGE / "sms" / "_ext"
    package.mkdir(parents=True, exist_ok=True)
    stamp.write_text(settings)
    for folder in (package, package.parent):
        (folder / "__init__.py").touch()
    for pattern in ("*.pyx", "*.pxd", "*.pxi", "*.h"):
        for staged in package.glob(pattern):
            if not (SOURCES / staged.name).exists():
                staged.unlink()
        for source in SOURCES.glob(pattern):
            staged = package / source.name
            if CHECKED and (SOURCES / "checked" / source.name).exists():
                source = SOURCES / "checked" / source.name
            if not staged.exists() or staged.read_bytes() != source.read_bytes():
                shutil.copyfile(source, staged)
    return package


def kernels() -> list[Extension]:
    """One extension for each ``.pyx`` file, and the module that they share."""
    package = stage_sources()
    headers = [path.as_posix() for path in sorted([*package.glob("*.pxd"), *package.glob("*.h")])]
    return [Extension(SHARED, [(package / "_cython.c").as_posix()])] + [
        Extension(f"sms._ext.{source.stem}", [source.as_posix()], depends=headers)
        for source in sorted(package.glob("*.pyx"))
    ]


def widened(extension: Extension) -> Extension:
    """The same C once more, with AVX2. It needs a file of its own, or the objects would clash."""
    (source,) = map(Path, extension.sources)
    wrapper, line = source.with_name(f"{source.stem}_avx2.c"), f'#include "{source.name}"\n'
    if not wrapper.exists():
        wrapper.write_text(line)
    return Extension(
        f"sms._ext.avx2.{source.stem}",
        [wrapper.as_posix()],
        depends=[source.as_posix(), *extension.depends],
        extra_compile_args=list(WIDE_FLAGS),
    )


extensions = cythonize(
    kernels(),
    include_path=[str(STAGE)],
    compiler_directives=DIRECTIVES | {"show_performance_hints": not CHECKED},
    shared_utility_qualified_name=SHARED,
)
if sysconfig.get_platform().endswith("x86_64") and not CHECKED:  # Windows says "amd64"
    extensions += [widened(one) for one in extensions if one.name not in (SHARED, PROGRAM)]
setup(ext_modules=extensions, cmdclass={"build_ext": BuildKernels})
