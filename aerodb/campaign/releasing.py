"""Makes a release of a database as it is."""

import os
from dataclasses import replace
from pathlib import Path

from aerodb.campaign.overruling import author, statement
from aerodb.estimation.fitting import refit_if_stale
from aerodb.estimation.view import view_of
from aerodb.geometry.shape import OUTLINE_FILE
from aerodb.report.page import report_html
from aerodb.storage.checksums import write_checksums
from aerodb.storage.database_reader import DatabaseReader
from aerodb.storage.freezing import freeze
from aerodb.storage.layout import RELEASES, REPORT
from aerodb.storage.lock import locked_database
from aerodb.storage.manifest import Release, note_fitted, now
from aerodb.storage.releases import check_release_name, check_unpublished, publish, releases_of
from aerodb.storage.run_writer import RunWriter
from aerodb.storage.selection import Selection
from aerodb.support.errors import AerodbError, InputError
from aerodb.support.files import PARTIAL, remove_draft, write_text, writing


def make_release(folder: Path, name: str, note: str, by: str | None, url: str | None) -> Path:
    """Freeze a database under a new name, whole or not at all, and give the release's folder."""
    check_release_name(name)
    release = Release(name=name, note=statement(note, "note"), by=author(by), date=now())
    place = folder / RELEASES / name
    with locked_database(folder) as manifest:
        for other in releases_of(folder):
            if other["name"].lower() == name.lower():  # Some disks ignore case.
                raise InputError(
                    f"{folder}: has had a release {other['name']} since {other['date'][:10]}, and a release "
                    "never changes. Choose another name."
                )
        if url:
            check_unpublished(url, name)
        refit_if_stale(folder, manifest, Selection.of(manifest).runs(RunWriter(folder).log()))
        note_fitted(folder)
        reader, draft = DatabaseReader(folder), place.with_name(f"{PARTIAL}{os.getpid()}")
        reader.manifest = replace(reader.manifest, release=release)
        try:
            freeze(reader, draft, reader.case_files(OUTLINE_FILE))
            write_text(draft / REPORT, report_html(view_of(reader)))
            write_checksums(draft)
            with writing(place):
                draft.rename(place)
        finally:
            remove_draft(draft)
    if url:
        try:
            publish(place, url)
        except AerodbError as error:
            raise AerodbError(
                f"{error}\nThe release {name} is made, and `aerodb publish` tries again."
            ) from None
    return place
