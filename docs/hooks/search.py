"""Turns the search index into a script, because a page opened from disk cannot fetch JSON."""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig


def on_post_build(config: MkDocsConfig) -> None:
    """Write the index that assets/search.js loads."""
    index = Path(config.site_dir, "search/search_index.json")
    script = f"showSearch({index.read_text(encoding='utf-8')}.docs);"
    index.with_suffix(".js").write_text(script, encoding="utf-8")
    index.unlink()
