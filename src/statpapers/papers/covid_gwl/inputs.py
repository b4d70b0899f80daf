"""A table or a map as places, each with its position, its responses and their predictors."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from statpapers.data import india, maps, tokyo
from statpapers.data.table import Table
from statpapers.errors import require
from statpapers.methods.spatial import autocorrelation
from statpapers.methods.spatial.sample import Sample, observe
from statpapers.notebook import Study, columns, listed
from statpapers.notebook.columns import Label, Number
from statpapers.papers.covid_gwl import positions
from statpapers.papers.covid_gwl.glossary import (
    ABOUT,
    AS_COUNTS,
    DEATHS,
    EXPECTED,
    INDIA,
    TOKYO,
    TOTALS,
    WAVES,
)
from statpapers.papers.covid_gwl.positions import besides

_PROVIDERS = {"india-covid": india, "tokyo-mortality": tokyo}
_DISTANCES = {
    "km": "the positions are degrees, so distances are along great circles, in kilometres",
    "degrees": "distances are straight lines in degrees, as we infer the paper's to be",
    "map units": "distances are straight lines, in the coordinates' own units",
}


@dataclass(frozen=True, eq=False)
class Area:
    """The places of one run. The frames, `shapes` and `sites` have the file's row numbers."""

    table: Table
    samples: dict[str, Sample]  # by response, with the predictors under plain names
    columns: dict[str, str]  # the file's column for each of those names
    mapped: pd.DataFrame  # what the first maps show
    sites: pd.DataFrame
    shapes: Any  # a GeoSeries, or None
    in_degrees: bool
    between_shapes: str  # the distance, which differs from the sites' if only one is in degrees
    unit: str  # of the bandwidth
    about: str

    @property
    def sample(self) -> Sample:
        """That of the first response, which the lesson follows."""
        return next(iter(self.samples.values()))

    @property
    def has_polygons(self) -> bool:
        return self.shapes is not None and self.shapes.geom_type.isin(["Polygon", "MultiPolygon"]).all()


def area(study: Study) -> Area:
    """The file that `data` names, or else Tokyo."""
    given = study.parameters
    source = given.data or "tokyo-mortality"
    table, shapes = _load(study, source, given.layer)
    outcomes, covariates, meanings = _variables(study, table)
    waves = list(dict.fromkeys(given.waves or []))
    if not waves and meanings is INDIA and not given.response:
        waves = table.present(list(WAVES))
    modelled = [*outcomes, *covariates]
    axes = positions.axes(study, table, maps.is_map(source), [*modelled, *waves])
    label = given.place or next(filter(table.has, ["district", "name"]), None)
    sizes = [given.per] if given.per else []
    numbers = [*modelled, *waves, *axes, *sizes]

    # A column may have a second role, as when latitude is also a predictor. It is read once.
    file = columns.read(
        study,
        table,
        response=Number("Response", found=outcomes),
        predictors=Number("Predictors", found=covariates),
        coordinates=Number("East and north", found=besides(table, axes, [*modelled, *waves])),
        place=Label("Names", blank="keep", found=besides(table, [label] if label else [], numbers)),
        waves=Number("Mapped", varies=True, found=besides(table, waves, modelled)),
        per=Number("Divided by", found=besides(table, sizes, [*modelled, *waves, *axes])),
    )
    del file.roles["Mapped"], file.roles["Divided by"]
    file.roles.update({"East and north": axes, "Names": label} | ({"Mapped": waves} if waves else {}))
    file.roles.update({"Divided by": sizes} if sizes else {})
    if meanings:
        whose = "India" if meanings is INDIA else "Tokyo"
        file.assume(f"the columns mean what they do in the {whose} table, whose names they have")

    shapes = None if shapes is None else shapes[file.rows.index]
    chosen = "planar" if source in _PROVIDERS and given.distance == "auto" else given.distance
    sites = _sites(file, axes, shapes, degrees=chosen == "great-circle")
    in_degrees = chosen == "great-circle" or positions.are_degrees(sites, shapes)
    distance = positions.distance(table, sites, in_degrees) if chosen == "auto" else chosen
    if distance == "great-circle":
        positions.require_on_globe(table, sites)
    if in_degrees:
        sites = positions.across_180(study, table, sites)
    unit = "km" if distance == "great-circle" else "degrees" if in_degrees else "map units"
    if given.distance == "auto" or not study.given("distance"):
        file.assume(f"{_DISTANCES[unit]} (parameter 'distance')")
    file.assume("weights fall exponentially, at the same rate everywhere", "kernel", "adaptive")

    names = _names(file, label, source)
    for wanted in given.equations or []:
        require(
            wanted in names,
            f"Parameter 'equations': no place is called '{wanted}'. Names are like '{names[0]}'.",
        )
    responses = file.rows[outcomes] if given.response else _own_responses(table, file.rows[outcomes])
    mapped = _taken(file, waves).rename(columns={} if given.waves else WAVES) if waves else responses
    responses, mapped = _rescaled(file, responses), _rescaled(file, mapped)
    x = file.rows[covariates].rename(columns=meanings)
    samples = {name: observe(x, y, sites, distance=distance, places=names) for name, y in responses.items()}
    file.report()
    return Area(
        table,
        samples,
        dict(zip(x.columns, covariates, strict=True)),
        mapped,
        sites,
        shapes,
        bool(in_degrees),
        "planar" if chosen == "planar" else positions.between_shapes(shapes, distance),
        "neighbours" if given.adaptive else unit,
        _about(study, source, unit),
    )


def neighbours(study: Study, area: Area) -> autocorrelation.Neighbours:
    """Polygons that touch, or the nearest points. It says which."""
    found = _neighbours(study, area)
    found.weights.sparse  # noqa: B018  # filled in on first use, which would make a step see other arguments
    return found


def _neighbours(study: Study, area: Area) -> autocorrelation.Neighbours:
    names = area.sample.places
    if study.parameters.adjacency == "nearest" or not area.has_polygons:
        count = min(study.parameters.nearest, len(names) - 2)
        study.say(f"A place's neighbours are the {count} nearest others.")
        return autocorrelation.nearest(area.sites, count, distance=area.sample.distance)
    found = autocorrelation.touching(area.shapes, distance=area.between_shapes)
    links = [f"{names[island]} to {names[other]}" for island, other in found.islands.items()]
    islands = f" An island is linked to the nearest polygon ({len(links)} in all): {listed(links)}."
    study.say("Neighbours are polygons that touch." + (islands if links else ""))
    return found


def new_places(study: Study, area: Area) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The predictors and the positions of the places to predict, on the same axes as the area's."""
    source, covariates = study.parameters.new_places, list(area.columns.values())
    table, shapes = _load(study, source, None)
    axes = positions.axes(study, table, maps.is_map(source), covariates)
    file = columns.read(
        study,
        table,
        predictors=Number("Predictors", blank="refuse", found=covariates),
        coordinates=Number("East and north", blank="refuse", found=besides(table, axes, covariates)),
    )
    file.roles["East and north"] = axes
    if not axes and area.shapes is not None and shapes.crs and area.shapes.crs:
        shapes = shapes.to_crs(area.shapes.crs)
    sites = _sites(file, axes, shapes, degrees=area.in_degrees)
    require(
        positions.are_alike(sites, area.sites, area.in_degrees),
        f"Only one of {area.table.name} and {table.name} gives longitudes and latitudes. Set parameter "
        "'coordinates' to two columns that both have.",
    )
    if area.sample.distance == "great-circle":
        positions.require_on_globe(table, sites)
    elif area.in_degrees:  # −179 is next to 181
        east, middle = sites.columns[0], area.sites.iloc[:, 0].agg(["min", "max"]).mean()
        sites[east] -= 360 * np.round((sites[east] - middle) / 360)
    file.report()
    return file.rows[covariates].set_axis(list(area.columns), axis=1), sites


def _load(study: Study, file: str, layer: str | None) -> tuple[Table, Any]:
    """A file's table, and its shapes if it has any."""
    if maps.is_map(file):
        options = {name: value for name, value in study.reading_options(file).items() if name != "sheet"}
        return maps.read_map(study.path(file), layer=layer, **options)
    table, provider = study.read(file), _PROVIDERS.get(file)
    return table, _by_row(provider.shapes()).loc[table.cells.index] if provider else None


def _by_row(shapes: Any) -> Any:
    """Under the row numbers of the data set's whole table, whose first row is the header."""
    return shapes.set_axis(range(2, len(shapes) + 2))


def _variables(study: Study, table: Table) -> tuple[list[str], list[str], dict[str, str]]:
    """The columns of the responses and of the predictors, and plain names if they are India's or Tokyo's."""
    given = study.parameters
    like_india = table.has("cases_total") and 2 * sum(map(table.has, INDIA)) > len(INDIA)
    meanings = INDIA if like_india else TOKYO if table.has(DEATHS) and table.has(EXPECTED) else {}
    if given.response:
        outcomes = [given.response]
    else:
        outcomes = table.present(list(TOTALS)) if like_india else [DEATHS, EXPECTED]
    covariates = given.predictors or besides(table, list(filter(table.has, meanings)), outcomes)
    require(
        covariates and (meanings or given.response),
        f"Set parameters 'response' and 'predictors' to columns of {table.name}: "
        f"{listed(table.columns, 30)}.",
    )
    absent = [meaning.lower() for name, meaning in meanings.items() if not table.has(name)]
    if absent and not given.predictors:
        study.note(f"The data lack {listed(absent, 20)}, so the models run without them.")
    return outcomes, covariates, meanings


def _own_responses(table: Table, outcomes: pd.DataFrame) -> pd.DataFrame:
    """India's counts, or Tokyo's ratio."""
    if EXPECTED not in outcomes:
        return outcomes.rename(columns=TOTALS)
    table.check(outcomes[EXPECTED] > 0, EXPECTED, "is not positive")
    return (outcomes[DEATHS] / outcomes[EXPECTED]).to_frame("Mortality ratio")


def _rescaled(file: columns.File, values: pd.DataFrame) -> pd.DataFrame:
    """Divided and logged as `per` and `transform` ask. Each column is named by its formula."""
    given, found = file.study.parameters, {}
    for name, column in values.items():
        formula = str(name)
        if given.transform == "log":
            is_count = (column >= 0).all() and (column % 1 == 0).all()
            require(
                is_count or (column > 0).all(),
                f"Parameter 'transform': '{name}' is {column.min():g} in row {column.idxmin()}, and a "
                "logarithm needs counts or positive values.",
            )
            if column.min() == 0:
                column, formula = column + 1, f"({name} + 1)" if given.per else f"{name} + 1"
        if given.per:
            size = _taken(file, [given.per])[given.per]
            file.table.check(size > 0, given.per, "is not above zero, so parameter 'per' cannot divide by it")
            column, formula = column / size, f"{formula} / {given.per}"
        if given.transform == "log":
            column, formula = np.log(column), f"log({formula})"
        found[formula] = column
    return pd.DataFrame(found)


def _about(study: Study, source: str, unit: str) -> str:
    """What a data set's usual columns mean."""
    if study.changed("response", "predictors", "coordinates"):
        return ""
    is_rescaled = study.changed("per", "transform")
    text = ABOUT.get(source, "").format(
        unit="kilometres" if unit == "km" else unit, counts="" if is_rescaled else AS_COUNTS
    )
    return text + " This run rescales the response, as its name shows." * bool(text and is_rescaled)


def _sites(file: columns.File, axes: list[str], shapes: Any, *, degrees: bool) -> pd.DataFrame:
    if not axes:
        file.assume("each place lies at the centre of its shape", "coordinates")
        return maps.centres(shapes, degrees=degrees)
    file.assume(f"'{axes[0]}' is east and '{axes[1]}' is north", "coordinates")
    return _taken(file, axes)


def _names(file: columns.File, label: str | None, source: str) -> list[str]:
    rows = file.rows.index
    numbered = pd.Series([f"row {row}" for row in rows], rows)
    if label:
        return file.table.select(labels=[label], missing="keep")[label][rows].fillna(numbered).tolist()
    if source == "tokyo-mortality":
        return _by_row(tokyo.shapes().index.to_series())[rows].tolist()
    return numbered.tolist()


def _taken(file: columns.File, names: list[str]) -> pd.DataFrame:
    """These columns, however another role spells them."""
    spelt = file.table.column
    return file.rows.rename(columns=spelt)[list(map(spelt, names))].set_axis(names, axis=1)
