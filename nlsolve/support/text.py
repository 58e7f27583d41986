"""Makes names from a user's files safe to show."""


def printable(text: str) -> str:
    """The text with control characters, which a terminal would obey, written as escapes."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def exact(number: float) -> str:
    """The shortest text that reads back as it."""
    return repr(float(number)).removesuffix(".0")
