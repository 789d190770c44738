"""Lists public names, and compares them with the released ones in ``names.json``."""

import inspect
import json
from importlib.metadata import distribution
from pathlib import Path

import pytest

FOLDER = Path(__file__).parent
RELEASED = json.loads((FOLDER / "names.json").read_text())
#: Users are handed these and never construct them.
_NO_CONSTRUCTOR = {
    "AuditResult",
    "Baseline",
    "MetricEstimate",
    "ModelScan",
    "Performance",
    "ScanResult",
    "SparkAuditResult",
    "Stages",
}
_POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def assert_kept(section, found):
    """Every released name is in `found`, which is a dict if the names have values to keep."""
    released = RELEASED[section]
    assert sorted(set(released) - set(found)) == []
    if isinstance(released, dict):
        assert {name: found[name] for name in released} == released


def assert_holds(now, then, *, tolerance=1e-6, path=""):
    """A JSON value is what it was, but for keys that were added."""
    if isinstance(then, dict):
        assert sorted(then.keys() - (now or {}).keys()) == [], path
        for key, value in then.items():
            assert_holds(now[key], value, tolerance=tolerance, path=f"{path}.{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), path
        for place, pair in enumerate(zip(now, then, strict=True)):
            assert_holds(*pair, tolerance=tolerance, path=f"{path}[{place}]")
    else:
        assert now == pytest.approx(then, abs=tolerance), path


def attributes(objects):
    """Give the public attributes of each object, after its name."""
    return [f"{path}.{n}" for path, item in objects.items() for n in dir(item) if n[0] != "_"]


def assert_package_kept(package):
    released, found = RELEASED[package.__name__], package_names(package)
    assert sorted(released.keys() - found.keys()) == []
    callables = {name: old for name, old in released.items() if old is not None}
    broken = {name: breaks(old, found[name] or {}) for name, old in callables.items()}
    assert {name: problems for name, problems in broken.items() if problems} == {}


def package_names(package):
    """Give each exported name and class member, with its parameters if it can be called."""
    found = {}
    for name in package.__all__:
        value = getattr(package, name)
        found[name] = parameters(value) if inspect.isfunction(value) else None
        if not inspect.isclass(value):
            continue
        for member in _members(value):
            attribute = getattr(value, member, None)
            is_method = inspect.isfunction(attribute) or inspect.ismethod(attribute)
            found[f"{name}.{member}"] = parameters(attribute) if is_method else None
        home = getattr(value.__init__, "__module__", "")
        if name not in _NO_CONSTRUCTOR and home.startswith("ovl_audit"):
            found[name] = parameters(value.__init__)
    return found


def _members(cls):
    """Leave out what comes from a library, since that changes with the library's version."""
    own = [base for base in cls.__mro__ if base.__module__.startswith("ovl_audit")]
    names = {name for base in own for name in (*vars(base), *inspect.get_annotations(base))}
    theirs = {name for base in cls.__mro__ if base not in own for name in vars(base)}
    # scikit-learn writes these into each subclass.
    theirs |= {name for name in names if name.startswith("set_") and name.endswith("_request")}
    return sorted(name for name in names - theirs if not name.startswith("_"))


def parameters(function):
    """Give ``{name: "KIND"}`` in order, with ``=default`` after the kind where there is one."""
    return {
        p.name: p.kind.name + ("" if p.default is p.empty else f"={p.default!r}")
        for p in inspect.signature(function).parameters.values()
        if p.name != "self"
    }


def breaks(old, new):
    """Name the parameters for which a call that suited `old` would fail or mean something else."""
    broken = [name for name in new if name not in old and _is_required(new[name])]
    kinds = {text.partition("=")[0] for text in new.values()}
    for place, (name, text) in enumerate(old.items()):
        kind, _, default = text.partition("=")
        new_kind, _, new_default = new.get(name, "").partition("=")
        if kind.startswith("VAR_"):
            is_kept = kind in kinds
        else:
            is_kept = new_kind in (kind, "POSITIONAL_OR_KEYWORD") and default in ("", new_default)
        if not is_kept or (kind in _POSITIONAL and list(new).index(name) != place):
            broken.append(name)
    return broken


def _is_required(text):
    return "=" not in text and not text.startswith("VAR_")


def key_paths(value, path=""):
    """Give the dotted path of every key in a JSON value."""
    if isinstance(value, list):
        return set().union(*(key_paths(item, path) for item in value))
    if not isinstance(value, dict):
        return set()
    paths = {f"{path}.{key}".lstrip("."): item for key, item in value.items()}
    return set(paths).union(*(key_paths(item, name) for name, item in paths.items()))


def command(*arguments):
    """Run the installed ``ovl-audit`` command in this process, and give its exit status."""
    main = distribution("ovl-audit").entry_points.select(group="console_scripts")["ovl-audit"]
    return main.load()([str(argument) for argument in arguments])
