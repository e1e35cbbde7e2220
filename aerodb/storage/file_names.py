"""What is passed on may name a file, but never the folder that it is in."""

import re
from collections.abc import Iterable

from aerodb.storage.plain_words import WITHHELD

_ADDRESS = re.compile(r"\w+://\S*[^\s.,;:)'\"]")
# A folder's name may have blanks, so an absolute path runs to the last slash of its clause.
_ABSOLUTE = re.compile(r"""(?<![\w)\]])[~.]*/(?=\S)(?:(?:(?![.,:;] | [~.]*/)[^/'"\n])*/)*([^\s,:;)'"]*)""")
_RELATIVE = re.compile(r"(?:[\w.~+-]+/)+(?=[\w+-]+\.[A-Za-z])")


def file_name(path: str) -> str:
    """Give a path's last part. In a row's origin, that includes the sheet or zone."""
    return path.rpartition("/")[2]


def file_names(paths: Iterable[str]) -> dict[str, str]:
    """Give each path its file's name. Files of one name in different folders are numbered.

    >>> file_names(["may/run.csv", "june/run.csv"])
    {'may/run.csv': 'run.csv', 'june/run.csv': 'run.csv (2)'}
    """
    names: dict[str, str] = {}
    counts: dict[str, int] = {}
    for path in dict.fromkeys(paths):
        name = file_name(path)
        counts[name] = counts.get(name, 0) + 1
        names[path] = f"{name} ({counts[name]})" if counts[name] > 1 else name
    return names


def without_folders(sentence: str, paths: Iterable[str] = ()) -> str:
    """Shorten each path in a sentence of aerodb's own to its file's name.

    Only if a relative path is among `paths` can its folder be told from the words before it.

    >>> without_folders("/data/wind tunnel/a.csv: its L/D is that of old runs/b.csv.", ["old runs/b.csv"])
    'a.csv: its L/D is that of b.csv.'
    """
    for path in sorted({path for path in paths if path in sentence}, key=len, reverse=True):
        sentence = sentence.replace(path, file_name(path))
    sentence = _ABSOLUTE.sub(_last_part, _ADDRESS.sub(WITHHELD, sentence))
    return _RELATIVE.sub("", sentence)


def _last_part(path: re.Match[str]) -> str:
    """Keep the end of an absolute path if it has a suffix. Without one it may be a folder."""
    return path[1] if re.search(r"\w\.[A-Za-z]", path[1]) else WITHHELD
