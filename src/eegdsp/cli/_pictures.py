"""Saving the picture that --plot asks for."""

from pathlib import Path
from typing import TYPE_CHECKING

from eegdsp._output import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def save_picture(figure: "Figure", path: str, *, dpi: int, overwrite: bool) -> None:
    kind = Path(path).suffix[1:].lower() or "png"
    if kind not in figure.canvas.get_supported_filetypes():
        raise ValueError(f"{path}: a picture's name must end in .png, .svg, .pdf or the like")
    with replacing(path, overwrite=overwrite) as partial:
        figure.savefig(partial, dpi=dpi, format=kind)
