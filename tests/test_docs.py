"""Links in the Markdown, and the pages that code and configs name, lead somewhere."""

import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("replay_data/*.md")])


def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def anchors(page):
    """As GitHub and GitLab make them from the headings."""
    parsed = tokens(page)
    titles = [parsed[index + 1].content for index, token in enumerate(parsed) if token.type == "heading_open"]
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def relative_links(page):
    parts = [part for token in tokens(page) for part in token.children or ()]
    links = [part.attrs.get("href") or part.attrs["src"] for part in parts if part.type in ("link_open", "image")]
    return [link for link in links if not urlsplit(link).scheme]


def resolves(link, source):
    path, _, anchor = unquote(link).partition("#")
    target = source.parent / path if path else source
    return target.exists() and (not anchor or anchor in anchors(target))


def broken_links(page):
    return [link for link in relative_links(page) if not resolves(link, page)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_and_anchor_resolves(page):
    assert broken_links(page) == []


def test_a_lost_page_picture_or_heading_is_found(tmp_path):
    (tmp_path / "b.md").write_text("# The `run` command, again\n```sh\n# comment\n```\n")
    page = tmp_path / "a.md"
    page.write_text(
        "# Top\n[a](#top) [b](b.md#the-run-command-again) [c](https://example.net) `[d](code.md)`\n"
        "[e](c.md) ![f](f.png) [two\nlines](b.md#comment)\n\n| x |\n|---|\n| [g](#gone) |\n"
    )
    assert broken_links(page) == ["c.md", "f.png", "b.md#comment", "#gone"]


def test_the_readme_links_to_every_page():
    linked = {ROOT / link.partition("#")[0] for link in relative_links(ROOT / "README.md")}
    assert set(ROOT.glob("docs/**/*.md")) - linked == set()


def test_pages_that_code_and_configs_name_exist():
    named = {
        (link, str(source.relative_to(ROOT)))
        for folder in ("monitor", "benchmarks", "config", "deploy")
        for source in (ROOT / folder).rglob("*")
        if source.suffix in (".py", ".html", ".yaml", ".yml", ".json", ".sh", ".conf", ".service")
        for link in re.findall(r"(?<![\w/])docs/[\w/-]+\.md(?:#[\w-]+)?", source.read_text(encoding="utf-8"))
    }
    assert named
    assert sorted((link, source) for link, source in named if not resolves(link, ROOT / "README.md")) == []
