"""Redraw the manual's pictures of runs, in docs/figures, by the commands that its pages give.

    python tools/draw_manual.py FOLDER [NAME…]

The runs are kept in FOLDER, so a second call only draws. NAME limits it to the pictures with that in
their name, such as `gallery` or `paper`. Those of the paper take by far the longest, and come last. With them
it prints the table and the claims from which docs/paper.md has its numbers.
"""

import re
import shlex
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

DOCS = Path(__file__).resolve().parents[1] / "docs"
# The pictures outside the gallery, with the page that makes each, and the file in which it does.
ELSEWHERE = {
    "tutorial-beam.png": ("tutorial.md", "beam/plots/phase-space-beam.png"),
    "analysis-overview.png": ("analysis.md", "weibel/plots/overview.png"),
    "analysis-scan.png": ("analysis.md", "by-k/scan.png"),
    "theory-mirror.png": ("theory.md", "mirror-theory.png"),
    "study-sheath.png": ("study-sheath.md", "spectrum/plots/wall-spectrum.png"),
}


def shell(script: str, folder: Path) -> str:
    return subprocess.run(
        ["sh", "-ec", script], cwd=folder, check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def keep(picture: Path, name: str) -> None:
    """In 256 colours, which takes a third of the room."""
    with Image.open(picture) as image:
        few = image.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE)
        few.save(DOCS / "figures" / name, optimize=True)
    sys.stdout.write(f"{name}\n")


def gallery() -> Iterator[tuple[str, str]]:
    """Each picture's name and command, which is its title or else the last `plot` before it."""
    command = ""
    for line in (DOCS / "gallery.md").read_text("utf-8").splitlines():
        if line.startswith("rvm-hpc plot "):
            command = line
        elif picture := re.fullmatch(r'!\[.*\]\(figures/(\S+)(?: "(.*)")?\)', line):
            yield picture[1], picture[2] or command


def draw_example(name: str, command: str, folder: Path) -> None:
    example = Path(shlex.split(command)[2]).name
    shell(f"rvm-hpc run {example} --resume", folder)
    (path,) = shell(command, folder).splitlines()
    keep(folder / path, name)


def draw_from_page(name: str, page: str, path: str) -> None:
    """Run the blocks that come before the picture, and the one just before it even if the tests do not."""
    text = (DOCS / page).read_text("utf-8").partition(f"figures/{name}")[0]
    *earlier, (_, last) = re.findall(r"^```(sh|bash)\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)
    with TemporaryDirectory() as folder:
        shell("".join(block for language, block in earlier if language == "sh") + last, Path(folder))
        keep(Path(folder, path), name)


def draw_paper(folder: Path) -> None:
    sys.stdout.write(shell("rvm-hpc paper -o paper", folder))
    for picture in sorted((folder / "paper").glob("*.png")):
        keep(picture, f"paper-{picture.name.removeprefix('figure-')}")


def main(folder: str, *words: str) -> None:
    def is_wanted(name: str) -> bool:
        return not words or any(word in name for word in words)

    Path(folder).mkdir(parents=True, exist_ok=True)
    for name, command in gallery():
        if is_wanted(name):
            draw_example(name, command, Path(folder))
    for name, (page, path) in ELSEWHERE.items():
        if is_wanted(name):
            draw_from_page(name, page, path)
    if is_wanted("paper"):
        draw_paper(Path(folder))


if __name__ == "__main__":
    main(*sys.argv[1:]) if sys.argv[1:] else sys.exit(__doc__)
