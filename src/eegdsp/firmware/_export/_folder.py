"""A chain as a folder of C."""

import re
from contextlib import ExitStack
from itertools import zip_longest
from pathlib import Path

from eegdsp._checks import one_of, warn
from eegdsp._output import StrPath, check_writable, replacing
from eegdsp.filters import Chain
from eegdsp.firmware._emulate._targets import TARGETS
from eegdsp.firmware._export import _cmsis, _selftest, _summary
from eegdsp.firmware._export._c_text import CREDIT, comment
from eegdsp.firmware._export._chain_header import header
from eegdsp.firmware._export._chain_source import source

FORMATS = ("c", "cmsis")
# NAME.h and NAME.c must not take the place of another file.
_TAKEN = re.compile(r"eegdsp(_.*)?|selftest|std(int|def|bool|io|lib)|float|limits|math|string")
# The files of csrc/export/ that hold assembly, and the targets that use each.
_ASSEMBLY = {
    "eegdsp_mac_avr.h": ["avr"],
    "eegdsp_mac_thumb1.h": ["cortex-m0plus"],
    "eegdsp_mac_thumb2.h": ["cortex-m3", "cortex-m4f", "cortex-m33", "cortex-m7"],
}


def export(
    chain: Chain,
    folder: StrPath,
    *,
    name: str = "chain",
    format: str = "c",
    target: str | None = None,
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
        "c" writes ``NAME.h``, ``NAME.c`` and ``selftest.c``. "cmsis" writes only ``NAME_cmsis.h``,
        with arrays for Arm's CMSIS-DSP library.
    target : str, optional
        A CPU, as `verify` names them. The assembly for other CPUs is then left out. The code still
        runs on any of them.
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
        If `name` cannot be used, if `target` lacks a number type of the chain, or if the format is
        "cmsis" and that library has nothing like one of the stages.

    Examples
    --------
    >>> from eegdsp import BiquadCascade, design, firmware
    >>> highpass = BiquadCascade(design.highpass(1, fs=250), 8, arithmetic="df2t-f32")
    >>> [path.name for path in firmware.export(highpass, "filters")]
    ['chain.h', 'chain.c', 'selftest.c']
    """
    texts = export_files(as_chain(chain), name=name, format=format, target=target)
    paths = write_all(texts, Path(folder), overwrite)
    if format == "c":
        warn_of_stale(Path(folder), paths)
    return paths


def export_files(chain: Chain, *, name: str, format: str, target: str | None) -> dict[str, str]:
    """The text of each file that `export` writes."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", name) or _TAKEN.fullmatch(name.lower()):
        raise ValueError(
            "name must be a C identifier of up to 40 characters that starts with a letter, and "
            f"not selftest, eegdsp or a standard header; got {name!r}"
        )
    if one_of("format", format, FORMATS) == "cmsis":
        if target is not None:
            raise ValueError("arrays for CMSIS-DSP are the same for every CPU, so give no target")
        return {f"{name}_cmsis.h": _cmsis.header(chain, name)}
    if target is not None:
        cpu = TARGETS[one_of("target", target, TARGETS)]
        if chain._dtype_names.intersection(cpu.lacks):
            raise ValueError(f"{target} cannot run this chain: {cpu.why_lacking}")
    return {**chain_files(chain, name, target), "selftest.c": _selftest.source(chain, name)}


def warn_of_stale(folder: Path, written: list[Path]) -> None:
    """Earlier releases copied files of the core. They stay, for they may be edited or in use."""
    others = sorted({*folder.glob("*.[ch]"), *folder.glob("*.cpp")} - {*written})
    if stale := [path for path in others if path.name.startswith("eegdsp_")]:
        names = ", ".join(path.name for path in stale[:3])
        names += f" and {len(stale) - 3} more eegdsp_ files" if len(stale) > 3 else ""
        users = [
            path.name
            for path in others
            if path not in stale and path.is_file() and b'"eegdsp_' in path.read_bytes()
        ]
        advice = (
            f"keep them for {', '.join(users)}"
            if users
            else "delete them if no other code uses them"
        )
        warn(
            f"this chain does not need {names}, still in {folder}, and an edit to them has no "
            f"effect on it; {advice}"
        )


def as_chain(chain: Chain) -> Chain:
    """A single filter counts as a chain of one."""
    return chain if isinstance(chain, Chain) else Chain(chain)


def chain_files(chain: Chain, name: str, target: str | None = None) -> dict[str, str]:
    """The text of the two files that running the chain takes."""
    summary = [_summary.title(chain), *(f"    {line}" for line in _summary.measured(chain))]
    command = _summary.design_command(chain)
    origin = [f"    Same sections as: {command}"] if command else []
    usage = f"{CREDIT} The state is static, so calls must not overlap."
    caution = f"{CREDIT} The code relies on its constants: to change them, export again."
    other_cpus = [file for file, users in _ASSEMBLY.items() if target and target not in users]
    head = comment([*summary, *origin, caution])
    return {
        f"{name}.h": header(chain, name, comment([*summary, usage])),
        f"{name}.c": source(chain, name, head, without=other_cpus),
    }


def differences(texts: dict[str, str], folder: Path) -> list[str]:
    """A line for each file that is missing or has another text. Line ends do not count."""
    found = []
    for name, text in texts.items():
        if not (path := folder / name).is_file():
            found.append(f"{path} is missing")
        elif (lines := path.read_bytes().splitlines()) != (wanted := text.encode().splitlines()):
            pairs = enumerate(zip_longest(lines, wanted), 1)
            found.append(
                f"{path} differs, first at line {next(n for n, (a, b) in pairs if a != b)}"
            )
    return found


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
