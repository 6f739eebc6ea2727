"""The comparisons find each kind of break, and let additions through."""

import pytest

from tests.compatibility import breaks, surface


@pytest.mark.parametrize(
    ("new", "fault"),
    [
        (lambda a, b=1, *, c=2: 0, None),
        (lambda a=0, b=1, extra=0, *, more=0, c=2, **rest: 0, None),
        (lambda a, b=1, c=2: 0, None),
        (lambda a, b=1: 0, "c is gone"),
        (lambda a, extra=0, b=1, *, c=2: 0, "b has moved"),
        (lambda a, *, b=1, c=2: 0, "b is now KEYWORD_ONLY"),
        (lambda a, /, b=1, *, c=2: 0, "a is now POSITIONAL_ONLY"),
        (lambda a, b=5, *, c=2: 0, "b no longer defaults"),
        (lambda a, b, *, c=2: 0, "b no longer defaults"),
        (lambda a, b=1, *, c=2, extra: 0, "extra is required"),
    ],
)
def test_parameters(new, fault):
    old = surface.parameters(lambda a, b=1, *, c=2: 0)
    expect(fault, breaks.in_parameters(old, surface.parameters(new)))


@pytest.mark.parametrize(
    ("name", "change", "fault"),
    [
        ("Plan", lambda new: new["members"].update(extra=None), None),
        ("Plan", lambda new: new["members"].pop("cost"), "cost is gone"),
        ("Plan", lambda new: new["members"].update(cost=[]), "between method and attribute"),
        ("Study", lambda new: new["members"].update(bounds=[]), "bounds: parameter integer"),
        ("Study", lambda new: new["replaceable"].remove("budget"), "field budget is gone"),
        ("InputError", lambda new: new["bases"].remove("ValueError"), "ValueError is gone"),
        ("InfeasibleError", lambda new: new.update(exit_status=2), "no longer 3"),
    ],
)
def test_classes(name, change, fault):
    new = surface.public_name(name)
    change(new)
    expect(fault, breaks.in_name(surface.public_name(name), new))


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda options, _: options.update({"--extra": options["--json"]}), None),
        (lambda options, _: options.pop("-o"), "-o is gone"),
        (lambda options, _: options["-o"].update(spellings=["-o"]), "--output is gone"),
        (lambda options, _: options["--budget"].update(required=True), "newly required"),
        (lambda options, _: options["--allocation"].update(repeats=False), "no longer repeats"),
        (lambda options, _: options["--json"].update(values=1), "takes 1 values"),
        (lambda _, arguments: arguments.append(arguments[0]), "argument 2 is newly required"),
        (lambda _, arguments: arguments.clear(), "argument 1 is gone"),
    ],
)
def test_commands(change, fault):
    old, new = surface.commands()["compare"], surface.commands()["compare"]
    change(new["options"], new["arguments"])
    expect(fault, breaks.in_command(old, new))


@pytest.mark.parametrize(
    ("plan", "fault"),
    [
        ({"n": [3], "cost": 2, "gap": 0.1, "m": None}, None),
        ({"n": [3], "gap": None}, "$.plans[].cost is gone"),
        ({"n": [3], "cost": 2.5}, "$.plans[].gap is gone"),
        ({"n": [3.0], "cost": 2.5, "gap": None}, "was int, and is float"),
        ({"n": [3], "cost": None, "gap": None}, "was float, and is null"),
    ],
)
def test_json(plan, fault):
    old = surface.shape({"plans": [{"n": [1, 2], "cost": 1.5, "gap": None}]})
    expect(fault, breaks.in_shape(old, surface.shape({"plans": [plan]})))


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"columns": {"out.csv": ["n", "m"]}}, None),
        ({"columns": {"out.csv": ["size"]}}, "column n is gone"),
        ({"json": {}}, "stdout: key $ is gone"),
        ({"files": []}, "out.csv is gone"),
        ({"status": 2}, "was 0, and is 2"),
    ],
)
def test_outcomes(change, fault):
    old = {
        "status": 0,
        "json": {"stdout": {"$": ["dict"]}},
        "columns": {"out.csv": ["n"]},
        "files": ["out.csv"],
    }
    expect(fault, breaks.in_outcome(old, old | change))


def expect(fault, found):
    if fault is None:
        assert found == []
    else:
        assert len(found) == 1
        assert fault in found[0]
