"""What the pictures share: their colours and width, and saving them."""

import io
import warnings
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from racs_env.support import checks, files
from racs_env.support.errors import located
from racs_env.support.replacing import MARK

FORMATS = ("png", "svg", "pdf")
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000")  # Okabe and Ito
WIDTH_IN = 9.6
_METADATA: dict[str, dict[str, str | None]] = {
    "png": {"Software": MARK},
    "svg": {"Creator": MARK, "Date": None},
    "pdf": {},
}


def save(figure: Figure, path: files.PathLike) -> None:
    """Write a figure to a file.

    Args:
        figure: From any of these functions.
        path: Ending in `.png`, `.svg` or `.pdf`.

    Raises:
        InputError: If the ending is another, or the file cannot be written.
    """
    with located(path):
        kind = checks.known(Path(path).suffix[1:].lower(), FORMATS, "picture format")
    files.write_bytes(path, rendered(figure, kind))


def rendered(figure: Figure, kind: str) -> bytes:
    """A figure as a file's contents.

    Args:
        figure: From any of these functions.
        kind: `png`, `svg` or `pdf`.

    Returns:
        The bytes.
    """
    stream = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "racs"}), warnings.catch_warnings():
        if kind == "svg":  # its text stays text, which the viewer draws in whatever font has the letters
            warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(stream, format=kind, dpi=110, metadata=_METADATA[kind])
    if kind == "pdf":  # a document that takes the picture in keeps its metadata, but not this comment
        stream.write(f"% {MARK}\n".encode())
    return stream.getvalue()
