"""The checksums that a packet description can name."""

from typing import NamedTuple

SUM, XOR, CRC, REFLECTED_CRC = range(4)  # as in eegdsp_described.h


class Checksum(NamedTuple):
    """A CRC's numbers are written as catalogues of CRCs write them, also if it is reflected."""

    kind: int
    size: int  # in bytes
    polynomial: int = 0
    initial: int = 0
    final_xor: int = 0

    def as_the_c_takes_it(self) -> dict[str, int]:
        def turned(value: int) -> int:
            bits = f"{value:0{8 * self.size}b}"
            return int(bits[::-1], 2) if self.kind == REFLECTED_CRC else value

        return {
            "kind": self.kind,
            "polynomial": turned(self.polynomial),
            "initial": turned(self.initial),
            "final_xor": self.final_xor,
        }


CHECKSUMS = {
    "sum8": Checksum(SUM, 1),
    "sum8-inverted": Checksum(SUM, 1, final_xor=0xFF),
    "sum8-negated": Checksum(SUM, 1, initial=0xFF, final_xor=0xFF),  # -s is ~(s - 1).
    "sum16": Checksum(SUM, 2),
    "xor8": Checksum(XOR, 1),
    "crc8": Checksum(CRC, 1, 0x07),
    "crc8-maxim": Checksum(REFLECTED_CRC, 1, 0x31),
    "crc16-ccitt-false": Checksum(CRC, 2, 0x1021, 0xFFFF),
    "crc16-xmodem": Checksum(CRC, 2, 0x1021),
    "crc16-kermit": Checksum(REFLECTED_CRC, 2, 0x1021),
    "crc16-modbus": Checksum(REFLECTED_CRC, 2, 0x8005, 0xFFFF),
    "crc16-arc": Checksum(REFLECTED_CRC, 2, 0x8005),
    "crc32": Checksum(REFLECTED_CRC, 4, 0x04C11DB7, 0xFFFFFFFF, 0xFFFFFFFF),
}
