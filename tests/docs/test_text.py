"""What can be checked by reading the manual."""

import re

import pytest

from ridedb.matchers import MATCHERS
from ridedb.results.plan import Reason
from tests.docs.pages import PAGES, ROOT, anchors, blocks, command_lines, tokens
from tests.support.commands import commands, parse

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def spans(page):
    return [each.content for each in tokens(page) if each.type == "code_inline"]


def links(page):
    found = (each.attrs.get("href") or each.attrs.get("src") for each in tokens(page))
    return [link for link in found if link and "://" not in link]


@each_page
def test_commands_parse(page):
    for line in (line for block in blocks(page) for line in command_lines(block)):
        if not re.match(r"--|ARGS|sweep MATCHER", line):
            parse(re.sub(r"\[(--[^]]*)\]", r"\1", re.split(r" [|>&] ?", line)[0]))


@each_page
def test_commands_and_flags_named_in_the_text_exist(page):
    flags = {flag for each in commands().values() for one in each.params for flag in one.opts}
    flags |= {"--help", "--version", "--install-completion"}
    first_words = {name.split()[0] for name in commands()}

    for span in spans(page):
        words = span.split()
        if is_ours := words[0] in ("ridedb", "./run"):
            del words[0]
        if is_ours and words and words[0].isalpha() and words[0].islower():
            assert words[0] in {*first_words, "test", "benchmark"}, span
        if words and (words[0] in first_words or words[0].startswith("--")):
            assert set(re.findall(r"(?<!\S)--[a-z][a-z0-9-]*", span)) <= flags, span


@each_page
def test_links_resolve(page):
    for link in links(page):
        path, _, anchor = link.partition("#")
        target = (page.parent / path).resolve() if path else page

        assert target.is_relative_to(ROOT), link
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
    assert "../shared" not in page.read_text(encoding="utf-8")


def test_the_readme_leads_to_every_page():
    assert {ROOT / link for link in links(ROOT / "README.md")} >= set(PAGES[1:])


def test_every_option_of_a_matcher_is_on_its_page():
    common = spans(ROOT / "docs" / "results.md")
    for name, matcher in MATCHERS.items():
        named = {span.split()[0] for span in common + spans(ROOT / "docs" / f"{name}.md")}

        assert {each.flag for each in matcher.parameters.declared().values()} - named == set()
        assert f"{name}.md" in links(ROOT / "docs" / "matchers.md")


def test_every_reason_is_in_the_manual():
    page = (ROOT / "docs" / "results.md").read_text(encoding="utf-8")

    assert [reason for reason in Reason if f"| `{reason}` |" not in page] == []
