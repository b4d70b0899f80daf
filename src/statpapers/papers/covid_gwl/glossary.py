"""What the columns of the India and Tokyo tables mean."""

INDIA = {
    "V1": "Under age 15",
    "V2": "Electricity",
    "V3": "Improved sanitation",
    "V4": "Clean cooking fuel",
    "V5": "Health insurance",
    "V6": "Literate women",
    "V7": "Women schooled 10 years",
    "V8": "Underweight women",
    "V9": "Overweight women",
    "V10": "Tobacco",
    "V11": "Alcohol",
    "V12": "People per km²",
    "V13": "Urban",
    "V14": "Health centres",
    "V15": "Hypertension",
    "V16": "High blood sugar",
    "V17": "Temperature",
    "V18": "Humidity",
    "V19": "Poverty",
}
TOKYO = {
    "OCC_TEC": "Professional workers",
    "OWNH": "Owned houses",
    "POP65": "Aged 65 or more",
    "UNEMP": "Unemployment",
}
TOTALS = {"cases_total": "Cases", "deaths_total": "Deaths"}
WAVES = {f"{what}_wave{k}": f"{what.title()}, wave {k}" for k in (1, 2) for what in ("cases", "deaths")}
DEATHS, EXPECTED = "db2564", "eb2564"

AS_COUNTS = "As in the paper these are counts, not rates, so they partly measure a district's size. "
ABOUT = {
    "tokyo-mortality": (
        "This run uses the municipalities around Tokyo. The response is a mortality ratio: deaths at ages "
        "25 to 64, over the number expected. The predictors describe each municipality's people and "
        "housing, and distances are in metres."
    ),
    "india-covid": (
        "This run uses India's districts. The lesson follows their COVID-19 cases up to 30 October 2021, "
        "and its tables add the deaths. {counts}"
        "The counts are from covid19india.org, whose boundaries the maps draw, "
        "and the first wave ends with 2020. Density and the urban share are from the census of 2011, and "
        "the other predictors are percentages from the fifth National Family Health Survey. Distances "
        "are in {unit}. "
        "The maps are blank where a state gives no counts by district."
    ),
}
