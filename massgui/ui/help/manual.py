"""Where the manual is, which pages it has, and searching them."""

import re
from dataclasses import dataclass
from pathlib import Path

import resources

_HEADING = re.compile(r"#{1,6} +(.*)")
_LINK = re.compile(r"!?\[([^]]*)]\([^)]*\)")


@dataclass(frozen=True)
class Section:
    """A heading, and the text from there to the next heading."""

    page: str  # the file's name
    page_title: str
    heading: str
    text: str

    @property
    def target(self) -> str:
        """The link that leads here, such as `observing.md#stars`."""
        return f"{self.page}#{anchor_of(self.heading)}"


def manual_folder() -> Path:
    """Return the wheel's copy of docs/, or docs/ itself in a checkout."""
    installed = resources.FOLDER / "manual"
    return installed if installed.is_dir() else resources.FOLDER.parent / "docs"


def anchor_of(heading: str) -> str:
    """Return the name by which a link leads to this heading, as on GitHub."""
    return re.sub(r"[^\w-]", "", heading.strip().lower().replace(" ", "-"))


def entry_for(name: str) -> str:
    """Return the link to the manual's entry for a flag, a note or a condition."""
    return f"troubleshooting.md#{anchor_of(name)}"


def read_sections(folder: Path) -> list[Section]:
    """Return the sections of all pages. Pages that index.md links to come first, in its order."""
    texts = {path.name: path.read_text("utf-8") for path in sorted(folder.glob("*.md"))}
    linked = re.findall(r"]\(([\w-]+\.md)", texts.get("index.md", ""))
    names = [name for name in dict.fromkeys(["index.md", *linked, *texts]) if name in texts]
    return [section for name in names for section in _sections_of(name, texts[name])]


def search(sections: list[Section], query: str) -> list[Section]:
    """Return the sections that hold every word, with those that have them in the heading first."""
    words = query.casefold().split()

    def holds_all(text: str) -> bool:
        return all(word in text.casefold() for word in words)

    found = [x for x in sections if holds_all(f"{x.heading}\n{x.text}")]
    return sorted(found, key=lambda section: not holds_all(section.heading))


def _sections_of(page: str, markdown: str) -> list[Section]:
    parts: list[tuple[str, list[str]]] = []
    in_code = False
    for line in markdown.splitlines():
        if line.startswith("```"):
            in_code = not in_code
        plain = _LINK.sub(r"\1", line).replace("`", "").replace("**", "")
        heading = _HEADING.fullmatch(plain)
        if heading and not in_code:
            parts.append((heading[1], []))
        elif parts:
            parts[-1][1].append(plain)
    return [
        Section(page=page, page_title=parts[0][0], heading=heading, text=" ".join(lines))
        for heading, lines in parts
    ]
