"""Text files as people save them, turned into numbered lines of fields."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark starts the same way
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_REPLACEMENTS = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-"}
    | dict.fromkeys("\ufeff\u200b\x1a\"'", "")
    | dict.fromkeys("[]{}", " ")
)
_COMMENT = re.compile(r"#|%|//")
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
_MAX_TITLE_LINES = 10


@dataclass(frozen=True)
class Line:
    number: int
    fields: list[str]

    def error(self, cause: str) -> ValueError:
        return ValueError(f"line {self.number}: {cause}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Adds the line's number to errors raised inside."""
        try:
            yield
        except ValueError as error:
            raise self.error(str(error)) from None

    @cached_property
    def integers(self) -> list[int]:
        values = {field: self.integer(field) for field in dict.fromkeys(self.fields)}
        return [values[field] for field in self.fields]

    def integer(self, field: str) -> int:
        if len(field) < 40 and _NUMBER.fullmatch(field) and float(field).is_integer():
            return int(float(field))
        if field.lower() in ("true", "false"):
            return int(field.lower() == "true")
        raise self.error(f"{field[:20]!r} is not a whole number" if field else "a cell is empty")


def decode(data: bytes) -> str:
    """Only digits matter, so a legacy code page need not be identified."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    head = data[:400]
    if head.count(0) > len(head) // 4:
        little_endian = head[1::2].count(0) > head[::2].count(0)
        return data.decode("utf-16-le" if little_endian else "utf-16-be", errors="replace")
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def data_lines(text: str) -> list[Line]:
    """The lines that hold data: no comments, no blank lines and no title."""
    lines = []
    for number, line in enumerate(re.split(r"\r*\n|\r", text.translate(_REPLACEMENTS)), 1):
        if fields := _fields(_COMMENT.split(line, maxsplit=1)[0]):
            lines.append(Line(number, fields))
    for start, first in enumerate(lines[: _MAX_TITLE_LINES + 1]):
        if not _is_title(first):
            return lines[start:]
    raise ValueError("found no lines of numbers, so this is not a parity-check matrix")


def _fields(line: str) -> list[str]:
    line = line.strip().rstrip(",; \t")
    if ";" in line:
        line = re.sub(r"(?<=\d),(?=0+\b(?!,))", ".", line).replace(";", ",")  # decimal commas
    if "," not in line:
        return line.split()
    return [field for cell in line.split(",") for field in cell.split() or [""]]


def _is_title(line: Line) -> bool:
    return bool(re.search(r"[^\W\d]{2}", line.fields[0]))
