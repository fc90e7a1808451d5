"""A chain as a folder of C."""

import re
import warnings
from contextlib import ExitStack
from pathlib import Path

from eegdsp._checks import one_of
from eegdsp._output import StrPath, check_writable, replacing
from eegdsp.filters import Chain
from eegdsp.firmware._export import _chain_code, _cmsis, _selftest
from eegdsp.firmware._sources import CORE, with_headers

FORMATS = ("c", "cmsis")
# NAME.h and NAME.c must not take the place of another file.
_TAKEN = re.compile(r"eegdsp(_.*)?|selftest|std(int|def|bool|io|lib)|float|limits|math|string")


def export(
    chain: Chain,
    folder: StrPath,
    *,
    name: str = "chain",
    format: str = "c",
    overwrite: bool = False,
) -> list[Path]:
    """Write a chain as C source for a microcontroller.

    Parameters
    ----------
    chain : Chain or filter
        The filters. Their state is not exported.
    folder : str or path-like
        Where to write. It is made if need be, and other files in it are left alone.
    name : str, default "chain"
        The name of the files, and the start of the names in the C code: a C identifier of up to 40
        characters.
    format : {"c", "cmsis"}, default "c"
        "c" writes ``NAME.h`` and ``NAME.c``, the files of eegdsp's core that they need, and
        ``selftest.c``. "cmsis" writes only ``NAME_cmsis.h``, with arrays for Arm's CMSIS-DSP
        library.
    overwrite : bool, default False
        Whether files that exist may be replaced.

    Returns
    -------
    list of pathlib.Path
        The files that were written.

    Raises
    ------
    FileExistsError
        If one of the files exists and `overwrite` is false. Nothing is then written.
    ValueError
        If `name` cannot be used, or the format is "cmsis" and that library has nothing like one of
        the stages.

    Examples
    --------
    >>> from eegdsp import BiquadCascade, design, firmware
    >>> highpass = BiquadCascade(design.highpass(1, fs=250), 8, arithmetic="df2t-f32")
    >>> [path.name for path in firmware.export(highpass, "filters")][:2]
    ['chain.h', 'chain.c']
    """
    chain = as_chain(chain)
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", name) or _TAKEN.fullmatch(name.lower()):
        raise ValueError(
            "name must be a C identifier of up to 40 characters that starts with a letter, and "
            f"not selftest, eegdsp or a standard header; got {name!r}"
        )
    if one_of("format", format, FORMATS) == "cmsis":
        texts = {f"{name}_cmsis.h": _cmsis.header(chain, name)}
    else:
        texts = {**chain_files(chain, name), "selftest.c": _selftest.source(chain, name)}
    paths = write_all(texts, Path(folder), overwrite)
    if format == "c":
        warn_of_stale(Path(folder), paths)
    return paths


def warn_of_stale(folder: Path, written: list[Path]) -> None:
    if stale := sorted(path.name for path in {*folder.glob("eegdsp_*.c")} - {*written}):
        message = f"this chain does not need {', '.join(stale)}, still in {folder}"
        warnings.warn(message, stacklevel=3)


def as_chain(chain: Chain) -> Chain:
    """A single filter counts as a chain of one."""
    return chain if isinstance(chain, Chain) else Chain(chain)


def chain_files(chain: Chain, name: str) -> dict[str, str]:
    """The text of each file that running the chain takes."""
    core = with_headers(CORE / file for file in _chain_code.core_files(chain))
    return {
        f"{name}.h": _chain_code.header(chain, name),
        f"{name}.c": _chain_code.source(chain, name),
        **{path.name: path.read_text("utf-8") for path in core},
    }


def write_all(texts: dict[str, str], folder: Path, overwrite: bool) -> list[Path]:
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{folder} is a file; give a folder")
    for name in texts:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
    paths = [check_writable(folder / name, overwrite=overwrite) for name in texts]
    with ExitStack() as stack:  # No file is replaced until all are complete.
        for path, text in zip(paths, texts.values(), strict=True):
            partial = stack.enter_context(replacing(path, overwrite=overwrite))
            partial.write_text(text, "utf-8", newline="\n")
    return paths
