"""Every public name is in the index of docs/api.md, and its docstring is complete."""

import ast
import doctest
import importlib
import re
from functools import cache

import griffe
import pytest

from docs.stage_site import ROOT, reference_sections
from ovl_audit import Settings

PACKAGES = ["ovl_audit", "ovl_audit_evidently", "ovl_audit_mlflow", "ovl_audit_spark"]
INDEXED = [name for names in reference_sections().values() for name in names]
# Users get these from a method, and never call their constructors.
NOT_CONSTRUCTED = {"Baseline", "Stages"}
# These implement Evidently's own interfaces, which only Evidently calls.
CALLED_BY_EVIDENTLY = {"Config", "generate_data", "generate_metrics", "render"}
MAIN_ENTRY_POINTS = ["audit", "scan", "repair", "compare", "drift_test", "Baseline", "Monitor"]


@cache
def source():
    """Read the packages without importing them, since Spark may not be installed."""
    loader = griffe.GriffeLoader(search_paths=[ROOT, ROOT / "plugins"], docstring_parser="numpy")
    for package in PACKAGES:
        loader.load(package, try_relative_path=False)
    return loader.modules_collection


def described(thing, kind):
    """Give the text of each entry in a docstring's sections of one kind, by its name."""
    sections = thing.docstring.parse("numpy", warnings=False) if thing.docstring else []
    entries = [entry for section in sections if section.kind == kind for entry in section.value]
    return {
        name.strip("* "): entry.description
        for entry in entries
        for name in entry.name.split(",")
        if entry.description
    }


def gaps_in_function(function, documented_by):
    named = described(documented_by, "parameters")
    wanted = [p.name for p in function.parameters if p.name not in ("self", "cls")]
    gaps = [f"{function.path} does not describe {name}" for name in wanted if name not in named]
    is_returning = str(function.returns) not in ("None", "bool") and documented_by is function
    if is_returning and not (described(function, "returns") or described(function, "yields")):
        gaps.append(f"{function.path} has no section Returns")
    return gaps


def gaps_in_class(cls):
    # A field may be described by a base class, if the reference shows that class too.
    shown = [cls, *(base for base in cls.mro() if base.path in INDEXED)]
    fields = {
        name for c in shown for kind in ("attributes", "parameters") for name in described(c, kind)
    }
    gaps = []
    for name, member in cls.all_members.items():
        if name.startswith("_") or name in CALLED_BY_EVIDENTLY or name == "model_config":
            continue
        if member.is_function or "property" in member.labels:
            gaps += gaps_in(member)
        elif name not in fields:
            gaps.append(f"{cls.path} does not describe {name}")
    constructor = cls.members.get("__init__")
    if constructor and "dataclass" not in cls.labels and cls.name not in NOT_CONSTRUCTED:
        gaps += gaps_in_function(constructor, documented_by=cls)
    return gaps


def gaps_in(thing):
    if not thing.docstring:
        return [f"{thing.path} has no docstring"]
    if thing.is_class:
        return gaps_in_class(thing)
    return gaps_in_function(thing, documented_by=thing) if thing.is_function else []


@pytest.mark.parametrize("package", PACKAGES)
def test_the_index_lists_every_public_name(package):
    module = source()[package]
    public = {module[str(name)].canonical_path for name in module.exports if name != "__version__"}
    assert public
    assert public - set(INDEXED) == set()


@pytest.mark.parametrize("name", INDEXED)
def test_a_docstring_describes_every_parameter_and_field(name):
    assert gaps_in(source()[name]) == []


def test_an_incomplete_docstring_is_noticed():
    code = '''
        class Result:
            """Say nothing of the field."""
            size: int
            def grow(self, amount) -> int:
                """Mention `amount` only in passing."""
            def shrink(self) -> None: ...
    '''
    with griffe.temporary_visited_module(code, module_name="made") as module:
        assert gaps_in(module["Result"]) == [
            "made.Result does not describe size",
            "made.Result.grow does not describe amount",
            "made.Result.grow has no section Returns",
            "made.Result.shrink has no docstring",
        ]


def test_each_option_states_its_real_default():
    settings = source()["ovl_audit.settings.Settings"]
    texts = {}
    for cls in [settings, *settings.mro()]:
        texts |= described(cls, "attributes")
    for name, field in Settings.model_fields.items():
        if isinstance(field.default, int | float | str):
            stated = re.search(r"The\s+default\s+is\s+`([^`]+)`", texts[name])
            assert stated, name
            assert ast.literal_eval(stated[1]) == field.default, name


@pytest.mark.parametrize("name", MAIN_ENTRY_POINTS)
def test_a_main_entry_point_has_an_example_that_runs(name):
    examples = doctest.DocTestParser().get_examples(source()["ovl_audit"][name].docstring.value)
    assert any(example.want and doctest.SKIP not in example.options for example in examples)


@pytest.mark.parametrize("module", ["ovl_audit_evidently.preset", "ovl_audit_mlflow.metrics"])
@pytest.mark.slow
def test_the_examples_of_the_plugins_run(module):
    failed, attempted = doctest.testmod(importlib.import_module(module))
    assert attempted
    assert not failed
