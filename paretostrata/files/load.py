"""A study from a study file, a strata table or a DataFrame."""

import csv
from pathlib import Path
from statistics import NormalDist
from typing import Any

import numpy as np

from paretostrata.files.toml import read_toml
from paretostrata.model.strata import Strata
from paretostrata.model.study import Study
from paretostrata.model.targets import MEASURES, Target


def columns_of(source: Any) -> dict[str, Any]:
    if hasattr(source, "columns"):
        return {str(name): source[name].to_numpy() for name in source.columns}
    with Path(source).open(newline="", encoding="utf-8-sig") as file:
        return {cells[0]: cells[1:] for cells in zip(*csv.reader(file), strict=True)}


def load(source: Any, *, cv: Any = None, targets: Any = None, **given: Any) -> Study:
    file: dict[str, Any] = {}
    sources = [] if hasattr(source, "columns") else [str(source)]
    if sources and Path(source).suffix == ".toml":
        file = read_toml(source)
        source = Path(source).parent / file["strata"]
        sources.append(str(source))
    table = columns_of(source)
    size = np.array(table["N"], dtype=float)

    def column(name: str, default: Any) -> Any:
        cells = table.get(name, np.broadcast_to(default, size.shape))
        return np.array([0 if cell == "" else cell for cell in cells], dtype=float)

    s2, mean = {}, {}
    for header in table:
        kind, _, name = header.partition("_")
        if kind in ("sd", "var", "prop"):
            v = column(header, 0)
            share = v * (1 - v) * size / np.where(size > 1, size - 1, np.inf)
            s2[name] = {"sd": v * v, "var": v, "prop": share}[kind]
            mean[name] = v if kind == "prop" else column(f"mean_{name}", np.nan)
    whole = column("take_all", 0) > 0
    strata = Strata(
        labels=tuple(map(str, table.get("stratum", range(1, len(size) + 1)))),
        characteristics=tuple(s2),
        size=size,
        s2=np.array(list(s2.values())),
        mean=np.array(list(mean.values())),
        deff=np.array([column(f"deff_{name}", 1) for name in s2]),
        response_rate=column("response_rate", 1),
        cost=column("cost", float("travel" not in table)),
        travel=column("travel", 0),
        cost_var=column("cost_var", 0),
        travel_var=column("travel_var", 0),
        minimum=np.where(whole, size, column("min", np.nan)),
        maximum=np.where(whole, size, column("max", np.nan)),
        domains={k[7:]: tuple(map(str, v)) for k, v in table.items() if k.startswith("domain_")},
    )
    settings = file.get("cost", {}) | file.get("sample", {}) | file.get("variance", {})
    settings["title"] = file.get("title", "")
    settings |= {key: value for key, value in given.items() if value is not None}
    if "confidence" in settings:
        settings["z"] = NormalDist().inv_cdf(settings.pop("confidence"))
    settings["minimum"] = settings.pop("min", 2.0)
    wanted = [
        t
        if isinstance(t, Target)
        else next(
            Target(t["of"], m, t[m], t.get("by"), t.get("in"), t.get("level", 0.95))
            for m in MEASURES
            if m in t
        )
        for t in (file.get("target", []) if targets is None else targets)
    ]
    if cv is not None:
        wanted = [Target(name, "cv", cv) for name in s2] + [t for t in wanted if t.by]
    options = file.get("method", {})
    return Study(strata, targets=tuple(wanted), options=options, sources=tuple(sources), **settings)
