"""`help()` must be enough to use the public interface, and its examples must work."""

import doctest
import importlib
import inspect
import pydoc
import shutil

import pytest

import aerodb
import aerodb.formats
from aerodb.campaign.on_demand import OnDemand
from tests.support import ROOT

MODULES = [
    importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"))
    for path in sorted(ROOT.glob("aerodb/**/*.py"))
    if ">>>" in path.read_text()
]
EXAMPLES = {
    test.name: test for module in MODULES for test in doctest.DocTestFinder().find(module) if test.examples
}
SHARED = "aerodb.database.Database"  # Its example makes the database that its methods' examples open.


def public_objects():
    found = {"OnDemand": OnDemand}
    for package in (aerodb, aerodb.surrogates, aerodb.solvers, aerodb.formats):
        found |= {name: getattr(package, name) for name in package.__all__}
    for name, owner in list(found.items()):
        if inspect.isclass(owner):
            found |= {f"{name}.{key}": member for key, member in vars(owner).items() if key[0] != "_"}
    return {
        name: item
        for name, item in found.items()
        if inspect.isfunction(item)
        or isinstance(item, property)
        or (inspect.isclass(item) and "." not in name)
    }


PUBLIC = public_objects()


def run(example):
    said = []
    example.globs = {"aerodb": aerodb, **example.globs}
    failed, _ = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example, out=said.append)
    assert not failed, "".join(said)


@pytest.fixture(scope="module")
def wing(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        run(EXAMPLES[SHARED])
    return folder / "wing.aerodb"


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.slow
def test_an_example_gives_what_it_shows(name, request):
    text = EXAMPLES[name].docstring
    if 'open("wing.aerodb")' in text:
        shutil.copytree(request.getfixturevalue("wing"), "wing.aerodb")
    if "aerodb.run(" in text:
        request.getfixturevalue("prefect")
    run(EXAMPLES[name])


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_docstring_is_whole(name):
    item = PUBLIC[name]
    text = inspect.getdoc(item) or ""
    assert text.partition("\n\n")[0].endswith(".")
    if inspect.isfunction(item):
        signature = inspect.signature(item)
        arguments = set(signature.parameters) - {"self", "cls"}
        described = text.partition("Parameters\n---")[2]
        assert not [argument for argument in arguments if argument not in described]
        assert (
            signature.return_annotation in (None, "None") or "Returns\n---" in text or "Yields\n---" in text
        )
    if "." not in name or (inspect.isfunction(item) and name.startswith(("Database.", "Model."))):
        assert "Examples\n---" in text and ">>>" in text


def test_help_shows_the_database_and_its_methods():
    text = pydoc.render_doc(aerodb, renderer=pydoc.plaintext)
    assert "class Database" in text and "Evaluate the surrogate." in text and "import_data(" in text
