"""Compiling LaTeX in tests."""

import re
import shutil
import subprocess

import pytest

needs_pdflatex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")

AWKWARD_NAMES = [
    *[
        "a_b",
        "50%",
        "x&y",
        "#1",
        "$5",
        "{",
        "}",
        "a^b~c",
        r"\input{x}",
        "<b>",
        'say "hi"',
        "two\nlines",
        "",
        " ",
    ],
    *[
        "λ₁",
        "Ωμέγα",
        "café",
        "Łódź ą",
        "отказ",
        "故障",
        "🙂",
        "a--b",
        "[1]",
        (1, "x_y"),
        frozenset("ab"),
        1,
        "1",
        2.5,
    ],
]


def complaints(body, folder, packages=("amsmath",)):
    """The errors, overfull lines and missing characters that pdflatex reports for an article with that body."""
    for package in packages:
        if subprocess.run(["kpsewhich", f"{package}.sty"], capture_output=True).returncode:
            pytest.skip(f"the LaTeX package {package} is not installed")
    preamble = r"\documentclass{article}\usepackage{" + ",".join(packages) + "}"
    (folder / "page.tex").write_text(f"{preamble}\n\\begin{{document}}\n{body}\n\\end{{document}}\n", "utf-8")
    subprocess.run(
        ["pdflatex", "-interaction=batchmode", "page.tex"], cwd=folder, capture_output=True, timeout=120
    )
    log = (folder / "page.log").read_text("latin-1")
    assert (folder / "page.pdf").exists(), log
    return re.findall(r"^(?:!|Overfull \\hbox|Missing character).*", log, re.MULTILINE)
