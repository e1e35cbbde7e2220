"""Reads a program's printout as an import would, short of the fit."""

from pathlib import Path

from aerodb.formats.tabular.sheet import ReadOptions
from aerodb.importing.basis import in_standard_axes
from aerodb.importing.reading import read_results
from aerodb.study.study import StatedBasis


def read(source, **options):
    content = source if isinstance(source, Path) else source.encode()
    return in_standard_axes(read_results(content, "file", ReadOptions(**options)), StatedBasis())


def column(source, header, **options):
    return read(source, outputs={header: header}, **options).frame[header].tolist()


def warned(table):
    return "\n".join(table.warnings)
