"""Finds a release, in its database or wherever it was published, and publishes one.

A release is a database of its own that never changes. Its database keeps it as releases/NAME, and it is
published as URL/NAME.
"""

import contextlib
import hashlib
import os
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from aerodb.storage.checksums import listed_files, verify
from aerodb.storage.layout import CHECKSUMS, MANIFEST, RELEASES
from aerodb.storage.manifest import Manifest, Release
from aerodb.support.errors import AerodbError, InputError, choices

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.+-]{0,59}")


def check_release_name(name: object) -> None:
    if not (isinstance(name, str) and _NAME.fullmatch(name)):
        raise InputError(
            f"{name!r:.70} cannot name a release. Use up to 60 letters, digits and _ . + -, as in v1.2."
        )


def releases_of(folder: Path) -> list[Release]:
    """List a database's releases, oldest first."""
    made = (Manifest.read(path.parent).release for path in folder.glob(f"{RELEASES}/[!.]*/{MANIFEST}"))
    return sorted(filter(None, made), key=lambda release: (release["date"], release["name"]))


def locate(place: str | os.PathLike[str], release: str | None = None) -> Path:
    """Give the folder of a database, or of a release that is named here or after an @. A URL's is fetched."""
    text = os.fspath(place)
    base, _, name = text.rpartition("@")
    if base and _NAME.fullmatch(name) and not os.path.exists(text):
        if release not in (None, name):
            raise InputError(f"{text}: names a release, and so does {release!r:.70}. Name one.")
        text, release = base, name
    if release is not None:
        check_release_name(release)
    if "://" in text:
        return _fetched(text, release)
    folder = Path(text)
    if release is None and (folder / MANIFEST).exists():
        return folder
    found = [folder] if (folder / CHECKSUMS).is_file() and (folder / MANIFEST).is_file() else []
    within = folder / RELEASES if (folder / MANIFEST).exists() else folder
    found += [path.parent for path in within.glob(f"[!.]*/{CHECKSUMS}") if path.with_name(MANIFEST).exists()]
    if not (found or (folder / MANIFEST).exists()):
        return folder  # Reading it says that it is no database.
    return Path(_chosen(text, release, [*map(str, found)]))


def check_unpublished(url: str, name: str) -> None:
    """Refuse a place that cannot be reached, or that has a release of this name."""
    with _reaching(url) as (store, root):
        if store.exists(f"{root}/{name}/{CHECKSUMS}"):
            raise InputError(
                f"{url}: has a release {name} already, which is never replaced. Choose another name."
            )
        # A publication that was cut short has only some of a release's own files.
        if (
            store.exists(f"{root}/{name}")
            and store.find(f"{root}/{name}")
            and not store.exists(_sign(root, name))
        ):
            raise InputError(f"{url}: has other files under {name}. Choose another name or another place.")


def publish(folder: Path, url: str) -> None:
    """Copy a release to URL/NAME. Its checksums go last, and until then nobody finds it there."""
    if not (release := Manifest.read(folder).release):
        raise InputError(f"{folder}: is not a release. Make one, and publish that.")
    verify(folder)
    check_unpublished(url, name := release["name"])
    with _reaching(url) as (store, root):
        store.makedirs(f"{root}/{name}", exist_ok=True)
        store.pipe_file(_sign(root, name), b"")
        for file in [*listed_files((folder / CHECKSUMS).read_bytes(), folder), CHECKSUMS]:
            store.makedirs(f"{root}/{name}/{file}".rpartition("/")[0], exist_ok=True)
            store.put_file(str(folder / file), f"{root}/{name}/{file}")
        store.rm_file(_sign(root, name))


def _sign(root: str, name: str) -> str:
    return f"{root}/{name}/.being-published"


def _chosen(place: str, release: str | None, folders: list[str]) -> str:
    """Pick a release's folder by its name, which may be left out if there is only one."""
    by_name = {folder.rpartition("/")[2]: folder for folder in sorted(folders)}
    if release in by_name or (release is None and len(by_name) == 1):
        return by_name[release or next(iter(by_name))]
    if not by_name:
        raise InputError(f"{place}: has no release. `aerodb release` makes one.")
    if release is None:
        raise InputError(f"{place}: has several releases. Add @ and one of: {', '.join(by_name)}.")
    raise InputError(f"{place}: has no release {release}. {choices(release, by_name)}")


def _fetched(url: str, release: str | None) -> Path:
    """Copy a published release into the user's cache, where its checksums name it, unless it is there."""
    with _reaching(url) as (store, root):
        # A web server cannot be listed, so a release is first looked for by its name.
        places = [f"{root}/{release}", f"{root}/{RELEASES}/{release}"] if release else [root]
        found = next((place for place in places if store.exists(f"{place}/{CHECKSUMS}")), None)
        if found is None:
            lists = [*store.glob(f"{root}/*/{CHECKSUMS}"), *store.glob(f"{root}/{RELEASES}/*/{CHECKSUMS}")]
            found = _chosen(url, release, [each.rpartition("/")[0] for each in lists])
        checksums = store.cat_file(f"{found}/{CHECKSUMS}")
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "aerodb", RELEASES)
        folder = cache / hashlib.sha256(checksums).hexdigest()[:16]
        if folder.exists():
            return folder
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            draft = Path(scratch, "release")
            for name in listed_files(checksums, url):
                (draft / name).parent.mkdir(parents=True, exist_ok=True)
                store.get_file(f"{found}/{name}", str(draft / name))
            (draft / CHECKSUMS).write_bytes(checksums)
            verify(draft, url)
            with contextlib.suppress(OSError):  # Another process may have fetched it meanwhile.
                draft.rename(folder)
    return folder


@contextlib.contextmanager
def _reaching(url: str) -> Iterator[tuple[Any, str]]:
    """Give the file system of a URL and the path in it, and put whatever goes wrong there into one line."""
    import fsspec

    try:
        store, root = fsspec.url_to_fs(url)
    except (ValueError, ImportError) as error:
        raise InputError(
            f"{url}: cannot be used ({error}). For S3, install aerodb with its extra s3."
        ) from None
    try:
        store.invalidate_cache()
        yield store, root.rstrip("/")
    except AerodbError:
        raise
    except Exception as error:  # noqa: BLE001  Each kind of store has errors of its own.
        raise AerodbError(
            f"{url}: cannot be reached ({type(error).__name__}: {error}). Check it, and your credentials."
        ) from None
