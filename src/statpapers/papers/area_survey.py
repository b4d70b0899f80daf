"""A file of units and a file of areas, as both papers on the nested error model read them."""

from dataclasses import dataclass

from statpapers.data import area_files
from statpapers.notebook import Study, columns
from statpapers.notebook.columns import Column, File, Label, Number


@dataclass(frozen=True)
class Files:
    units: File
    areas: File | None
    survey: area_files.Survey

    def report(self) -> None:
        self.units.report()
        if self.areas:
            self.areas.report()


def read(
    study: Study,
    source: str | None,
    *,
    needs_means: bool,
    of_units: dict[str, Column],
    of_areas: dict[str, Column],
) -> Files:
    """The two files, joined. `of_units` and `of_areas` declare a paper's further columns.

    A default covariate is used if both files have it. With `needs_means`, there must be two.
    """
    given, table = study.parameters, study.read(source or "corn_segments")
    area_source = area_files.area_file(source, given)
    area_table = study.read(area_source) if area_source else None
    covariates = given.covariates
    if not study.given("covariates"):
        covariates = [name for name in covariates if table.has(name) and (area_table or table).has(name)]
        covariates = [] if needs_means and area_table is None else covariates

    units = columns.read(
        study,
        table,
        area=Label("Area"),
        response=Number("Response"),
        covariates=Number("Covariates", found=covariates),
        **of_units,
    )
    if not covariates:
        units.assume("the model has no covariates", "covariates")
    if area_table is None:
        return Files(units, None, area_files.join(table, None, **units.names))

    units.assume("the areas are the 12 Iowa counties of the shipped file", "areas")
    areas = columns.read(
        study,
        area_table,
        area=Label("Area", blank="refuse"),
        covariates=Number("Means of the covariates", blank="refuse", found=covariates),
        size=Number("Number of units", optional=True, or_own_name=True, blank="refuse"),
        name=Label("Name", optional=True, or_own_name=True, blank="keep"),
        **of_areas,
    )
    names = units.names | areas.names
    return Files(units, areas, area_files.join(table, area_table, drop_unlisted=given.drop_unlisted, **names))
