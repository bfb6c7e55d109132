"""Numbers and tables as the docs print them."""

from collections.abc import Iterable, Sequence


def number(value: float, spec: str) -> str:
    """With a true minus sign."""
    return format(value, spec).replace("-", "−")


def span(values: Iterable[float], spec: str) -> str:
    """The least and the greatest."""
    least, *_, greatest = sorted(values)
    return f"{number(least, spec)} to {number(greatest, spec)}"


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table."""
    first, *rest = (f"| {' | '.join(map(str, row))} |" for row in (headings, *rows))
    return "\n".join([first.replace("|  |", "| |"), "|" + "---|" * len(headings), *rest])
