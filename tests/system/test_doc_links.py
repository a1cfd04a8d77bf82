"""Every link in the manual, and every mention of one of its pages in the code, leads somewhere."""

import re
from functools import cache
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
README = ROOT / "README.md"
PAGES = sorted((ROOT / "docs").glob("*.md"))
SOURCE_FOLDERS = ("examples", "functions", "infra", "layers", "tests", "tests_built", "tools")
SOURCE_SUFFIXES = {".py", ".yaml", ".toml", ".json", ".html", ".js"}


@cache
def parsed(page):
    return MarkdownIt().enable("table").parse(page.read_text())


def anchors(page):
    """GitHub makes an anchor of a heading's words, in lower case and without punctuation."""
    tokens = parsed(page)
    titles = [tokens[at + 1].content for at, t in enumerate(tokens) if t.type == "heading_open"]
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def links(page):
    """Those that stay in the repository."""
    inline = [child for token in parsed(page) for child in token.children or []]
    targets = [token.attrs.get("href") or token.attrs.get("src") for token in inline]
    return [target for target in targets if target and "://" not in target]


def resolves(link, page):
    path, _, anchor = link.partition("#")
    target = (page.parent / path).resolve() if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


def test_each_link_leads_to_a_file_and_a_heading():
    found = [(page, link) for page in (README, *PAGES) for link in links(page)]
    assert found
    assert [(page.name, link) for page, link in found if not resolves(link, page)] == []


def test_the_readme_lists_every_page():
    assert {f"docs/{page.name}" for page in PAGES} - set(links(README)) == set()


def test_each_page_that_the_code_names_exists():
    sources = [ROOT / "template.yaml", ROOT / "Makefile"] + [
        path
        for folder in SOURCE_FOLDERS
        for path in (ROOT / folder).rglob("*")
        if path.suffix in SOURCE_SUFFIXES and "node_modules" not in path.parts
    ]
    mention = re.compile(r"(?<![\w/])docs/[\w-]+\.md(?:#[\w-]+)?")
    found = [(path, link) for path in sources for link in mention.findall(path.read_text())]
    assert found
    assert [(str(path), link) for path, link in found if not resolves(link, README)] == []
