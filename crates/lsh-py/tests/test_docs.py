import doctest
import inspect
import runpy
from pathlib import Path

import pytest

from lshx import _native

PACKAGE = Path(__file__).resolve().parents[1]


@pytest.mark.parametrize("page", ["README.md", "../../docs/python.md"])
def test_examples_print_what_the_page_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, tried = doctest.testfile(str(PACKAGE / page), module_relative=False, encoding="utf-8")
    assert tried > 0
    assert failed == 0


def parameters(module):
    """The parameters of each public function, method and constructor, with their defaults."""
    found = {}
    for name in _native.__all__:
        item = module[name]
        members = {f"{name}.{key}": getattr(item, key) for key in dir(item) if key[0] != "_"}
        if inspect.isclass(item) and "__new__" in vars(item):
            members[name] = item
        for key, member in (members if inspect.isclass(item) else {name: item}).items():
            if callable(member):
                listed = inspect.signature(member).parameters.values()
                found[key] = [(each.name, each.default) for each in listed]
    return found


def test_the_stub_describes_the_native_module(tmp_path):
    source = (PACKAGE / "python/lshx/_native.pyi").read_text().replace("from ._", "from lshx._")
    (tmp_path / "stub.py").write_text(f"from __future__ import annotations\n{source}")
    stub = runpy.run_path(str(tmp_path / "stub.py"), {"VERSION": ""})
    assert sorted(stub["__all__"]) == sorted(_native.__all__)
    assert parameters(stub) == parameters(vars(_native))
