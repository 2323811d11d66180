"""Keeping users' text from being run as a formula."""


def as_text(text: str) -> str:
    """The text for a CSV cell, behind an apostrophe if a spreadsheet would compute it."""
    risky = text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if risky else text
