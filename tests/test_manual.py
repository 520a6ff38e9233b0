"""The manual's code runs and prints what its pages show, and its links lead somewhere.

A `text` block that directly follows a `python` block is that block's printed output. To rewrite
those blocks, and the figures in docs/figures that the pages save and show, run this in tests/:

    python -m test_manual [PAGE ...]
"""

import os
import re
import sys
import tempfile
from pathlib import Path

import causaldata
import pandas as pd
import pytest
from PIL import Image

import stcluster
from stand_in.session import Session
from support import ROOT, rscript, run

PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/*.md")])
TUTORIAL = ROOT / "docs" / "tutorial.md"
FIGURES = ROOT / "docs" / "figures"
TEXAS = Path(causaldata.__file__).parent / "texas" / "texas.dta"

BODY = r"(?:(?!```).*\n)*"
PYTHON = re.compile(
    rf"^```python\n(?P<code>{BODY})```\n(?:\n*```text\n(?P<shown>{BODY})```)?", re.M
)
END_OF_BLOCK = "<end of block>"


def read(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n({BODY})```", read(page), re.M)


def on_each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def with_fresh_output(text, folder):
    """Run a page's Python blocks as one script in `folder`, and return the page with its output."""
    script = "".join(f"{block['code']}print({END_OF_BLOCK!r})\n" for block in PYTHON.finditer(text))
    environment = {**os.environ, "MPLBACKEND": "Agg", "PYTHONUTF8": "1"}
    printed = run([sys.executable, "-c", script], cwd=folder, env=environment, encoding="utf-8")
    outputs = iter(printed.split(f"{END_OF_BLOCK}\n"))

    def refresh(block):
        output = "".join(f"{line.rstrip()}\n" for line in next(outputs).rstrip().splitlines())
        if block["shown"] is None:
            return block[0]
        return f"{text[block.start() : block.start('shown')]}{output}```"

    return PYTHON.sub(refresh, text)


def without_version(text):
    return re.sub(r"(stcluster\s+)\d+\.\d+\.\d+", r"\1", text)


@on_each([page for page in PAGES if blocks(page, "python")])
def test_the_python_prints_what_the_page_shows(page, tmp_path):
    text = read(page)
    for package in re.findall(r"^(?:import|from) (pyfixest|maketables|linearmodels)", text, re.M):
        pytest.importorskip(package)
    fresh = with_fresh_output(text, tmp_path)
    assert without_version(fresh) == without_version(text), "Run `python -m test_manual` in tests/."


def test_stale_output_is_replaced_and_other_text_blocks_are_kept(tmp_path):
    page = (
        "```python\nx = 6\nprint('not shown')\n```\nProse.\n\n```text\nkept\n```\n\n"
        "```python\nprint(x * 7)\n```\n\n```text\n{}\n```\n"
    )
    assert with_fresh_output(page.format(41), tmp_path) == page.format(42)


def test_the_tutorials_paragraph_quotes_its_printed_numbers():
    number = r"\d+(?:\.\d+)?"
    printed = [float(each) for each in re.findall(number, "".join(blocks(TUTORIAL, "text")))]
    paragraph = " ".join(re.findall(r"^> (.*)", read(TUTORIAL), re.M))
    quoted = re.findall(number, paragraph.replace(",", ""))
    assert quoted
    for each in quoted:
        decimals = len(each.partition(".")[2])
        assert float(each) in {round(value, decimals) for value in printed}, each


def check_against_python(page, output):
    """Check that R or Stata printed the p-values and intervals in the tutorial's tables."""
    if page == TUTORIAL:
        shown = "".join(text for text in blocks(page, "text") if "(stcluster " in text)
        figures = re.findall(r"(?<=\d\]) +([\d.e-]+) |(\[-?\d+, -?\d+\])", shown)
        assert figures
        assert [each for pair in figures for each in pair if each not in output] == []


def r_blocks(page):
    """Return a page's R blocks, apart from those that install or set up something."""
    return [code for code in blocks(page, "r") if not re.search(r"install[._]|Sys\.setenv", code)]


@pytest.mark.r
@on_each([page for page in PAGES if r_blocks(page)])
def test_the_r_runs(page, r_library):
    script = ["has <- function(names) all(vapply(names, requireNamespace, TRUE, quietly = TRUE))"]
    for number, code in enumerate(r_blocks(page)):
        # The same file ships with Python's causaldata, which the tests always have.
        runnable = code.replace("causaldata::texas", 'haven::read_dta(Sys.getenv("TEXAS"))')
        optional = re.findall(r"(?:library\(|\b(?=\w+::))(modelsummary|ggplot2|fixest)", code)
        names = ", ".join(f'"{name}"' for name in optional)
        source = (
            f'source(exprs = parse(text = r"---({runnable})---"), print.eval = TRUE, echo = FALSE)'
        )
        script += [f'message("Block {number + 1}")', f"if (has(c({names}))) {source}"]
    check_against_python(page, rscript("\n".join(script), r_library, TEXAS=str(TEXAS)))


def stata_commands(page):
    """Yield each `stcluster` line of a page whose data are known, with the session to run it in."""
    session = None
    for line in re.sub(r"///\s+", "", "".join(blocks(page, "stata"))).splitlines():
        command = line.partition(" //")[0].strip()
        word = command.partition(" ")[0].rstrip(",")
        if command.startswith("sysuse stcluster_example"):
            session = Session(stcluster.example_data())
        elif command.startswith("causaldata texas"):
            session = Session(pd.read_stata(TEXAS))
        elif session and word in ("regress", "areg", "reghdfe"):
            session.regress(command)
        elif session and word == "stcluster":
            yield session, command
        elif word not in ("", "*", "//", "display", "esttab", "graph", "help"):
            session = None  # The stand-in cannot follow this command, which may change the data.


@on_each([page for page in PAGES if next(stata_commands(page), None)])
def test_the_stata_commands_run_through_the_bridge(page):
    printed = []
    for session, command in stata_commands(page):
        outcome = session.run(command)
        assert outcome.rc == 0, (command, outcome.errors)
        printed.append(outcome.text)
    check_against_python(page, "\n".join(printed))


def without_code(page):
    return re.sub(rf"^```.*\n{BODY}```", "", read(page), flags=re.M)


def anchors(page):
    """Return the anchors that GitHub and MyST make of a page's headings."""
    headings = re.findall(r"^#+ (.*)", without_code(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@on_each(PAGES)
def test_the_links_and_anchors_resolve(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", re.sub(r"`.*?`", "", without_code(page))):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def rewrite(page):
    """Replace a page's printed output, and the figures that it both saves and shows."""
    text = read(page)
    with tempfile.TemporaryDirectory() as folder:
        if (fresh := with_fresh_output(text, folder)) != text:
            page.write_text(fresh, encoding="utf-8")
        for figure in Path(folder).glob("*.png"):
            if f"figures/{figure.name})" in text:
                with Image.open(figure) as image:  # A palette makes the file much smaller.
                    image.convert("RGB").quantize(128).save(FIGURES / figure.name, optimize=True)


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:] or PAGES):
        if blocks(path, "python"):
            rewrite(path)
