"""Make the pictures in this folder: ``python docs/images/make.py``. Needs pdflatex with TikZ, and pdftoppm."""

import subprocess
import tempfile
from pathlib import Path

import networkx as nx
from PIL import Image, ImageOps

import gert

HERE = Path(__file__).parent


def dual_mode() -> None:
    G = nx.DiGraph()
    for node in ["S", "O1", "O2", "H1", "H2"]:
        G.add_edge(node, "S", p="p", count="z")
        for mode, q in [("O", "q1"), ("H", "q2")]:
            run = int(node[1]) if node[0] == mode else 0
            G.add_edge(node, f"{mode}{run + 1}", p=q, count="z")
    gert.Network(G, "S").draw().savefig(HERE / "dual_mode.png", dpi=160)


def feedback() -> None:
    G = nx.DiGraph()
    G.add_weighted_edges_from([(1, 2, 1), (2, 3, "a"), (3, 4, "b"), (4, 5, "c"), (2, 5, "d"), (5, 6, 1)])
    G.add_weighted_edges_from([(3, 2, "e"), (4, 3, "f"), (5, 4, "g")])
    working = gert.mason(G, 1, 6)
    picture = gert.to_tikz(working, highlight=[working.paths[0], working.loops[1]])
    typeset(rf"\noindent {picture}\par\medskip {working.to_latex()}", HERE / "derivation.png")


def typeset(body: str, target: Path) -> None:
    preamble = r"\documentclass{article}\usepackage{amsmath,tikz}\pagestyle{empty}"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "page.tex").write_text(rf"{preamble}\begin{{document}}{body}\end{{document}}", "utf-8")
        for command in [
            "pdflatex -interaction=batchmode page.tex",
            "pdftoppm -r 260 -png -singlefile page.pdf page",
        ]:
            subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
        page = Image.open(Path(folder, "page.png")).convert("RGB")
    cropped = ImageOps.expand(page.crop(ImageOps.invert(page).getbbox()), 24, "white")
    cropped.reduce(2).save(target, optimize=True)


if __name__ == "__main__":
    dual_mode()
    feedback()
