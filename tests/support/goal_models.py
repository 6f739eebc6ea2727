"""Seeded random goal programmes, and their exact answers by vertex enumeration."""

import random
from fractions import Fraction
from itertools import combinations

SENSES = ("at_most", "at_least", "equal")


def random_model(seed):
    """Any sign, any sense, one or two sides, and priorities in every other model."""
    draw = random.Random(seed)
    names = ["x", "y", "z"][: draw.randint(2, 3)]

    def terms():
        return {name: draw.randint(-3, 6) for name in names}

    goals = []
    for _ in range(draw.randint(1, 4)):
        sides = draw.choice([["under"], ["over"], ["under", "over"]])
        goal = {"terms": terms(), "target": draw.randint(-10, 30)}
        goal |= {side: draw.randint(1, 4) for side in sides}
        goals.append(goal | ({"priority": draw.randint(1, 3)} if seed % 2 else {}))
    limits = [
        {"terms": terms(), draw.choices(SENSES, [4, 2, 1])[0]: draw.randint(-5, 20)}
        for _ in range(draw.randint(0, 3))
    ]
    return {"goal": goals, "constraint": limits}


def ill_scaled_model(seed):
    """The same shapes, with every number on a scale of its own, up to ten orders apart."""
    model, draw = random_model(seed), random.Random(-seed)

    def scaled(number, reach=5):
        return float(f"{number}e{draw.randint(-reach, reach)}")

    for row in model["goal"] + model["constraint"]:
        row["terms"] = {name: scaled(a) * (draw.random() < 0.7) for name, a in row["terms"].items()}
        row |= {key: scaled(row[key]) for key in ("target", *SENSES) if key in row}
        row |= {key: scaled(row[key], 2) for key in ("under", "over") if key in row}
    return model


def value(row, x):
    return sum(Fraction(str(a)) * x[name] for name, a in row["terms"].items())


def is_feasible(model, x, slack=0):
    for row in model["constraint"]:
        low, high = (row.get("equal", row.get(key)) for key in ("at_least", "at_most"))
        if low is not None and value(row, x) < Fraction(str(low)) - slack:
            return False
        if high is not None and value(row, x) > Fraction(str(high)) + slack:
            return False
    return min(x.values()) >= 0


def penalty(goal, x):
    excess = value(goal, x) - Fraction(str(goal["target"]))
    return abs(excess) * Fraction(str(goal.get("over" if excess > 0 else "under", 0)))


def levels(model, x):
    totals = {}
    for goal in model["goal"]:
        priority = goal.get("priority", 1)
        totals[priority] = totals.get(priority, 0) + penalty(goal, x)
    return [totals[priority] for priority in sorted(totals)]


def losses(model, x):
    """What efficiency compares: a one-sided goal's signed value, a two-sided goal's penalty."""
    return [
        penalty(goal, x)
        if "under" in goal and "over" in goal
        else value(goal, x) * (1 if "over" in goal else -1)
        for goal in model["goal"]
    ]


def vertices(model, more=()):
    """Every feasible point where as many targets, limits or axes meet as there are variables."""
    names = list(model["goal"][0]["terms"])
    planes = [({name: 1}, 0) for name in names] + list(more)
    planes += [(goal["terms"], goal["target"]) for goal in model["goal"]]
    planes += [(row["terms"], row[s]) for row in model["constraint"] for s in SENSES if s in row]
    rows = [[Fraction(str(c)) for c in (*(t.get(n, 0) for n in names), b)] for t, b in planes]
    for chosen in combinations(rows, len(names)):
        if divisor := _determinant([row[:-1] for row in chosen]):
            x = {
                name: _determinant([[*r[:j], r[-1], *r[j + 1 : -1]] for r in chosen]) / divisor
                for j, name in enumerate(names)
            }
            if is_feasible(model, x):
                yield x


def least_levels(model):
    return min((levels(model, x) for x in vertices(model)), default=None)


def is_dominated(model, x):
    planes = [(goal["terms"], value(goal, x)) for goal in model["goal"]]
    planes.append((dict.fromkeys(x, 1), 10**40))  # gives an unbounded ray a far end
    own = losses(model, x)
    others = (losses(model, y) for y in vertices(model, planes))
    return any(o != own and all(a <= b for a, b in zip(o, own, strict=True)) for o in others)


def _determinant(rows):
    if len(rows) == 1:
        return rows[0][0]
    return sum(
        (-1) ** j * cell * _determinant([row[:j] + row[j + 1 :] for row in rows[1:]])
        for j, cell in enumerate(rows[0])
        if cell
    )
