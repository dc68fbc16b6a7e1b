"""Every call that a release accepted is still accepted, with the same defaults."""

import json
import pkgutil
from pathlib import Path

import pytest
from signatures import OPTIONAL, REQUIRED, describe

RELEASES = Path(__file__).resolve().parents[3] / "compat/releases"
PINS = [
    pytest.param(pin, id=f"{release.name}-{pin['name']}")
    for release in sorted(RELEASES.iterdir())
    for pin in map(json.loads, (release / "python.jsonl").read_text().splitlines())
]


@pytest.mark.parametrize("old", PINS)
def test_a_released_signature_still_holds(old):
    new = describe(pkgutil.resolve_name(old["name"]))
    assert new["kind"] == old["kind"]
    assert new["positional"][: len(old["positional"])] == old["positional"]
    for name, default in old["keywords"].items():
        assert name in new["keywords"]
        assert default in (REQUIRED, OPTIONAL, new["keywords"][name]), name
    for name, default in new["keywords"].items():
        assert default != REQUIRED or old["keywords"].get(name) == REQUIRED, name
    for name, values in old["choices"].items():
        assert set(values) <= set(new["choices"].get(name, values)), name
