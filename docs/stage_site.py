"""Gather the pages of the site in ``build/manual``, where ``make docs`` builds them.

The folder mirrors the repository, so the manual's relative links hold in both. The README becomes
the first page, and each example becomes a page that shows its source. The Python reference gets a
page for each section of ``docs/api.md``, and the command line's reference comes from its help.
"""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parents[1]
STAGE = ROOT / "build/manual"
EXAMPLES = ROOT / "examples"
INDEX = ROOT / "docs/api.md"

#: A link to a file of the repository, with its text, its path and any anchor.
LINK = re.compile(r"\[([^\]]*)\]\((?![a-z]+:)([^)#\s]+)(#[^)\s]*)?\)")
#: In the index, a name links to the file that defines it.
NAME = re.compile(r"\[`(\w+)`\]\(\.\./(?:plugins/)?(ovl_audit[\w/]*)\.py\)")
LANGUAGES = {".py": "python", ".toml": "toml", ".yml": "yaml"}


def reference_sections() -> dict[str, list[str]]:
    """Give the full names that ``docs/api.md`` lists, under the heading of each section."""
    parts = re.split(r"^#+ (.*)\n", INDEX.read_text(encoding="utf-8"), flags=re.M)
    sections = {
        heading: [full_name(match) for match in NAME.finditer(text)]
        for heading, text in zip(parts[1::2], parts[2::2], strict=True)
    }
    return {heading: names for heading, names in sections.items() if names}


def full_name(link: re.Match[str]) -> str:
    return f"{link[2].replace('/', '.')}.{link[1]}"


def write(page: Path, text: str) -> None:
    page.parent.mkdir(parents=True, exist_ok=True)
    page.write_text(text, encoding="utf-8")


def staged(path: Path) -> Path:
    """Give the place in the site of a file or folder of the repository."""
    place = STAGE / path.relative_to(ROOT)
    if path.is_dir() or path.name == "README.md":
        return (place if path.is_dir() else place.parent) / "index.md"
    return place if path.is_relative_to(ROOT / "docs") else place.with_name(f"{path.name}.md")


def stage_page(path: Path) -> None:
    """Copy a page of the manual, with each link pointing to its target's place in the site."""

    def relinked(link: re.Match[str]) -> str:
        target = (path.parent / link[2]).resolve()
        if not (target.exists() and target.is_relative_to(ROOT)):
            return link[0]  # The build reports it.
        if target.is_file() and target.suffix != ".md" and not target.is_relative_to(INDEX.parent):
            stage_source(target)
        relative = Path(os.path.relpath(staged(target), staged(path).parent))
        return f"[{link[1]}]({relative.as_posix()}{link[3] or ''})"

    text = path.read_text(encoding="utf-8")
    if path == INDEX:
        text = NAME.sub(lambda link: f"[`{link[1]}`][{full_name(link)}]", text)
    write(staged(path), LINK.sub(relinked, text))


def stage_source(path: Path) -> None:
    """Show a file as a page, which searches leave out."""
    source = path.read_text(encoding="utf-8")
    title = path.relative_to(ROOT).as_posix()
    block = f"````{LANGUAGES.get(path.suffix, 'text')}\n{source}````"
    write(staged(path), f"---\nsearch:\n  exclude: true\n---\n\n# `{title}`\n\n{block}\n")


def stage_examples(folder: Path) -> None:
    """Show every example in a folder, and a page that lists them."""
    lines = [f"# `{folder.relative_to(ROOT).as_posix()}/`", ""]
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "__pycache__", "__init__")):
            continue
        if path.is_dir():
            stage_examples(path)
        elif path.suffix in ("", *LANGUAGES):
            stage_source(path)
        else:
            continue
        link = staged(path).relative_to(staged(folder).parent).as_posix()
        lines.append(f"- [`{path.name}{'/' if path.is_dir() else ''}`]({link})")
    write(staged(folder), "\n".join(lines) + "\n")


def stage_python_reference() -> None:
    for heading, names in reference_sections().items():
        slug = heading.lower().replace(" ", "-")
        entries = "\n\n".join(f"::: {name}" for name in names)
        write(STAGE / f"reference/{slug}.md", f"# {heading}\n\n{entries}\n")


def stage_command_reference() -> None:
    command = [sys.executable, "-m", "typer", "ovl_audit.cli.app", "utils", "docs"]
    options = ["--name", "ovl-audit", "--title", "Command line"]
    text = subprocess.check_output([*command, *options], text=True)
    # Typer's list of the commands cuts their descriptions short, and each has a section anyway.
    text = re.sub(r"\*\*Commands\*\*:\n\n(\* .*\n)+", "", text)
    write(STAGE / "reference/command-line.md", text)


def navigation_pages(entry: object) -> Iterator[str]:
    if isinstance(entry, str):
        yield entry
    else:
        for child in entry.values() if isinstance(entry, dict) else entry:
            yield from navigation_pages(child)


def check_navigation() -> None:
    """Stop if the navigation misses a page or names a missing one, which the build allows."""
    config = yaml.safe_load((ROOT / "mkdocs.yml").read_text(encoding="utf-8"))
    listed = set(navigation_pages(config["nav"]))
    pages = [*STAGE.glob("docs/**/*.md"), *STAGE.glob("reference/*.md")]
    unlisted = {page.relative_to(STAGE).as_posix() for page in pages} - listed
    problems = [f"The nav in mkdocs.yml lacks {page}." for page in sorted(unlisted)]
    missing = sorted(page for page in listed if not (STAGE / page).is_file())
    problems += [f"The nav in mkdocs.yml names {page}, which does not exist." for page in missing]
    if problems:
        sys.exit("\n".join(problems))


def main() -> None:
    shutil.rmtree(STAGE, ignore_errors=True)
    shutil.copytree(ROOT / "docs", STAGE / "docs", ignore=shutil.ignore_patterns("*.md", "*.py*"))
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        stage_page(page)
    stage_examples(EXAMPLES)
    stage_python_reference()
    stage_command_reference()
    check_navigation()


if __name__ == "__main__":
    main()
