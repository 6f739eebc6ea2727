"""What each column of a strata table means."""

import re
from dataclasses import dataclass, field

from paretostrata.errors import InputError, warn
from paretostrata.tables.spelling import as_key
from paretostrata.tables.table import Table

MOST_CHARACTERISTICS = 1_000
SPREADS = ("sd", "var", "prop")
PRICES = ("cost", "travel", "cost_var", "travel_var")
_PLAIN = ("stratum", "N", "response_rate", *PRICES, "min", "max", "take_all", "pilot_size")
_FAMILIES = (*SPREADS, "mean", "deff", "domain")
# STRATO, CENS and SOLUZ are the names in SamplingStrata and R2BEAT.
_ROLES = {as_key(role).replace("_", ""): role for role in _PLAIN} | {
    "strato": "stratum",
    "cens": "take_all",
    "soluz": "n",
}
_FAMILY = re.compile(rf"({'|'.join(_FAMILIES)})[\s_.\-]+(.+)", re.I)
_NUMBERED = re.compile(r"(S|M|DOM)[ _]?(\d{1,4})", re.I)
_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$|\s*[%$€£*:]$")
_SIGN = re.compile(r"\s*[(\[][%$€£][)\]]$")  # other brackets may tell two names apart
_ROW_NAMES = ("", "unnamed:_0", "row_names", "rownames", "1")  # readr writes ...1
_OTHER_WORDS = {
    "min": ("minimum", "nmin", "n_min", "min_n", "lower"),
    "max": ("maximum", "nmax", "n_max", "max_n", "upper"),
    "cost": ("unit_cost", "cost_per_unit", "price"),
    "travel": ("travel_cost",),
    "take_all": ("census", "certainty"),
    "response_rate": ("response", "rr"),
    "sd": ("s", "std", "stdev", "stddev", "sdev", "ds", "sigma"),
    "var": ("variance", "s2"),
    "prop": ("p", "proportion"),
    "mean": ("avg", "average"),
    "deff": ("deft",),
    "domain": ("dom",),
}


@dataclass
class Characteristic:
    name: str
    kind: str = ""  # one of SPREADS
    columns: dict[str, int] = field(default_factory=dict)  # spread, mean, deff


@dataclass
class Roles:
    """The position of each column that has a meaning."""

    plain: dict[str, int] = field(default_factory=dict)
    characteristics: list[Characteristic] = field(default_factory=list)
    domains: dict[str, int] = field(default_factory=dict)
    others: list[int] = field(default_factory=list)
    from_r: bool = False


def role_of(header: str) -> str | None:
    """A plain column's meaning. A unit may follow its name, as in `Cost (EUR)`."""
    return _ROLES.get(as_key(_UNIT.sub("", header)).replace("_", ""))


def has_spread(header: list[str]) -> bool:
    return any((_family(name, True) or ("",))[0] in SPREADS for name in header)


def is_figure(header: str) -> bool:
    """Whether this is one of a strata table's numeric columns."""
    family = _family(header, True)
    return role_of(header) not in (None, "stratum") or (
        family is not None and family[0] != "domain"
    )


def recognise_strata(header: list[str]) -> int:
    roles = set(map(role_of, header))
    return ("stratum" in roles) + 2 * ("N" in roles) + 2 * has_spread(header)


def _family(header: str, from_r: bool) -> tuple[str, str] | None:
    if from_r and (found := _NUMBERED.fullmatch(header)):
        kind = {"S": "sd", "M": "mean", "DOM": "domain"}[found[1].upper()]
        return kind, f"{'DOM' if kind == 'domain' else 'Y'}{int(found[2])}"
    if not (found := _FAMILY.fullmatch(header)) or as_key(found[1]) not in _FAMILIES:
        return None
    # In SD_INCOME and Sd_Income the capitals are the header's style, not part of the name.
    styled = header.isupper() or header.istitle()
    name = _SIGN.sub("", found[2]) or found[2]
    return as_key(found[1]), name.lower() if styled else name


def domain_columns(header: list[str]) -> dict[str, int]:
    families = {column: _family(name, True) for column, name in enumerate(header)}
    return {found[1]: i for i, found in families.items() if found and found[0] == "domain"}


def row_names(table: Table) -> int | None:
    """The unnamed column in which R or pandas wrote the labels, if there is one."""
    for column, name in enumerate(table.header):
        if as_key(name) not in _ROW_NAMES:
            break
        if name != "1" and any(cells := table.texts(column)):
            # pandas numbers its rows from 0, and those are not labels.
            return None if cells == list(map(str, range(len(cells)))) else column
    return None


def find_roles(table: Table) -> Roles:
    header = table.header
    native = any((_family(name, False) or ("",))[0] in SPREADS for name in header)
    roles = Roles(from_r=not native)
    found: dict[str, Characteristic] = {}
    taken: dict[tuple[str, str], int] = {}
    bare = [_UNIT.sub("", name) for name in header]
    for column, name in enumerate(header):
        role = "n" if bare[column] == "n" and "N" in bare else role_of(name)
        kind, of = (role, "") if role else _family(name, roles.from_r) or ("", "")
        if not kind:
            roles.others.append(column)
            continue
        slot = "spread" if kind in SPREADS else kind
        first = taken.setdefault((slot, as_key(of)), column)
        if first != column and {as_key(header[first]), as_key(name)} == {"strato", "stratum"}:
            # R2BEAT's preparation keeps both; it goes by STRATUM.
            roles.plain["stratum"] = column if as_key(name) == "stratum" else first
        elif first != column:
            raise table.repeated(first, column)
        elif role:
            roles.plain[role] = column
        elif kind == "domain":
            roles.domains[of] = column
        else:
            entry = found.setdefault(as_key(of), Characteristic(of))
            entry.columns[slot] = column
            if slot == "spread":
                entry.name, entry.kind = of, kind
    complete = (entry for entry in found.values() if entry.kind)
    roles.characteristics = sorted(
        complete, key=lambda entry: int(entry.name[1:]) if roles.from_r else entry.columns["spread"]
    )
    if "stratum" not in roles.plain and (unnamed := row_names(table)) is not None:
        roles.plain["stratum"] = unnamed
        roles.others.remove(unnamed)
    doubts = [_doubt(header[column], roles) for column in roles.others]
    for entry in found.values():
        for column in () if entry.kind else entry.columns.values():
            roles.others.append(column)
            needed = f"S{entry.name[1:]}" if roles.from_r else f"sd_{entry.name}"
            doubts.append(f'Column "{header[column]}" is not used: there is no {needed}.')
    _check(table, roles, [doubt for doubt in doubts if doubt])
    return roles


def _check(table: Table, roles: Roles, doubts: list[str]) -> None:
    lacks = []
    if "N" not in roles.plain:
        lacks.append(f"{table.name} has no column N. Give each stratum's population size in one.")
    if not roles.characteristics:
        lacks.append(
            f"{table.name} has no characteristic. Add a column such as sd_income, var_income or "
            "prop_employed; or, if the rows are units, use summarize."
        )
    if lacks:
        raise InputError("\n".join([*lacks, table.listing(), *doubts[:5]]))
    if len(roles.characteristics) > MOST_CHARACTERISTICS:
        raise InputError(
            f"{table.name} has {len(roles.characteristics):,} characteristics, and the limit is "
            f"{MOST_CHARACTERISTICS:,}. Keep those that the design should serve."
        )
    for doubt in doubts[:10]:
        warn(f"{table.name}: {doubt}")


def _doubt(header: str, roles: Roles) -> str | None:
    """A warning, if an unknown header looks like a known one."""
    key = as_key(header)[:100]
    first, _, rest = key.partition("_")
    stem, _, last = key.rpartition("_")
    meant = _nearest(key, [role for role in _PLAIN[2:] + _PLAIN[:1] if role not in roles.plain])
    if meant is None and rest and (family := _nearest(first, list(_FAMILIES))):
        meant = f"{family}_{rest}"
    elif meant is None and stem and last in _FAMILIES:
        meant = f"{last}_{stem}"
    elif meant is None and (family := _nearest(key.rstrip("0123456789"), list(_FAMILIES))):
        names = [entry.name for entry in roles.characteristics]
        meant = f"{family}_{names[0] if len(names) == 1 and family != 'domain' else 'NAME'}"
    elif meant is None:
        joined = [(f, c.name) for f in _FAMILIES for c in roles.characteristics]
        meant = next((f"{f}_{name}" for f, name in joined if key == f + as_key(name)), None)
    return meant and f'Column "{header}" is not used. Did you mean "{meant}"?'


def _nearest(word: str, known: list[str]) -> str | None:
    from difflib import get_close_matches

    for name in known:
        swaps = (name[:i] + name[i + 1] + name[i] + name[i + 2 :] for i in range(len(name) - 1))
        if word in _OTHER_WORDS.get(name, ()) or word in swaps:
            return name
    return next(iter(get_close_matches(word, known, n=1, cutoff=0.75)), None)
