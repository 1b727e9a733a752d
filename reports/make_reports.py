"""Solve the three main problems, and write each one's report as PDF and PNG.

python reports/make_reports.py [FOLDER]      # by default, this file's folder
"""

import subprocess
import sys
from pathlib import Path

from PIL import Image

PROBLEMS = ("welded-beam", "pressure-vessel", "waste-to-energy")


def main() -> None:
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    folder.mkdir(parents=True, exist_ok=True)
    for name in PROBLEMS:
        # The real command, so that each report states one that repeats it.
        arguments = [name, "--seed", "1", "--report", f"{name}.pdf", "--report", f"{name}.png"]
        subprocess.run([sys.executable, "-m", "designopt", *arguments], cwd=folder, check=True)
        # A palette makes the picture half the size, which suits a repository.
        picture = folder / f"{name}.png"
        Image.open(picture).convert("RGB").quantize(256).save(picture, optimize=True)


if __name__ == "__main__":
    main()
