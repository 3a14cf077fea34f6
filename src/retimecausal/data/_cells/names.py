"""What people call the columns that are no measurements. Each pattern matches `words`."""

import re
from functools import lru_cache

TIME = (
    r"((\w+ )?(time ?stamp|date ?time|date|datum)|((unix|epoch|elapsed) ?)?(time|zeit)|epoch)"
    r"( (s|ms|us|ns|sec|seconds|min|minutes|h|hours|days|utc|local|index))?"
)
OCCASION = r"(beep|prompt|ping|occasion|assessment|notification)( ?(no|nr|num|number|id|var))?"
MAYBE_TIME = (
    r"t|ts|(time ?)?step|unix|year|jahr|quarter|month|week|day|hour|minute|second|sec|"
    rf"\w+date|period|wave|frame|tick|sample|visit|{OCCASION}"
)
DAY = r"(study |diary )?day( ?(no|nr|num|number|var|index))?"

# The parts of a date: their plain names, which need no other proof, and their other names.
PARTS = {
    "year": ("year", r"yr|yy|yyyy|jahr|jaar|ann[eé]e|an|anno|a[nñ]o|[åa]r|rok"),
    "quarter": ("quarter", r"qtr|q|quartal|trimestre"),
    "month": ("month", r"mo|mon|mth|mnth|mm|monat|maand|mois|mes|mese"),
    "week": ("week", r"wk|ww|kw|woche|semaine|semana"),
    "doy": ("doy|day of year", r"day|yday|jday|jd|ddd|julian( day)?"),
    "day": ("day", r"dy|dd|da|dom|day of month|tag|dag|jour|d[ií]a|giorno"),
    "hour": ("hour|hr", r"hh|hrs|stunde|std|uur|heure|hora|ora|hour ending|he"),
    "minute": ("minute", r"min|mins|mn|mi|mm|minuut|minuto"),
    "second": ("second", r"sec|ss|sekunde"),
    "clock": (rf"hour|hr|hhmm|{TIME}", r"hhmmss|hm|uhrzeit|hora|heure|utc|gmt|lst|[cemp][sd]t"),
}
DATE_PART = (
    r"year|quarter|month|week|doy|day of year|day|hour|minute|second|weekday|beep|"
    r"yr|yy|yyyy|mo|dy|dd|hh|hhmm|jday|yday|mnth|mth|qtr|wday|day of (week|month)|dayof\w+|"
    r"week of year|weekofyear"
)
SEASON = r"season|saison|jahreszeit|(is )?weekend|semester"

ID = r"(\w+ )?id|(series|subject|patient|participant|person|entity|trial|run)( ?id| no)?"
PERSON = r"\w*id|(respondent|household|hh|case|child|student|pupil|user|unit|name)( ?(no|nr|code))?"
SESSION = r"(session|block|episode|replicate|rep|recording)( ?(id|no|nr))?"
PLACE = r"station|site|country|region|city|firm|company|store|device|machine|group"
WHERE = (
    rf"({PLACE}|geo|(ref )?area|location|place|state|county|plot|room|host|node|gauge|stn|"
    r"stations|land)( (name|code|id|no|nr|number))?"
)
COORDINATE = r"lat|lon|long|lng|latitude|longitude|elevation|elev|altitude"
VARIABLE = r"(var|variable|param|parameter|sensor|metric|signal|channel|tag|indicator)( name| id)?"
QUANTITY = (
    r"(var|variable|param|parameter|metric|indicator|indic( \w+)?|field|element|measure|quantity|"
    r"(na )?item|pollutant|species|data ?type|statistic|series(?= name))( (name|id|code))?"
)
EVENT = r"(event|alarm|alert|incident|fault)s?( (name|type|code|id))?|error (type|code)"
SEVERITY = r"(log )?level|severity|priority|prio|urgency"
KIND = r"type|kind|category"
VALUE = r"((obs|data|result) )?values?|val|reading|measurement|result|wert|valeur|valor"
COUNT = r"(event )?counts?|cnt|n|events|n events|number|occurrences|anzahl"
STATISTIC = (
    rf"{VALUE}|mean|average|avg|median|min|minimum|max|maximum|sum|total|std|sd|se|"
    r"mittel|mittelwert|summe|moyenne|media"
)
REMARK = (
    r".*(status|flag|quality|qualifier|comment|note|remark|unit|source|approv|grade)\w*|"
    r".*\b(q[cfn]|cd)\b.*"
)
FLAG = r"[qms]?flags?|q[acfn]|qualifier|symbol|(?:quality|qc|qa|status) (?:code|flag)"
ROW_NUMBER = r"|unnamed \d+|index|idx|row|no|nr|level 0"
RECORD = r"(rec|record|scan|seq|sequence|line)( ?(no|nr|nbr|num|number|id))?|rn|counter|lfd nr"


@lru_cache(maxsize=1 << 15)
def words(name: str) -> str:
    """A column's name in lower-case words, without its unit: ``PatientID`` is ``patient id``."""
    bare = re.sub(r"\s*[\[(].*[\])]$", "", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    return " ".join(re.findall(r"[^\W_]+", bare.lower())) or name


def is_named(name: str, *patterns: str) -> bool:
    return bool(re.fullmatch("|".join(patterns), words(name)))
