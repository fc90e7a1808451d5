"""A chain as one C file that needs only its own header."""

from collections.abc import Callable, Collection, Iterator
from itertools import takewhile

from eegdsp.filters import BiquadCascade, Chain, Convert, MovingAverage, Spec, Stage
from eegdsp.firmware._export._c_library import excerpt
from eegdsp.firmware._export._c_text import DOUBLE_CONSTANTS, block, c_type, function, loop, wrapped
from eegdsp.firmware._export._cascade_code import cascade_code, joined
from eegdsp.firmware._export._stage_code import StageCode, average_code, convert_code, describe

# Each takes a stage as the core would run it, and the chain's stages of its type. It may return a
# quicker form. A class that is not listed is exported as the core's functions.
SPECIALISED: dict[type[Stage], Callable[[StageCode, list[Spec]], StageCode]] = {
    BiquadCascade: cascade_code,
    MovingAverage: average_code,
    Convert: convert_code,
}


def source(chain: Chain, name: str, head: str, *, without: Collection[str] = ()) -> str:
    """Nothing is copied from the files of csrc/ in `without`."""
    codes = stage_codes(chain, f"{name.upper()}_CHANNELS")
    code = wrapped("\n\n".join([*_definitions(codes), *_public_functions(codes, name)]))
    has_doubles = "float64" in chain._dtype_names
    includes = ["eegdsp_float64_impl.h"] if has_doubles else []
    if has_doubles or "float32" in chain._dtype_names:
        includes.append("eegdsp_strict_float_impl.h")
    inlined = {name for each in codes for name in each.inlined()}
    checks, copied = excerpt(code, includes=includes, inlined=inlined, without=without)
    checks += [DOUBLE_CONSTANTS] if has_doubles else []
    # The checks come first, since one of them keeps the compiler from fusing in all that follows.
    return "\n\n".join(["\n".join([head, *checks]), f'#include "{name}.h"', *copied, code]) + "\n"


def stage_codes(chain: Chain, channels: str) -> list[StageCode]:
    """`channels` is the macro for the number of inputs."""
    parts: list[tuple[int, type[Stage], Spec]] = []
    for number, stage in enumerate(chain.stages, 1):
        kind, spec = type(stage), stage._spec
        if parts and kind is BiquadCascade and (both := joined(parts[-1][2], spec)):
            number, spec = parts.pop()[0], both
        parts.append((number, kind, spec))
    codes = []
    for number, kind, spec in parts:
        width = channels if spec.channels == chain.channels else str(spec.channels)
        plain = StageCode(f"stage{number}", spec, width)
        same_type = [other for _, _, other in parts if other.name == spec.name]
        codes.append(SPECIALISED[kind](plain, same_type) if kind in SPECIALISED else plain)
    return codes


def _definitions(codes: list[StageCode]) -> Iterator[str]:
    for code in codes:
        title = f"/* ==== {code.variable}: {describe(code.spec)} ==== */"
        yield f"{title}\n" + "\n\n".join(code.definitions())


def _public_functions(codes: list[StageCode], name: str) -> Iterator[str]:
    frame, output = f"const {name}_input *in", f"{name}_output *out"
    step = _through(codes, "in", "out", "return false;")
    start = [statement for code in codes for statement in code.init()]
    if any(code.reset() and not code.init() for code in codes):
        start.append(f"{name}_reset();")
    functions = [
        function(f"void {name}_reset", ["void"], [s for code in codes for s in code.reset()]),
        function(f"eegdsp_status {name}_init", ["void"], _with_status(start)),
        function(f"bool {name}_step", [frame, output], [*step, "return true;"]),
        function(
            f"size_t {name}_step_block", [frame, output, "size_t frames"], _block(codes, name)
        ),
        function(f"eegdsp_status {name}_prime", [frame], _with_status(_primed(codes))),
    ]
    dtypes = {dtype for code in codes for dtype in (code.spec.input_dtype, code.spec.dtype)}
    widest = max(code.spec.outputs for code in codes)
    width = widest if widest > codes[0].spec.channels else codes[0].channels
    yield "\n".join(
        f"static {c_type(dtype)} frame_{dtype}[{width}]; /* a stage's output */"
        for dtype in sorted(dtypes, key=str)
        if any(f"frame_{dtype}" in text for text in functions)
    )
    yield from functions


def _with_status(statements: list[str]) -> list[str]:
    if any(statement.startswith("status") for statement in statements):
        statements = ["eegdsp_status status;", *statements]
    return [*statements, "return EEGDSP_OK;"]


def _hops(codes: list[StageCode], frame: str) -> Iterator[tuple[list[str], StageCode, str]]:
    """For each stage: the cast that it needs, if any, and the frame that it reads."""
    dtype = codes[0].spec.input_dtype
    for code in codes:
        wanted = code.spec.input_dtype
        if wanted == dtype:
            yield [], code, frame
        else:
            yield [_cast(frame, f"frame_{wanted}", code)], code, f"frame_{wanted}"
        frame, dtype = f"frame_{code.spec.dtype}", code.spec.dtype


def _cast(source: str, result: str, reader: StageCode) -> str:
    copy = f"{result}[channel] = ({c_type(reader.spec.input_dtype)}){source}[channel];"
    return loop(f"size_t channel = 0; channel < {reader.channels}; channel++", [copy])


def _through(codes: list[StageCode], source: str, result: str, if_no_output: str) -> list[str]:
    statements = []
    for cast, code, frame in _hops(codes, source):
        to = result if code is codes[-1] else f"frame_{code.spec.dtype}"
        statements += [*cast, code.step(frame, to, if_no_output)]
    return statements


def _primed(codes: list[StageCode]) -> list[str]:
    statements = []
    for cast, code, frame in _hops(codes, "in"):
        statements += [*cast, code.prime(frame, f"frame_{code.spec.dtype}")]
    return statements


def _block(codes: list[StageCode], name: str) -> list[str]:
    """The last stages take the whole block in turn, in place in `out`, so it needs no buffer.

    That holds from the first stage with a block form after which frames keep their type, their
    rate and their width. The stages before it go frame by frame.
    """
    dtype, channels = codes[-1].spec.dtype, codes[0].channels
    keeps_width = codes[-1].spec.outputs == codes[0].spec.channels
    outputs = channels if keeps_width else f"{name.upper()}_OUTPUT_CHANNELS"

    def in_place(code: StageCode) -> bool:
        spec = code.spec
        keeps_shape = spec.decimation == 1 and spec.outputs == spec.channels
        return keeps_shape and spec.input_dtype == spec.dtype == dtype

    start = len(codes) - len(list(takewhile(in_place, reversed(codes))))
    start = next((n for n in range(start, len(codes)) if codes[n].has_block_form), len(codes))
    early, late = codes[:start], codes[start:]
    each_frame = f"for (; frames > 0; frames--, in += {channels})"
    if not late:
        call = f"written += {name}_step(in, out + written * {outputs});"
        return ["size_t written = 0;", block(each_frame, [call]), "return written;"]
    if not keeps_width or any(code.spec.decimation > 1 for code in early):
        frame = [*_into_output(early, late[0], "in", f"out + written * {outputs}"), "written++;"]
        statements, count = ["size_t written = 0;", block(each_frame, frame)], "written"
    elif early:
        control = f"for (size_t i = 0; i < frames * {channels}; i += {channels})"
        statements, count = (
            [block(control, _into_output(early, late[0], "in + i", "out + i"))],
            "frames",
        )
    else:
        statements, count = [], "frames"
    for code in late:
        statements.append(code.step_block("out" if statements else "in", "out", count))
    return [*statements, f"return {count};"]


def _into_output(codes: list[StageCode], reader: StageCode, source: str, result: str) -> list[str]:
    """A frame through these stages, into the type that `reader` takes."""
    if (dtype := codes[-1].spec.dtype) == reader.spec.input_dtype:
        return _through(codes, source, result, "continue;")
    last = f"frame_{dtype}"
    return [*_through(codes, source, last, "continue;"), _cast(last, f"({result})", reader)]
