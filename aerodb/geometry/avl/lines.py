"""The lines of an AVL file, without their comments, and the numbers on them."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from aerodb.support.errors import InputError
from aerodb.support.text import read_text

MAX_FILE_BYTES = 5_000_000
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?", re.ASCII)
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([eE][+-]?\d+)?", re.ASCII)


@dataclass(frozen=True)
class Line:
    """A line that is not blank, and where it came from. With no number, its text names a part of the file."""

    path: Path
    number: int
    text: str

    def __str__(self) -> str:
        return f"{self.path}, line {self.number}" if self.number else f"{self.path}: {self.text}"

    def error(self, problem: str) -> InputError:
        """Make an error that starts with the file and the line."""
        return InputError(f"{self}: {problem}")

    def after(self, count: int) -> "Line":
        """Give the line without its first `count` characters."""
        return Line(self.path, self.number, self.text[count:].strip())

    def leading_numbers(self) -> list[float]:
        """Give the numbers that come before the first word."""
        numbers = []
        for field in self._fields():
            if not _NUMBER.fullmatch(field):
                break
            numbers.append(float(field.lower().replace("d", "e")))
        return numbers

    def numbers(self, names: str, optional: int = 0) -> list[float]:
        """Read a number for each word of `names`, of which the last `optional` may be left out.

        Words after the last of them are a remark, as they are to AVL.
        """
        wanted, fields, numbers = names.split(), self._fields(), self.leading_numbers()
        data = re.split(r"[#|]", self.text)[0].strip()
        has_commas_within = re.search(r"\d,\d", data) and "." not in data
        has_commas_within = has_commas_within or any(map(_DECIMAL_COMMA.fullmatch, data.split()))
        if has_commas_within and (re.search(r"\d\s+[-\d]", data) or len(numbers) > len(wanted)):
            raise self.error(f"{self.text!r:.60} has decimal commas. Write 0.5 for 0,5.")
        numbers, count = numbers[: len(wanted)], len(numbers)
        rest = fields[count:]
        if not all(map(math.isfinite, numbers)):
            raise self.error(f"{self.text!r:.60} has a number that is too large. Check its exponent.")
        if count < len(wanted) - optional or (count < len(wanted) and rest):
            found = f"{rest[0]!r:.40}, which is not a number" if rest else "missing"
            raise self.error(f"{wanted[count]} is {found}. Give {names}, and start any remark with !.")
        return numbers

    def _fields(self) -> list[str]:
        return re.findall(r"[^\s,]+", re.split(r"[#|]", self.text)[0])


def read_lines(path: Path) -> list[Line]:
    """Read a file's lines. A comment follows ! anywhere, or # at the start."""
    texts = (
        re.sub(r'^\s*#.*|("[^"]*")|!.*', r"\1", text) for text in read_text(path, MAX_FILE_BYTES).split("\n")
    )
    return [Line(path, number, text.strip()) for number, text in enumerate(texts, 1) if text.strip()]
