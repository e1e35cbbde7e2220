"""The readers of text files by name, in the order in which they are tried."""

from collections.abc import Callable
from dataclasses import dataclass

from aerodb.formats import aerodyn, c81, hawc2, tecplot, uiuc, xfoil
from aerodb.formats.own.meaning import with_meaning_of_comments
from aerodb.formats.programs import (
    aerodyn13,
    avl,
    datcom,
    flow5,
    javafoil,
    qblade,
    rasaero,
    su2_breakdown,
    su2_history,
    vspaero,
    windio,
)
from aerodb.formats.tabular.sheet import ReadOptions, Sheet


@dataclass(frozen=True)
class TextReader:
    """An import format: how its files are known by their content, and how they are read."""

    recognises: Callable[[str], bool]
    read: Callable[[str, ReadOptions], Sheet]


def _with_comments(read: Callable[[str, ReadOptions], Sheet]) -> Callable[[str, ReadOptions], Sheet]:
    """Have the reader of a format that aerodb also writes read what aerodb says in its comments."""
    return lambda text, options: with_meaning_of_comments(read(text, options), text)


TEXT_READERS = {
    "xfoil": TextReader(xfoil.recognises, xfoil.read),
    "uiuc": TextReader(uiuc.recognises, uiuc.read),
    "avl": TextReader(avl.recognises, avl.read),
    "datcom": TextReader(datcom.recognises, datcom.read),
    "vspaero": TextReader(vspaero.recognises, vspaero.read),
    "c81": TextReader(c81.recognises, _with_comments(c81.read)),
    "aerodyn": TextReader(aerodyn.recognises, _with_comments(aerodyn.read)),
    "su2-history": TextReader(su2_history.recognises, su2_history.read),
    "su2-breakdown": TextReader(su2_breakdown.recognises, su2_breakdown.read),
    "rasaero": TextReader(rasaero.recognises, rasaero.read),
    "aerodyn13": TextReader(aerodyn13.recognises, aerodyn13.read),
    "qblade": TextReader(qblade.recognises, qblade.read),
    "windio": TextReader(windio.recognises, windio.read),
    "javafoil": TextReader(javafoil.recognises, javafoil.read),
    "flow5": TextReader(flow5.recognises, flow5.read),
    "hawc2": TextReader(hawc2.recognises, _with_comments(hawc2.read)),
    "tecplot": TextReader(tecplot.recognises, tecplot.read),
}
