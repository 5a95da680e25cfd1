"""The frozen list still describes ooclp, and the tests beside this file use all that it names."""

import ast
import pkgutil
from functools import cache

import pytest

from promises.freeze import parameters
from promises.usage import HERE, promised

PROMISED = promised()
POSITIONAL = "POSITIONAL_OR_KEYWORD"


@pytest.mark.parametrize("path", PROMISED["calls"])
def test_a_signature_has_only_gained_optional_arguments(path):
    old, new = PROMISED["calls"][path], parameters(pkgutil.resolve_name(path))
    positional = [each for each in old if each[1] == POSITIONAL]
    assert new[: len(positional)] == positional
    assert [each for each in new if each in old] == old
    assert all(each[2] is not None or each[1].startswith("VAR") for each in new if each not in old)


def test_enums_and_errors_keep_their_values_and_bases():
    for path, members in PROMISED["enums"].items():
        assert {name: pkgutil.resolve_name(path)[name] for name in members} == members
    for path, bases in PROMISED["errors"].items():
        assert set(bases) <= {base.__name__ for base in pkgutil.resolve_name(path).__mro__}


@cache
def nodes(kind, *files):
    trees = (ast.parse((HERE / f"test_{name}.py").read_text()) for name in files)
    return [node for tree in trees for node in ast.walk(tree) if isinstance(node, kind)]


def words(node):
    return {each.value for each in ast.walk(node) if isinstance(each, ast.Constant)}


@pytest.mark.parametrize("path", PROMISED["calls"])
def test_every_argument_is_passed(path):
    """A function is called by its full name, and a method on any object."""
    is_method = path.rpartition(".")[0] in PROMISED["members"]
    ending = path[path.rindex(".") :] if is_method else path
    calls = [
        c for c in nodes(ast.Call, "python", "adapters") if ast.unparse(c.func).endswith(ending)
    ]
    names = [name for name, kind, _ in PROMISED["calls"][path] if not kind.startswith("VAR")]
    passed = {keyword.arg for call in calls for keyword in call.keywords}
    passed.update(*(names[: len(call.args)] for call in calls))
    assert calls and set(names) <= passed


def test_every_attribute_member_and_error_is_used():
    used = {node.attr for node in nodes(ast.Attribute, "python", "adapters")}
    wanted = {path.rpartition(".")[2] for path in PROMISED["errors"]}
    wanted.update(*PROMISED["members"].values(), *PROMISED["enums"].values())
    assert wanted - used == set()


@pytest.mark.parametrize("name", PROMISED["commands"])
def test_every_flag_is_given(name):
    """The choices and --help are taken straight from the list."""
    calls = [c for c in nodes(ast.Call, "command") if c.args and words(c.args[0]) == {name}]
    flags = {flag for flag in PROMISED["commands"][name] if flag.startswith("--")}
    assert flags.difference(*map(words, calls)) == {"--help"}


def test_every_json_key_is_read():
    read = set().union(*map(words, nodes(ast.Assert, "command")))
    assert set().union(*PROMISED["json"].values()) - read == set()
