"""Recipes for the real offices' files, written as their analysts would. The tests put them beside the files."""

RECIPES = {
    "spain": """
population = "Spain"

[[table]]
file = "DeathsSpain2014.txt"

[[table]]
file = "PopulationSpain*.txt"
counted = "1 January"
""",
    "korea": """
credit = "Statistics Korea"
labels = { "Whole country" = "Korea", "sejong-si" = "sejong" }

[[table]]
file = "kosis_births_order.csv.gz"
labels."By province" = { Total = "Korea" }

[[table]]
file = "kosis_population.csv.gz"
counted = "31 December"
columns."2024.*" = "ignore"
""",
    "iceland": """
population = "Iceland"

[[table]]
file = "isl_*.csv.zip"
""",
    "canada": """
file = "statcan_13100418.csv"
per = 1000
labels = { "*, place of residence of mother" = "*", "7 7.9" = "77.9" }
""",
    "mexico": """
population = "Mexico"

[[table]]
file = "mx_divorces.csv"
columns."column A" = "cohort"
drop."column A" = 9999
empty = "zero"

[[table]]
file = "mx_marriages.csv"
""",
    "world": """
file = "UN_mortality_2023.csv"
times = 1000
labels."country" = { "*" = "* (UN)" }
""",
}
