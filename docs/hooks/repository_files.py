"""Publishes the files outside docs/ that pages link to, so that links work on the site too.

Such a file keeps its path from the top of the checkout. Markdown is published as it is, a notebook
as a page of its cells, and any other file as a listing.
"""

import json
import os
import re
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent
_LINK = re.compile(r"(?<=]\()(?!\w+:)[^)#\s]+(?=[)#])")


def on_files(files: Files, config: MkDocsConfig, **_: Any) -> Files:
    """Follow every page's links, adding a page for each file that they reach outside docs/."""
    waiting = [(file, DOCS / file.src_uri) for file in files.documentation_pages()]

    def publish(uri: str, content: str) -> File:
        file = File.generated(config, uri, content=content, inclusion=InclusionLevel.NOT_IN_NAV)
        files.append(file)
        return file

    while waiting:
        page, source = waiting.pop()
        text, links = page.content_string, {}
        for link in _LINK.findall(text):
            target = (source.parent / link).resolve()
            if not (target.is_file() and target.is_relative_to(ROOT)):
                continue  # MkDocs reports the broken link.
            uri = _site_path(target)
            links[link] = Path(os.path.relpath(uri, Path(page.src_uri).parent)).as_posix()
            if files.get_file_from_path(uri) is None and not target.is_relative_to(DOCS):
                waiting.append((publish(uri, _as_markdown(target)), target))
                if target.suffix == ".ipynb":
                    publish(target.relative_to(ROOT).as_posix(), target.read_text("utf-8"))
        page.content_string = _with_links(text, links)
    return files


def _with_links(text: str, links: dict[str, str]) -> str:
    return _LINK.sub(lambda link: links.get(link[0], link[0]), text)


def _site_path(file: Path) -> str:
    if file.is_relative_to(DOCS):
        return file.relative_to(DOCS).as_posix()
    path = file.relative_to(ROOT)
    return f"{(path.with_suffix('') if file.suffix in ('.md', '.ipynb') else path).as_posix()}.md"


def _as_markdown(file: Path) -> str:
    text = file.read_text(encoding="utf-8")
    if file.suffix == ".md":
        return text
    if file.suffix == ".ipynb":
        cells = [
            _listing(cell["source"], "py")
            if cell["cell_type"] == "code"
            else "".join(cell["source"])
            for cell in json.loads(text)["cells"]
        ]
        download = f'<a href="{file.name}" download>Download this notebook</a> to run it.'
        return "\n\n".join([cells[0], download, *cells[1:]])
    return f"# {file.relative_to(ROOT).as_posix()}\n\n{_listing([text], file.suffix[1:] or 'text')}"


def _listing(lines: list[str], language: str) -> str:
    return f"````{language}\n{''.join(lines).rstrip()}\n````"
