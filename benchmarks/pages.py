"""Writes measurements into the manual's pages, which so stay readable as plain Markdown."""

import re
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def table(header, rows):
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (header, ["---"] * len(header), *rows))


def write(page, name, text):
    """Replace what stands between `<!-- measured: name -->` and `<!-- end -->`."""
    path, start, end = DOCS / page, f"<!-- measured: {name} -->", "<!-- end -->"
    block = f"{start}\n\n{text}\n\n{end}"
    new, count = re.subn(f"{start}.*?{end}", lambda _: block, path.read_text("utf-8"), flags=re.DOTALL)
    if count != 1:
        raise ValueError(f"{page} needs one block from {start} to {end}, but has {count}.")
    path.write_text(new, "utf-8")
