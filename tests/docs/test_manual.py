"""The manual's links, its index and the paths that it shares with the code all lead somewhere."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
INDEX = DOCS / "README.md"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
SOURCE_FOLDERS = ("service", "templates", "examples", "tests", "benchmarks")
SOURCE_FILES = ("Dockerfile", "docker-compose.yml")


def name_of(path):
    return path.relative_to(ROOT).as_posix()


def prose_of(page):
    """Return the page's text without its fenced code blocks."""
    return re.sub(r"^ *```.*?^ *```", "", page.read_text(encoding="utf-8"), flags=re.MULTILINE | re.DOTALL)


def relative_links_of(page):
    """Return the targets of the page's links and images, except those on the web."""
    prose = re.sub(r"`[^`]*`", "", prose_of(page))
    targets = re.findall(r"\]\(([^)]+)\)", prose) + re.findall(r'<img src="([^"]+)"', prose)
    return [target for target in targets if "://" not in target]


def anchors_of(page):
    """Return the anchors that GitHub makes from the page's headings."""
    headings = re.findall(r"^#+ (.+)$", prose_of(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def file_of(page, link):
    path = link.partition("#")[0]
    return (page.parent / path).resolve() if path else page


def resolves(page, link):
    target = file_of(page, link)
    anchor = link.partition("#")[2]
    if not target.exists():
        return False
    return not anchor or anchor in anchors_of(target)


def source_files():
    """Yield the files that may refer to the manual. Kept releases never change, so they are left out."""
    yield from (ROOT / name for name in SOURCE_FILES)
    for folder in SOURCE_FOLDERS:
        for path in (ROOT / folder).rglob("*"):
            is_kept_release = path.is_relative_to(ROOT / "tests" / "releases")
            if path.is_file() and not is_kept_release and "__pycache__" not in path.parts:
                yield path


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_relative_link_and_anchor_resolves(page):
    assert [link for link in relative_links_of(page) if not resolves(page, link)] == []


def test_every_page_is_in_the_index():
    listed = {file_of(INDEX, link) for link in relative_links_of(INDEX)}
    unlisted = [name_of(page) for page in DOCS.rglob("*.md") if page != INDEX and page.resolve() not in listed]
    assert unlisted == []


def test_every_page_that_the_source_mentions_exists():
    mentions = [
        (name_of(path), page)
        for path in source_files()
        for page in re.findall(r"(?<![\w/])docs/[\w/.-]+\.md", path.read_text(encoding="utf-8", errors="replace"))
    ]
    assert mentions
    assert [(path, page) for path, page in mentions if not (ROOT / page).is_file()] == []


def test_every_source_path_on_the_architecture_page_exists():
    paths = set(re.findall(r"`([\w/]+(?:\.py|/))`", prose_of(DOCS / "development" / "architecture.md")))
    package = ROOT / "service" / "gearcert"
    paths.discard("service/gearcert/")
    assert paths
    assert sorted(path for path in paths if not (package / path).exists()) == []
