"""The words that statistics offices use, in English and some other languages. Each is a pattern on `plain` text."""

import re
import unicodedata

TOTAL = (
    r"total\w*|all|both|persons|overall|sum|whole country|insgesamt|zusammen|ensemble|totaal|i alt|samtliga|yhteensa"
)
UNKNOWN = (
    r"unknown|unk|ns|not (stated|known|specified|reported|recorded)|unspecified|undetermined|no consta"
    r"|no (especificad|declarad)\w|desconocid\w|ignorad\w|unbekannt|inconnue?|onbekend|okand|uoppgitt|uoplyst"
    r"|non declaree?|non indicat\w|ohne angabe|ungeklart|missing"
)
SEXES = {
    "female": r"females?|wom[ae]n|girls|mujer(es)?|femmes?|frauen|weiblich|kvinn(or|er)|kvinder|vrouwen"
    r"|femmine|mulheres",
    "male": r"males?|m[ae]n|boys|hombres?|varones|hommes?|manner|mannlich|menn|mænd|mannen|maschi|homens",
    "total": r"both sexes|all sexes|ambos sexos|les deux sexes|bada konen",
}
ORDINALS = ["first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth"]
AND_ABOVE = (
    r"\+|>=|≥|plus|(and|or|&) (over|above|more|older|higher|up|upwards|following|later|subsequent)|y mas|e mais|e piu"
    r"|(et|ou) plus|und (mehr|alter)|(en|of) ouder|(och|eller) aldre|eller (eldre|mer)|og (over|derover)"
)
AND_BELOW = r"<=|≤|up to|(and|or|&) (under|below|less|younger)|y menos|ou moins"
UNDER = r"<|under|below|(less|younger) than|menos de|menor(es)?( de| que)?|moins de|unter|jonger dan"
OVER = r">|over|above|(more|older) than"
THROUGH = r"-|to|thru|through|a|bis|tot|till?"
AGE_UNITS = r"years?|yrs?|y|old|of|ages?|aged|from|de|anos?|ans?|anni|jahren?|jaar|ar|ara"

# What a column of labels can be. The first that fits a heading holds.
ROLES = {
    "age_reached": r"age reached.*|age attained.*|ardy|age at (the )?end of (the )?year"
    r"|age (atteint|dans l.annee|au 31 decembre).*|edad alcanzada.*|erreichtes alter.*|alder vid arets slut",
    "cohort": r"cohorte?|generation|generacion|geburtsjahr(gang)?|annee de naissance|fodelsear|(birth|marriage) year"
    r"|(year of|ano del?) (birth|marriage|wedding|nacimiento|matrimonio)",
    "duration": r"duration|years married|length of marriage|duracion|ehedauer",
    "birth_order": r"order|birthorder|parity|orden|rang",
    "age": r"ages?|age ?groups?|agegrp|^x$|edad|alter|alder|leeftijd|idade|eta",
    "sex": r"sex|sexes|gender|sexo|sexe|geschlecht|kon|kjonn|geslacht|sesso",
    "year": r"years?|time|period|ref date|date|ano|annee|jahr|ar|jaar|anno|periodo|tid|zeit",
    "event": r"event",
    "population": r"country|countries|region|area|geo|geography|province|municipality|state|county|district|location"
    r"|entity|place|territory|city|municipios?|provincias?|pais|kommune?|bundesland|unidade da federacao",
    "measure": r"measure|variable|indicator|characteristics?|item|statistics?|contents?|contentscode|series",
}
# A heading with one of these is over numbers, whatever else it says.
OF_NUMBERS = r"person ?-?years|specific|mean|median[ae]?|media|moyen|average|rates?"
# What numbers can be, as event and quantity. The first that fits holds.
MEASURES = [
    (r"total fertility( rates?)?|tfr|tft", "birth", "tfr"),
    (r"life expectancy( at birth)?|expectation of life", "death", "e0"),
    (r"n?qx|(death|mortality) probabilit(y|ies)|probabilit(y|ies) of (dying|death)", "death", "probability"),
    (r"survivors( (out )?of [\d,.]+( 000)?)?( born alive| live births)?", "death", "survivors"),
    (r"first marriage rates?", "first_marriage", "rate"),
    (r"first marriages?", "first_marriage", "events"),
    (r"(fertility|birth) rates?|asfr|fx|ta(s|x)as?( especificas?)? de fecundidade?|taux de fecondite", "birth", "rate"),
    (r"(death|mortality) rates?|n?mx|asdr|tasas? de mortalidad", "death", "rate"),
    (r"divorce rates?", "divorce", "rate"),
    (r"births?|born|nacimientos|nascimentos|naissances|geburten|geborene|fodda|fodte|nati", "birth", "events"),
    (r"deaths?|defunciones|deces|sterbefalle|gestorbene|doda|dode|morti|obitos", "death", "events"),
    (r"divorces?|divorcios|scheidungen|divorzi", "divorce", "events"),
    (r"marriages?|weddings|matrimonios|mariages|eheschliessungen|matrimoni", "", "marriages"),
    (r"lx|number (alive|surviving)", "death", "survivors"),
    (r"e[x0]", "death", "e0"),
    (r"share at ?risk", "", "share_at_risk"),
    (r"at ?risk", "", "at_risk"),
    (r"exposures?|person ?-?years", "", "exposure"),
    (r"events?", "", "events"),
    (r"rates?", "", "rate"),
    (
        r"population|popn?|inhabitants|residents|poblacion|populacao|popolazione|bevolkerung|bevolking|befolkning",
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
# The turn of the year in figures, which reads alike in most languages.
TURN_OF_THE_YEAR = r"(?<![\d.])(31[./-] ?12|12[./-]31|0?1[./] ?0?1)(?!\d)"
# Words that speak of cohorts whatever the event. "Year of birth" does so only where the events are no births.
COHORTS = r"cohort[eis]?s?|kohort\w*|coort[ei]|generations?|generacion(es)?|generazion[ei]|\w*jahrgang\w*"
FILLER = (
    r"numbers?|no|n|counts?|values?|obs|of|live|the|in|on|at|as|by|x|persons?|annual|year|ages?|specific|data"
    r"|val|annee|jahr|anzahl|numero|nombre|antal|aantal|mothers?('s)?"
)
PARTS_OF_A_YEAR = r"months?|quarters?|weeks?|semesters?|mes|mois|monat|trimestre|quartal"
# How many a number stands for.
MULTIPLES = {
    10**6: r"(in )?millions|millones|millionen|mio",
    10**4: r"(in )?(ten ?-?thousands|tens of thousands)",
    10**3: r"(in )?thousands|in 1[ ,.]?000s?|['’]000s?|(?<![\d,. ])(?<!\d )0{3}s|\(0{3}s?\)|x ?1[ ,.]?000(?![ ,.]?\d)"
    r"|(en )?miles|(en )?milliers|(in )?tausend|tusen(tal)?|migliaia",
    10**2: r"(in )?hundreds",
}
UNITS = r"units?|uom|scalar factor|scale|multiplier|magnitude|metric|power ?code|unidad(es)?|einheit|unite"
# Words that leave the meaning of numbers as it is.
HARMLESS = (
    rf"{FILLER}|{TOTAL}|{AGE_UNITS}|and|or|for|to|per|[sdla]|de[ls]?|la|le|du|der|des|los|las|crude|central|registered"
    r"|observed|residents?|usual|estimate[sd]?|units?|people|provisional|preliminary|final|revised|life|tables?"
    r"|period|national|sexes|synthetic|yearly|madre|mere|mutter|vivos|vivantes|lebend|por|grupos?|etario|da|mae"
)
# The same for labels, and for the headings over them.
HARMLESS_IN_LABELS = (
    r"groups?|grp|grupos?|quinquenal(es)?|class|bands?|range|names?|labels?|codes?|id|iso|single ?-?(years?|ages?)|one"
    r"|five|ten|completed|exact|last birthday|calendar|ref|reference|occurrence|registration|residence|partial|[pre]"
    r"|maternal|bride|groom|administrative|subregion"
)
# Headings of columns that say nothing of the numbers.
OF_NO_MEANING = (
    r"sources?|notes?|comments?|flags?|symbols?|freq\w*|decimals|url|updated?|version|edition|dataflow|structure"
    r"|action|code|id|iso\d?|dguid|vector|terminated|column [a-z]"
)
# Figures that offices print beside a schedule, and that sum it up.
DERIVED = r"mean|median[ae]?|media|moyen(ne)?|average|crude|general|gross|net|gfr|cbr|cdr|grr|nrr"
CAUSES = (
    r"causes?|causas?|icd|diagnos\w+|covid|cancers?|neoplasms?|tumou?rs?|suicides?|homicides?|accidents?|injur(y|ies)"
    r"|drugs?|overdoses?|alcohol|diseases?|cardiovascular|malaria|tuberculosis|hiv|aids|influenza|excess|avoidable"
    r"|neonatal|perinatal|infant (deaths?|mortality)|maternal (deaths?|mortality)|deaths? (from|due to|involving)"
    r"|(?!a00|y\d)[a-z]\d\d ?- ?[a-z]\d\d"  # codes of the ICD
)
# Words that make of the numbers something else than all events, or all people, of an age. By what they speak of.
CHANGING = {
    "a cause of death": CAUSES,
    "a share": r"percent\w*|pct|pasfr|shares?|proportions?|distribution|porcentaje|proporcao|pourcentage|anteil",
    "births that are not live births": r"still ?-?(births?|born)|still|f(o)?etal|abortions?|miscarriages?|conceptions?",
    "a part of the births": r"twins?|multiple births?|preterm|premature|c(a)?esarean",
    "a marital status": r"(non|extra)?marital|(un)?married|wedlock|(il)?legitimate|widowed|divorced|re-?marriages?",
    "a life table's person-years (Lx)": r"lived",
    "a running sum": r"cumulat\w+|cum|acumulad\w+",
    "fathers": r"fathers?|paternal|padres?|peres?|vaters?",
    "a projection": r"project(ed|ions?)|forecasts?",
}
# In a heading these change the meaning too. In a title or a file's name they are common, and mostly say nothing.
CHANGING_IN_HEADINGS = {
    "a part of the deaths": r"infants?|maternal",
    "an error or a bound": r"se|sd|std|stderr|errors?|variance|ci|cv|moe|interval|lower|upper|low|high|bounds?|[lu]cl",
    "a figure derived from the numbers": r"ratios?|index|change|growth|difference|log|ln|standardi[sz]ed|adjusted"
    r"|expected|rank|weight|daily|weekly|monthly|probabilit(y|ies)|risk|gestation\w*",
}


def plain(text: str) -> str:
    """Return a text in lower case, without accents, and with one kind of dash and of space."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.sub(r"[‐-―−~]", "-", letters.casefold().replace("ø", "o").replace("_", " ")).split())


def word(pattern: str) -> str:
    """Return a pattern that matches only where it is no part of a longer word."""
    return rf"(?:(?<![a-z])|(?![a-z]))(?:{pattern})(?:(?![a-z])|(?<![a-z]))"


def says(pattern: str, text: str) -> bool:
    """Return whether a text holds a pattern as whole words."""
    return bool(re.search(word(pattern), text))


def without(pattern: str, text: str) -> str:
    """Remove a pattern's whole words from a text."""
    return " ".join(re.sub(word(pattern), " ", text).split())
