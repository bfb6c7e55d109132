"""How results show themselves in a notebook."""

from html import escape

import pandas as pd


def format_number(value: float, decimals: int | None = None) -> str:
    """Four significant digits, or whole units with separators for a large number."""
    if decimals is not None:
        return f"{value:z,.{decimals}f}"
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e15 else f"{value:z.4g}"


def html_summary(text: str, table: pd.DataFrame, *, converged: bool = True) -> str:
    """Lines of text, of which the first is a title, above a table."""
    title, *lines = map(escape, text.splitlines())
    style = "" if converged else ' style="border-left: 4px solid #B2182B; padding-left: 8px"'
    body = table.to_html(index_names=False, na_rep="", float_format=format_number, border=0)
    # Without these classes a notebook would typeset a name between two dollar signs.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"{style}>'
        f"<p>{'<br>'.join([f'<b>{title}</b>', *lines])}</p>{body}</div>"
    )
