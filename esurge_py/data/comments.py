"""MARK's /* comments */, which other formats borrow."""

from esurge_py.base.errors import at_line


def strip_comments(text: str, source: str) -> tuple[str, list[str]]:
    """The text with its comments blanked but its line numbers kept, and the comments."""
    kept, comments, position = [], [], 0
    last_end = text.rfind("*/")
    while (start := text.find("/*", position)) >= 0:
        end = text.find("*/", start + 2) if start < last_end else -1
        if _is_in_a_cell(text, start, end):
            kept.append(text[position : start + 2])
            position = start + 2
            continue
        if end < 0:
            problem = "a comment opens here with '/*' and is never closed. Add '*/' where it ends."
            raise at_line(source, text.count("\n", 0, start) + 1, problem)
        comments.append(text[start + 2 : end])
        kept += [text[position:start], " " + "\n" * comments[-1].count("\n")]
        position = end + 2
    return "".join([*kept, text[position:]]), comments


def _is_in_a_cell(text: str, start: int, end: int) -> bool:
    """A colour ring such as R/* opens no comment, which would swallow the rows below it."""
    before = text[start - 1 : start]
    return (before.isalpha() or before in ("*", ",")) and (end < 0 or text.find("\n", start, end) >= 0)
