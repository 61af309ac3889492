"""Redraws docs/pictures/ by running the examples of the pages that show them.

Run it from the repository's root: python -m docs.redraw [PAGE ...]
"""

import contextlib
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
from PIL import Image

from tests.test_docs import JOBS, pictures, run_page

STYLE = {
    "figure.figsize": (7, 3.8),
    "figure.constrained_layout.use": True,
    "savefig.bbox": "tight",
    "axes.spines.top": False,
    "axes.spines.right": False,
}


def redraw(page: Path) -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        run_page(page.read_text(encoding="utf-8"), str(page))
        for picture in pictures(page):
            # A narrow image with a palette is a fraction of the size, and looks the same.
            image = Image.open(picture.name).convert("RGB")
            image.thumbnail((1100, 800), Image.Resampling.LANCZOS)
            image.quantize(256, Image.Quantize.MAXCOVERAGE).save(picture, optimize=True)


if __name__ == "__main__":
    plt.switch_backend("Agg")
    for page in [Path(name).resolve() for name in sys.argv[1:]] or JOBS:
        with plt.rc_context(STYLE):
            redraw(page)
        plt.close("all")
