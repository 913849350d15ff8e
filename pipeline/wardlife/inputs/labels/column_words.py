"""Words that suggest what a column holds, or what a title says of the counts, in the main European languages.

Each pattern is for text as `vocabulary.words` writes it: in lower case, without accents or punctuation.
"""

import re

WEIGHT = re.compile(
    r"^(?!.*(birth|nac|nasc|naiss|geburt|body))"
    r".*(weight|wgh?t|gewicht|hochrechn|ponder|expan[sc]|multipl|raising|grossing|weging"
    r"|\b(p?wt|pes[oi]|poids|pond|fexp|fa[ck]tor|fator|facteur|\w*v[ieæ][kg]t|waga|vaha|paino\w*|suly|kaal|вес)\b)"
)
UNIT = re.compile(r"\b(unit[aes]?|unidade?|\w*einheit|eenheid|enh[e]t|enhed|yksikko|jednost?ka|scale)\b")
THOUSANDS = re.compile(
    r"\b(ths|tsd|tys|tis|tkr|miles|milhares|migliaia|duizend\w*|tusen\w*|tusind\w*|tuhat\w*|ezer|тыс\w*)\b"
)
RATIO = re.compile(
    r"pc|pct|per ?cent\w*|(crude |death )?rates?( per .*)?|per 10[0 ]+.*|pro[cz]ent|taux|ta[sx]a"
)
FIGURE = re.compile(r"\b(rates?|percent\w*|ratio|share|lower|upper|error|taux|ta[sx]a)\b")
"""The words of a heading that show its numbers to be figures in their own right."""
RESIDENCE = re.compile(
    r"resid|domicil|wohn|woon|bostad|bosted|bopæl|kotikun|asuin|zamieszk|bydli|\bhome\b|\bres\b|munres"
)
BIRTH = re.compile(r"birth|born|\bdob\b|naiss|nac|nasc|gebur|geboor|fodel|fødsel|synty|urodz|naroz")
STATUS = re.compile(r"^(?!.*(marit|civil|matrim|famil|employ|socio)).*(stat(us|ut|o)\b|estado|flag|valid)")
VOID = re.compile(
    r"delet|cancel|void|dupli[ck]|doublon|dublett|suppress|supprim|suprimid|confiden|geheim|an+ul+[ae]|storn"
    r"|geloscht|invalid|ungultig|withdrawn|superseded|still ?b|fo?etal$|totgeb|mort ne|non? ?resid"
)
"""The start of a value that says that its row is not an ordinary count."""
VERSION = re.compile(r"provis|prelim|vorlaufig|voorlopig|revis")
"""The start of a value that says that its row is one version of a count, of which there may be another."""

COUNTED = {
    "start": re.compile(r"(start|beginning) of (the |each )?year|jahresanfang|debut d annee|arets borjan"),
    "middle": re.compile(
        r"\bmid ?(year|\d{4})|(average|mean) population|jahresmitte|jahresdurchschnitt|population moyenne"
        r"|medelfolkmangd|mitad de ano|popul?a[cz]\w+ media|poblacion media|gemiddelde bevolking"
    ),
    "end": re.compile(
        r"(?<!age at )(?<!age at the )end of (the |each )?year|year end\b|jahresende|fin d annee"
    ),
}
"""The phrases, other than dates, that say when in the year a population was counted."""
ABOUT_COUNT = re.compile(
    r"popul|pobla|popol|bevolk|befolk|folkm|[ei]nw[oh]+ner|habitant|resident|count(ed|s)\b|estimat|stichtag|\brefer"
)
"""The words that show a footnote to be about the counts of people."""
OTHER_DATE = re.compile(
    r"publi|releas|updat|modif|extract|creat|retriev|download|boundar|geograph|division|indelning|gebietsstand"
    r"|erstellt|abgerufen|actualiz|mise a jour|uppdater|census"
    r"|\b(since|until|before|after|seit|depuis|desde|sedan|vanaf)\b"
)
"""The words that show a date to be that of something other than the counts, such as their publication."""
AGE_DEFINITIONS = {
    "completed years": re.compile(
        r"last birthday|completed (years|age)|age completed|revolu|vollendet|cumplid|compiut|fyllda ar"
    ),
    "the age reached during the year": re.compile(
        r"age (reached|attained) (during|in)|age at (the )?end of (the )?year|age atteint|millesime"
        r"|alder vid arets slut|alder ved (utgangen|arets slut)|leeftijd op 31 december|geburtsjahrmethode"
    ),
}
