"""Sharma and Chandra's table of districts, rebuilt from counts, a map, a survey and the census.

The map's polygons define the districts. Each source is matched to them by name, state by state.
"""

import json
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from types import SimpleNamespace

import geopandas
import numpy as np
import pandas as pd
import shapely

from statpapers.data._sources import facts, names
from statpapers.errors import require

_KNOWN = SimpleNamespace(**facts("india-names"))
_COVARIATES = [f"V{number}" for number in (*range(1, 14), 15, 16)]
_COUNTS = ["cases", "deaths", "population"]

_Log = dict[str, list[str]]  # a remark, and the places that it concerns


def rebuild(
    first_wave: Path, both_waves: Path, boundaries: Path, survey: Path, census: Path
) -> tuple[geopandas.GeoDataFrame, list[str]]:
    """The districts with their polygons, and notes that name whatever found no match."""
    polygons = geopandas.read_file(boundaries, layer="districts").set_crs("EPSG:4326", allow_override=True)
    polygons = polygons.rename(columns={"st_nm": "state"}).sort_values(["state", "district"])
    early, late = (json.loads(file.read_text(encoding="utf-8")) for file in (first_wave, both_waves))
    indicators, people = _read_survey(survey), pd.read_csv(census)

    log: _Log = defaultdict(list)
    log["States left out, as they report no counts by district"] = sorted(
        set(polygons.state) - set(_KNOWN.states)
    )
    parts = []
    for state, drawn in polygons[polygons.state.isin(_KNOWN.states)].groupby("state"):
        code, census_codes = _KNOWN.states[state]
        counts = _waves(list(drawn.district), early.get(code), late.get(code), state, log)
        in_state = people[people["State Code"].isin(census_codes)]
        covariates = _covariates(list(counts.index), indicators[indicators.state == state], in_state, log)
        rows = drawn[["state", "district", "geometry"]].join(
            counts.join(covariates), on="district", how="inner"
        )
        parts.append(rows)

    districts = pd.concat(parts, ignore_index=True)
    centres = shapely.get_coordinates(shapely.centroid(districts.geometry.to_numpy()))
    districts[["lon", "lat"]] = centres.round(4)
    counted = [f"{what}_{when}" for what in ("cases", "deaths") for when in ("wave1", "wave2", "total")]
    measured = [*counted, *_COVARIATES, *_KNOWN.single_items]
    districts = districts[["state", "district", "lon", "lat", "population", *measured, "geometry"]]
    notes = [f"{remark} ({len(places)}): {', '.join(places)}." for remark, places in log.items() if places]
    total = (
        f"Built {len(districts)} districts with {len(_COVARIATES)} covariates: "
        f"{districts.cases_total.sum():,} cases and {districts.deaths_total.sum():,} deaths."
    )
    return districts, [*notes, total]


def _waves(
    districts: list[str], early: dict | None, late: dict | None, state: str, log: _Log
) -> pd.DataFrame:
    """Counts in each wave, from a state's cumulative counts at the end of the first and of both."""
    listed = _cumulative(late)
    total = _by_district(districts, listed)
    log["Left out, for want of counts"] += [
        f"{name} ({state})" for name in districts if name not in total.index
    ]
    owners = _owners(districts, listed.index)
    log["Cases that belong to no district on the map"] += [
        f"{state}'s '{name}' {cases:,.0f}"
        for name, cases in listed.cases.items()
        if cases and name not in owners
    ]
    first = _by_district(districts, _cumulative(early))
    log["Not listed in the first wave, so counted as 0 then"] += list(total.index.difference(first.index))
    first = first.reindex(total.index, fill_value=0)
    # The populations date from before the latest splits, so a district's includes its parts'.
    counts = {"population": listed.population.groupby(owners).max().astype("Int64")}
    for what in ("cases", "deaths"):
        waves = {"wave1": first[what], "wave2": total[what] - first[what], "total": total[what]}
        counts |= {f"{what}_{when}": values.astype(int) for when, values in waves.items()}
    return pd.DataFrame(counts)


def _cumulative(state: dict | None) -> pd.DataFrame:
    rows = {}
    for name, entry in (state or {}).get("districts", {}).items():
        total, meta = entry.get("total", {}), entry.get("meta", {})
        rows[name] = total.get("confirmed", 0), total.get("deceased", 0), meta.get("population", np.nan)
    return pd.DataFrame(list(rows.values()), list(rows), _COUNTS, dtype=float)


def _owners(districts: list[str], listed: Iterable[str]) -> dict[str, str]:
    """The district on the map to which each of a source's names belongs."""
    within = {
        name: _KNOWN.drawn_within[name] for name in listed if _KNOWN.drawn_within.get(name) in districts
    }
    pairs = names.match(districts, [name for name in listed if name not in within], _KNOWN.other_names)
    return within | {name: district for district, name in pairs.items()}


def _by_district(districts: list[str], rows: pd.DataFrame) -> pd.DataFrame:
    return rows.groupby(_owners(districts, rows.index)).sum(min_count=1)


def _read_survey(path: Path) -> pd.DataFrame:
    sheet = pd.read_excel(path, header=1, engine="calamine").rename(columns=str.strip)
    sheet = sheet[sheet["Survey round"] == "NFHS-5"].set_index("Districts").rename(index=str.strip)
    survey = pd.DataFrame(index=sheet.index)
    for covariate, beginnings in (_KNOWN.covariates | _KNOWN.single_items).items():
        columns = sheet.columns[sheet.columns.str.startswith(tuple(beginnings))]
        require(len(columns) == len(beginnings), f"{path.name} needs one column '{beginnings[0]}…'.")
        survey[covariate] = sheet[columns].astype(float).mean(axis=1, skipna=False).to_numpy()
    spelt = names.match(_KNOWN.states, sorted(set(sheet.State) - set(_KNOWN.survey_states)), {})
    states = _KNOWN.survey_states | {theirs: ours for ours, theirs in spelt.items()}
    return survey.assign(state=sheet.State.map(states).to_numpy())


def _covariates(districts: list[str], survey: pd.DataFrame, census: pd.DataFrame, log: _Log) -> pd.DataFrame:
    """One state's covariates. A district that a source lacks takes those of the one it was split from."""
    census = census.assign(Name=census.Name.str.strip()).rename(columns={"Population (Person)": "people"})
    whole, urban = (
        census[(census.Category == "DISTRICT") & (census.Residence == part)].set_index("District Code")
        for part in ("Total", "Urban")
    )
    whole = whole.assign(urban=urban.people).reset_index().set_index("Name")
    sums = _by_district(districts, whole[["people", "Area", "urban"]])
    counted = pd.DataFrame({"V12": sums.people / sums.Area, "V13": 100 * sums.urban / sums.people})

    # Parts that share a polygon are weighted by their populations.
    values, owners = survey.drop(columns="state"), _owners(districts, survey.index)
    weights = whole.people.reindex(values.index).fillna(1)
    surveyed = values.mul(weights, axis=0).groupby(owners).sum(min_count=1)
    surveyed = surveyed.div(weights.groupby(owners).sum(), axis=0)
    log["Survey districts that are not on the map"] += [name for name in values.index if name not in owners]

    # Most new districts are named after a sub-district of the old one.
    old = whole["District Code"].rename(_owners(districts, whole.index))
    minor = census[(census.Category == "SUB-DISTRICT") & (census.Residence == "Total")]
    new = [name for name in districts if name not in counted.index and name not in _KNOWN.split_from]
    seats = names.match(new, minor.Name, {})
    codes = {name: minor["District Code"][minor.Name == seat].iloc[0] for name, seat in seats.items()}
    parents = _KNOWN.split_from | {name: old.index[old == code][0] for name, code in codes.items()}

    filled = []
    for source, known in (("survey", surveyed), ("census", counted)):
        lacking = [name for name in districts if name not in known.index]
        heirs = {name: parents[name] for name in lacking if parents.get(name) in known.index}
        log[f"Given the {source} values of the district that they were split from"] += [
            f"{name} ({parent})" for name, parent in heirs.items()
        ]
        log[f"Unmatched in the {source}, so its values are blank"] += [n for n in lacking if n not in heirs]
        filled.append(known.reindex([heirs.get(name, name) for name in districts]).set_axis(districts))
    return pd.concat(filled, axis=1).round(4)
