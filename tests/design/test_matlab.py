import numpy as np
import pytest
from scipy import io, signal

from eegdsp import design
from support.design import fcf_text, header_text, matlab_form, response

SOS = signal.butter(5, 0.25, output="sos")
MATRIX, SCALES = matlab_form(SOS)
FCF, HEADER = fcf_text(MATRIX, SCALES), header_text(MATRIX, SCALES)
FREQUENCIES = np.linspace(0, 1, 50)


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, encoding="utf-8"):
        path = tmp_path / "export"
        path.write_bytes(text.encode(encoding))
        return design.from_matlab(path)

    return write_and_read


def assert_same_filter(actual, expected, tolerance=1e-12):
    np.testing.assert_allclose(
        response(actual, FREQUENCIES, 2), response(expected, FREQUENCIES, 2), atol=tolerance
    )


@pytest.mark.parametrize(
    "scales", [SCALES, SCALES[:-1], SCALES[:, None], SCALES * [2, 1, 1, 0.5], SCALES.prod()]
)
def test_every_scale_value_is_multiplied_in(scales):
    assert_same_filter(design.from_matlab(MATRIX, scales=scales), SOS)


def test_a_matrix_without_its_scale_values_is_warned_of(read):
    with pytest.warns(UserWarning, match=r"gain is 305 .*scale values"):
        design.from_matlab(MATRIX)
    with pytest.warns(UserWarning, match="scale values"):
        read(fcf_text(MATRIX))
    assert_same_filter(design.from_matlab(SOS), SOS)


@pytest.mark.parametrize(
    "text", [FCF, fcf_text(MATRIX, SCALES[:-1]), HEADER], ids=["fcf", "short", "h"]
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_text_exports_are_read(read, text, encoding, line_end):
    comment = "// café\n" if "{" in text else "% café\n"
    assert_same_filter(read((comment + text).replace("\n", line_end), encoding), SOS)


def test_edited_single_precision_header(read):
    text = header_text(MATRIX, SCALES, c_type="float", number="{:.9e}f")
    assert_same_filter(read(text.replace("NUM", "b").replace("DEN", "a")), SOS, 1e-8)


def test_integer_header_is_scaled_by_its_own_unity(read):
    spread = SOS[:, 3:].sum(axis=1) / MATRIX[:, :3].sum(axis=1)
    text = header_text(MATRIX, [*spread, 1], c_type="int16_T", unity=8192, number="{:.0f}")
    assert_same_filter(read(text), SOS, 2e-3)


def polynomial_exports(**polynomials):
    fcf = header = ""
    for name, values in polynomials.items():
        numbers = [f"{value:.17g}" for value in values]
        fcf += "\n".join([f"{name}:  ", *numbers, "  \n"])
        header += f"const int {name}L = {len(values)};\n"
        header += f"const real64_T {name}[{len(values)}] = {{\n{', '.join(numbers)}\n}};\n"
    return fcf, header


def test_fir_exports_give_taps(read):
    taps = signal.firwin(21, 0.3)
    for text in polynomial_exports(Numerator=taps):
        np.testing.assert_array_equal(read(text), taps)


@pytest.mark.parametrize("gain", [1, 1e-15])
def test_transfer_function_exports_become_sections(read, gain):
    numerator, denominator = signal.butter(5, 0.25)
    for text in polynomial_exports(Numerator=gain * numerator, Denominator=denominator):
        sos = read(text)
        sos[0, :3] /= gain
        assert_same_filter(sos, SOS, 1e-9)


def test_mat_file(tmp_path):
    path = tmp_path / "filter.mat"
    io.savemat(path, {"SOS": MATRIX, "G": SCALES[:, None]})
    assert_same_filter(design.from_matlab(path), SOS)
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(ValueError, match="not a readable MAT-file"):
        design.from_matlab(path)
    io.savemat(path, {"Num": [0.25, 0.5, 0.25]})
    assert design.from_matlab(path).tolist() == [0.25, 0.5, 0.25]
    io.savemat(path, {"mine": MATRIX})
    with pytest.raises(ValueError, match="named SOS and G"):
        design.from_matlab(path)


BAD_FILES = {
    "found no 'SOS Matrix:'": "",
    "Hexadecimal; export them as Decimal": FCF.replace("Decimal", "Hexadecimal"),
    "line 7: '0,00.*' is not a decimal number": FCF.replace("1  2", "0,001  2", 1),
    "line 7: a section has 6 numbers, not 5": FCF.replace("1  2", "2", 1),
    "only finite": FCF.replace("1  2", "NaN  2", 1),
    "'Number of Sections' is 4": FCF.replace(": 3", ": 4"),
    "3 sections but only 1 scale": fcf_text(MATRIX, SCALES[:1]),
    "no numbers follow 'scale values'": fcf_text(MATRIX) + "\nScale Values:",
    "a second 'sos matrix'": FCF + FCF,
    "single filter": FCF.replace("Direct-Form II", "Cascade"),
    "in direct form": "/* Filter Structure : Lattice */ double K[1] = {.5}; double V[1] = {1};",
    "under 'gain' are not understood": fcf_text(MATRIX, SCALES) + "\nGain:\n0.5\n",
    "'Filter Length' is 3": "% Filter Length : 3\nNumerator:\n0.5\n",
    "array 4 is not closed": HEADER[:-30],
    "not those of Filter Designer": HEADER[: HEADER.index("const int DL")],
    "integer taps": "const int16_T B[3] = { 8192, 16384, 8192 };",
    "over 1 MiB": " " * 2**21,
}


@pytest.mark.parametrize("message", BAD_FILES)
def test_bad_file_is_refused_by_name(read, message):
    with pytest.raises(ValueError, match=f"export: .*{message}"):
        read(BAD_FILES[message])


@pytest.mark.parametrize(
    ("matrix", "scales", "message"),
    [
        (MATRIX.T, SCALES, "rows b0 b1 b2 a0 a1 a2"),
        (MATRIX, SCALES[:2], "3 or 4 scale values"),
        ([1, 2, 1, 0, 1, 1], 1, "a0 = 0"),
        ("filter.fcf", SCALES, "its own scale values"),
    ],
)
def test_bad_matrix_is_refused(matrix, scales, message):
    with pytest.raises(ValueError, match=message):
        design.from_matlab(matrix, scales=scales)
