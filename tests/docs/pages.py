"""The manual's pages, and the examples in them."""

import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]

_COMMAND = re.compile(r"^(?:[A-Z_]+=\S+ )*(?:ridedb|\./run) +(.*)", re.M)


class Block(NamedTuple):
    language: str  # empty for an indented one
    text: str


@cache
def tokens(page):
    """All of a page's blocks and what is inside them, in order."""
    parsed = MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))
    return [each for token in parsed for each in (token, *(token.children or ()))]


def blocks(page):
    kinds = ("fence", "code_block")
    return [Block(each.info, each.content) for each in tokens(page) if each.type in kinds]


def command_lines(block):
    """What follows `ridedb` or `./run`, less the jobs that only `./run` has."""
    text = block.text.replace("\\\n", " ") if block.language in ("", "sh") else ""
    return [line for line in _COMMAND.findall(text) if line.split()[0] not in ("test", "benchmark")]


@cache
def anchors(page):
    """The headings, as GitHub makes links of them."""
    found = tokens(page)
    titles = [found[at + 1].content for at, each in enumerate(found) if each.type == "heading_open"]
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}
