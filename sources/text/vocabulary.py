"""The words that statistics offices use, in English and some other languages. Each is a pattern on `plain` text."""

import re
import unicodedata

TOTAL = (
    r"total\w*|all|both|persons|overall|sum|whole country|insgesamt|zusammen|ensemble|totaal|i alt|samtliga|yhteensa"
)
UNKNOWN = (
    r"unknown|unk|ns|not (stated|known|specified|reported|recorded)|unspecified|undetermined|no consta"
    r"|no especificad\w|desconocid\w|ignorad\w|unbekannt|inconnue?|onbekend|okand|uoppgitt|uoplyst"
)
SEXES = {
    "female": r"females?|wom[ae]n|girls|mujer(es)?|femmes?|frauen|weiblich|kvinn(or|er)|kvinder|vrouwen"
    r"|femmine|mulheres",
    "male": r"males?|m[ae]n|boys|hombres?|varones|hommes?|manner|mannlich|menn|mannen|maschi|homens",
    "total": r"both sexes|all sexes|ambos sexos|les deux sexes|bada konen",
}
ORDINALS = ["first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth"]
AND_ABOVE = (
    r"\+|>=|≥|plus|(and|or|&) (over|above|more|older|higher|up|upwards|following|later|subsequent)|y mas|e mais|e piu"
    r"|(et|ou) plus|und (mehr|alter)|(en|of) ouder|(och|eller) aldre|eller (eldre|mer)|og (over|derover)"
)
AND_BELOW = r"<=|≤|up to|(and|or|&) (under|below|less|younger)|y menos|ou moins"
UNDER = r"<|under|below|(less|younger) than|menos de|menores de|moins de|unter|jonger dan"
OVER = r">|over|above|(more|older) than"
THROUGH = r"-|to|thru|through|a|bis|tot|till?"
AGE_UNITS = r"years?|yrs?|y|old|of|ages?|aged|from|de|anos?|ans?|anni|jahren?|jaar|ar|ara"

# What a column of labels can be. The first that fits a heading holds.
ROLES = {
    "age_reached": r"age reached.*|age attained.*|ardy|age at (the )?end of (the )?year",
    "cohort": r"cohort|(year of|ano del?) (birth|marriage|wedding|nacimiento|matrimonio)|(birth|marriage) year",
    "duration": r"duration|years married|length of marriage|duracion|ehedauer",
    "birth_order": r"order|birthorder|parity|orden|rang",
    "age": r"ages?|age ?groups?|agegrp|edad|alter|alder|leeftijd|idade|eta",
    "sex": r"sex|sexes|gender|sexo|sexe|geschlecht|kon|kjonn|geslacht|sesso",
    "year": r"years?|time|period|ref date|date|ano|annee|jahr|ar|jaar|anno|periodo|tid",
    "event": r"event",
    "population": r"country|countries|region|area|geo|geography|province|municipality|state|county|district|location"
    r"|entity|place|territory|city|municipios?|provincias?|pais|kommune?|bundesland",
    "measure": r"measure|variable|indicator|characteristics?|item|statistics?|contents?|contentscode|series",
}
# What numbers can be, as event and quantity. The first that fits holds.
MEASURES = [
    (r"first marriage rates?", "first_marriage", "rate"),
    (r"first marriages?", "first_marriage", "events"),
    (r"(fertility|birth) rates?|asfr|fx|tasas? de fecundidad", "birth", "rate"),
    (r"(death|mortality) rates?|n?mx|asdr|tasas? de mortalidad", "death", "rate"),
    (r"divorce rates?", "divorce", "rate"),
    (r"births?|born|nacimientos|naissances|geburten|geborene|fodda|fodte|nati", "birth", "events"),
    (r"deaths?|defunciones|deces|sterbefalle|gestorbene|doda|dode|morti|obitos", "death", "events"),
    (r"divorces?|divorcios|scheidungen|divorzi", "divorce", "events"),
    (r"marriages?|weddings|matrimonios|mariages|eheschliessungen|matrimoni", "", "marriages"),
    (r"share at ?risk", "", "share_at_risk"),
    (r"at ?risk", "", "at_risk"),
    (r"exposures?|person ?-?years", "", "exposure"),
    (r"events?", "", "events"),
    (r"rates?", "", "rate"),
    (
        r"population|pop|inhabitants|residents|poblacion|populacao|popolazione|bevolkerung|bevolking|befolkning",
        "",
        "people",
    ),
]
# When people were counted, and what that makes of them.
COUNTED = {
    "january": r"(1(st)? ?(of )?)?(jan|january|enero|janvier|januar)( ?1(st)?)?|(start|beginning) of (the )?year",
    "december": r"(31(st)? ?(of )?)?(dec|december|dezember)( ?31(st)?)?|end of (the )?year|year ?-?end",
    "exposure": r"mid ?-?year|mid|average|mean|30(th)? june?|june? 30|1(st)? july?|july? 1",
}
FILLER = (
    r"number|no|n|count|counts|value|values|obs|of|live|the|in|on|at|as|by|x|persons?|annual|year|age|specific|data"
)


def plain(text: str) -> str:
    """In lower case, without accents, and with one kind of dash and of space."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.sub(r"[‐-―−~]", "-", letters.casefold().replace("ø", "o").replace("_", " ")).split())


def word(pattern: str) -> str:
    """The pattern where it is no part of a longer word."""
    return rf"(?:(?<![a-z])|(?![a-z]))(?:{pattern})(?:(?![a-z])|(?<![a-z]))"


def says(pattern: str, text: str) -> bool:
    return bool(re.search(word(pattern), text))


def without(pattern: str, text: str) -> str:
    return " ".join(re.sub(word(pattern), " ", text).split())
