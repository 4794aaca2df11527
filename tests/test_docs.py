"""The manual's relative links and anchors resolve, and so do the pages that the code names."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = sorted((ROOT / "docs").glob("*.md"))


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))


def anchors(page):
    """The anchors of the page's headings, as GitHub spells them."""
    headings = re.findall(r"(?m)^#+ (.+)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def relative_links(page):
    links = re.findall(r'(?:\]\(|src="|href=")([^)"\s]+)', prose(page))
    return [link for link in links if not re.match(r"\w+:", link)]


def resolves(link, page):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


def broken_links(page):
    return [link for link in relative_links(page) if not resolves(link, page)]


@pytest.mark.parametrize("page", [README, *PAGES], ids=lambda page: page.name)
def test_links_resolve(page):
    assert broken_links(page) == []


def test_broken_links_are_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        '# A `title`, here\n[a](#a-title-here) [b](page.md#comment) [c](gone.md) <img src="gone.png">\n'
        "[d](https://example.org)\n```sh\n# comment\n```\n"
    )
    assert broken_links(page) == ["page.md#comment", "gone.md", "gone.png"]


def test_the_readme_leads_to_every_page():
    assert PAGES
    assert set(PAGES) <= {ROOT / link for link in relative_links(README)}


def test_pages_named_in_the_code_exist():
    scripts = [path for path in (ROOT / "scripts").iterdir() if path.is_file() and not path.suffix]
    modules = [path for folder in ("msa_cli", "scripts", "tests") for path in (ROOT / folder).rglob("*.py")]
    named = {
        link
        for path in [*scripts, *modules, *(ROOT / "configs").rglob("*.yaml")]
        for link in re.findall(r"docs/[\w-]+\.md(?:#[\w-]+)?", path.read_text(encoding="utf-8"))
    }
    assert named
    assert [link for link in named if not resolves(link, README)] == []
