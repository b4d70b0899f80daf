"""Tables as healthy subjects, and as patients to screen."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from statpapers.data.table import Table
from statpapers.errors import require
from statpapers.methods.reference_regions.rectangles import Region, size_needed
from statpapers.notebook import Study, columns, listed
from statpapers.notebook.columns import Label, Number

METHODS = {"box-cox": "Box-Cox", "kernel": "Kernel", "log-kernel": "Log kernel"}
PART_LOG = "Part-log kernel"  # on logarithms for the positive analytes only
STUDENTS = "harris-boyd"
_OUTLIERS = 2  # of the paper's three; its Table 5 implies that the third was an ordinary subject
_MOST_VALUES_DRAWN = 2e10
_NAMES = {"alt_u_l": "ALT (U/L)", "ast_u_l": "AST (U/L)"}


@dataclass(frozen=True)
class Subjects:
    """`values` has a column for each analyte, under its name for display. `who` says what the rows are."""

    values: pd.DataFrame
    who: str
    table: Table
    columns: list[str]

    def require_positive(self) -> None:
        """Refuse a value that has no logarithm."""
        for column, (_, values) in zip(self.columns, self.values.items(), strict=True):
            self.table.check(values > 0, column, "is not above zero, so it has no logarithm")


def healthy(study: Study) -> Subjects:
    """The complete rows of the file, or of the blood donors."""
    given = study.parameters
    require(given.analytes, "Parameter 'analytes' must name at least one column.")
    require(
        isinstance(given.sides, str) or len(given.sides) == len(given.analytes),
        f"Parameter 'sides' needs one value, or a list of {len(given.analytes)}: one for each analyte.",
    )
    file = columns.read(study, given.data or "liver_donors", analytes=Number("Analytes", varies=True))
    values = file.rows.drop(_outliers(study, file.table)) if given.data == STUDENTS else file.rows
    require(
        len(values) >= size_needed(given.level),
        f"{file.name} has {len(values)} complete rows, and a {100 * given.level:g}% region needs at least "
        f"{size_needed(given.level)}. Add subjects, or lower parameter 'level'.",
    )
    most = int(_MOST_VALUES_DRAWN // values.size)
    require(
        given.bootstraps <= most or (values <= 0).any(axis=None),
        f"With {values.size:,} results the bootstrap would take too long. Set parameter 'bootstraps' to at "
        f"most {most:,}.",
    )

    if given.data is None:
        file.assume("the limits come from the lesson's male blood donors", "data")
    elif given.data != STUDENTS:
        file.assume("each row is a different healthy subject. No outlier is removed")
    file.assume("95% of healthy people should be within all limits", "level")
    file.assume("every analyte needs a lower and an upper limit", "sides")
    if given.method == "auto":
        file.assume("the limits are the kernel method's, on logarithms for each positive analyte", "method")
    file.report()

    who = {None: "blood donors", STUDENTS: "students"}.get(given.data, "subjects")
    subjects = Subjects(values.rename(columns=_NAMES), who, file.table, given.analytes)
    if given.method in ("box-cox", "log-kernel"):
        subjects.require_positive()
    return subjects


def all_students(subjects: Subjects) -> pd.DataFrame:
    """Every row and test of Harris and Boyd's file."""
    return subjects.table.select(subjects.table.columns)


def distances(values: pd.DataFrame) -> pd.Series:
    """Each row's Mahalanobis distance from the mean, the largest first."""
    centred = (values - values.mean()).to_numpy()
    squares = (centred * np.linalg.solve(values.cov(), centred.T).T).sum(axis=1)
    return pd.Series(np.sqrt(squares), values.index).sort_values(ascending=False)


def patients(study: Study, subjects: Subjects) -> pd.DataFrame:
    """The patients' results by name: those of the second file, or else three made-up ones."""
    given, names = study.parameters, subjects.values.columns
    if not given.patients:
        values = np.tile(subjects.values.median(), (3, 1))
        values[1, 0], values[2, -1] = subjects.values.iloc[:, 0].max(), subjects.values.iloc[:, -1].min()
        labels = ["All at the median", f"Largest {names[0]}", f"Smallest {names[-1]}"]
        return pd.DataFrame(values, pd.Index(labels, name="Patient"), names)

    file = columns.read(
        study,
        given.patients,
        analytes=Number("Analytes", blank="keep"),
        patient_id=Label("Patients", optional=True, blank="keep"),
    )
    rows = file.rows
    if file["patient_id"]:
        labels = rows[file["patient_id"]].fillna("–")
    else:
        labels = "row " + rows.index.astype(str)
        file.assume("patients are named by their row", "patient_id")
    file.report()
    return pd.DataFrame(rows[given.analytes].to_numpy(), pd.Index(list(labels), name="Patient"), names)


def chosen(study: Study, regions: Mapping[str, Region]) -> str:
    """The name of the method that screens, which must have given a region."""
    method = study.parameters.method
    if method == "auto":
        return next(name for name in ("Log kernel", PART_LOG, "Kernel") if name in regions)
    name = METHODS[method]
    require(name in regions, f"The {name} method gives no region for these data. Change parameter 'method'.")
    return name


def _outliers(study: Study, table: Table) -> pd.Index:
    rows = distances(table.select(table.columns)).index[:_OUTLIERS]
    study.note(
        f"Rows {listed(rows)} of the file, counting its heading as row 1, are left out. They lie farthest "
        "from the other students over all five tests, by Mahalanobis distance, which allows for each test's "
        "spread and for their correlations. The paper removes three outliers without naming them. We stop at "
        "two because that comes nearest to its Table 5; no three rows match that table exactly."
    )
    return rows
