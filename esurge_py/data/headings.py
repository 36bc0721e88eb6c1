"""What a heading says of its column."""

import re
from itertools import groupby

HISTORY = re.compile(r"ch|eh|(cap(t(ure)?)?|enc(ounter)?)?[ ._-]?hist(ory|ories)?", re.IGNORECASE)
COUNT = re.compile(r"freq(uency)?([ ._-].*|[0-9]+)?|counts?|n|nb", re.IGNORECASE)
LIKE_A_COUNT = re.compile(r"(n|nb|no|num|number|count|total|eff|effectif|size|x)([ ._-].*|s)?", re.IGNORECASE)
LIKE_AN_OCCASION = re.compile(r"[0-9]|^(mark|releas|capt|ringing|banding|tagging|first$|initial$)", re.IGNORECASE)
DETECTION = re.compile(r"(y|det(ect(ed|ions?)?)?)[ ._-]*[0-9].*", re.IGNORECASE)
ANONYMOUS = re.compile(r"(v|col(umn)?) ?[0-9]+", re.IGNORECASE)
_CREATURE = r"animal|ind(iv(idual|idu|iduo)?)?|bird|fish|whale|turtle|bat|subject|specimen"
_MARK = r"(metal|pit|ear|leg|colou?r)?[ ._-]?(ring|band|tag|mark)|pit|(micro)?chip|transponder|collar|bague|anilla"
_NUMBER = r"id|ident(ity|ifier|ifiant)?|no|nr|num(ber|ero|mer)?|code|name|#"
ANIMAL = re.compile(
    rf"(({_NUMBER})[ ._-]?)?({_CREATURE}|{_MARK})([ ._-]?({_NUMBER}))?\.?|u?id|ident(ity|ifier|ifiant)?|name",
    re.IGNORECASE,
)
WHEN = re.compile(
    r"date|year|^yr$|occasion|^occ$|session|season|^(time|day|week|month|sample|visit|period|survey|when)",
    re.IGNORECASE,
)
DATE_PARTS = {
    "y": re.compile(r"year|yr|ann[eé]e|a[nñ]o|jahr|^y+$"),
    "m": re.compile(r"month|mois|mes|monat|^(m+|mo|mon|mth)$"),
    "d": re.compile(r"day|jour|d[ií]a|tag|^d+$"),
}
_DATE = re.compile(
    r"[0-9]+(st|nd|rd|th)|[0-9 "
    r"./_x-]*(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(t|[a-z]*(?<=[yherlt]))?[0-9 ./_-]*",
    re.IGNORECASE,
)


def numbered_runs(names: list[str]) -> list[list[int]]:
    """Each run of headings that differ only in their numbers, such as year_1981 and year_1982, or that are dates."""

    def stem(k: int) -> str:
        dated = re.search("[0-9]", names[k]) and _DATE.fullmatch(names[k])
        return "#date" if dated else re.sub(r"[0-9]+", "#", names[k].lower())

    runs = ((key, list(run)) for key, run in groupby(range(len(names)), stem))
    return [run for key, run in runs if "#" in key and len(run) > 1 and not COUNT.fullmatch(key.replace("#", "1"))]
