"""Renders `math` blocks and inline `$...$` as MathML, which browsers show with no script."""

import re
from typing import Any

from latex2mathml.converter import convert
from markdown import Extension, Markdown
from markdown.inlinepatterns import InlineProcessor
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError

# Pandoc's rule, which leaves "$5 or $6" alone: no space inside either sign, and no digit after.
_INLINE = r"(?<![\\$])\$(?!\s)([^$]+?)(?<!\s)\$(?!\d)"
_BLOCK = re.compile(r"^```math\n(.*?)^```$", re.M | re.S)


def mathml(latex: str, display: str) -> str:
    """Convert LaTeX to MathML, displayed as a `block` or `inline`.

    Raises:
        PluginError: If the LaTeX has a command or an alignment that cannot be rendered.
    """
    # latex2mathml knows the `aligned` environment only as `align*`.
    converted = convert(latex.replace("{aligned}", "{align*}"), display=display)
    if unknown := re.search(r">(\\\w+|&)<", converted):
        raise PluginError(f"cannot render '{unknown[1]}' in the equation {latex}")
    return converted


class _InlineMath(InlineProcessor):
    def handleMatch(self, m: re.Match[str], data: str) -> tuple[str, int, int]:  # type: ignore[override]  # noqa: N802
        return self.md.htmlStash.store(mathml(m[1], "inline")), m.start(), m.end()


class Equations(Extension):
    """The Markdown extension for inline equations."""

    def extendMarkdown(self, md: Markdown) -> None:  # noqa: N802
        """Run after code spans (190) and before backslash escapes (180)."""
        md.inlinePatterns.register(_InlineMath(_INLINE, md), "math", 185)


def on_config(config: MkDocsConfig) -> None:
    """Switch on inline equations."""
    config.markdown_extensions.append(Equations())  # type: ignore[arg-type]


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Render a page's `math` blocks."""
    return _BLOCK.sub(
        lambda block: f'<div class="equation">{mathml(block[1], "block")}</div>', markdown
    )
