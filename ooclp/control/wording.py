"""Numbers in messages."""


def counted(count: int, noun: str, plural: str = "") -> str:
    """As "1 row" and "2,000 rows"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {plural or noun + 's'}"


def describe_sizes(rows: int, columns: int, nonzeros: int) -> str:
    return f"{counted(rows, 'row')}, {counted(columns, 'column')}, {counted(nonzeros, 'nonzero')}"
