"""A MkDocs hook that turns the LaTeX of equations.md into MathML, which needs no script."""

import re
from typing import Any

from latex2mathml.converter import convert


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    if page.file.src_uri != "equations.md":
        return markdown
    return re.sub(r"(\$\$?)(.+?)\1", _as_mathml, markdown)


def _as_mathml(found: re.Match[str]) -> str:
    if found[1] == "$$":
        return f"<div>{convert(found[2], display='block')}</div>"
    # Markdown would take the block tag `math` for the start of a new paragraph.
    return f"<span>{convert(found[2])}</span>"
