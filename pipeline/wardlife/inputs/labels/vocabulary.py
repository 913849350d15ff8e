"""The words that labels use for sexes, totals, unknowns and ages in the main European languages.

Each constant is a regular expression for text that has been put in lower case and stripped of its accents.
"""

# ruff: noqa: RUF001

import re
import unicodedata


def unaccented(text: str) -> str:
    """Return the text in lower case and without accents."""
    if text.isascii():
        return text.lower()
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)).casefold()


def words(text: str) -> str:
    """Return the words of a text in lower case, without accents or punctuation, and separated by single spaces."""
    return " ".join(re.findall(r"[^\W_]+", unaccented(text)))


def code_and_label(text: str) -> tuple[str, str]:
    """Split a cell such as `1: Males` into its code and its label. Any other text is all label, with an empty code."""
    match = re.fullmatch(r"([\w.+-]+): +(\S.*)", text)
    return (match[1], match[2]) if match else ("", text)


def _any_of(*lists: str) -> str:
    """Return a regular expression that matches any phrase in these comma-separated lists, as `words` writes it."""
    return "|".join(words(phrase) for each in lists for phrase in each.split(","))


MALES = _any_of(
    "male, males, m, 1, man, men, boys, masculine, masculin, masculino, homme, hommes, hombre, hombres",
    "varón, varones, homem, homens, homes, maschi, maschio, uomini, Mann, Männer, männlich, mannen, mænd, menn",
    "karlar, miehet, mies, mehed, vīrieši, vyrai, mężczyźni, mężczyzna, muži, muž, moški, muškarci, muški, férfi",
    "férfiak, bărbați, erkek, άρρενες, άνδρες, мужчины, мъже, чоловіки, masc",
)
FEMALES = _any_of(
    "female, females, f, w, k, ž, 2, woman, women, girls, feminine, féminin, feminino, femenino, femme, femmes",
    "mujer, mujeres, mulher, mulheres, dones, femmine, femmina, donne, Frau, Frauen, weiblich, vrouw, vrouwen",
    "kvinnor, kvinna, kvinder, kvinner, konur, naiset, nainen, naised, sievietes, moterys, kobiety, kobieta",
    "ženy, žena, ženske, žene, ženski, nők, femei, kadın, θήλεις, γυναίκες, женщины, жени, жінки, fem",
)
BOTH_SEXES = _any_of(
    "persons, person, p, people, both, both sexes, t, b, male and female, males and females, men and women",
    "HM, MF, ambos sexos, ambos os sexos, ambdós sexes, les deux sexes, deux sexes, maschi e femmine",
    "beide Geschlechter, mannen en vrouwen, båda könen, män och kvinnor, begge kjønn, begge køn, ambele sexe",
    "obě pohlaví, оба пола",
)
TOTALS = (
    r"(grand |sub ?)?totals?( .*)?|.* total|all|all (ages?|areas?|wards|years|persons|people|sexes|causes?"
    r"|deaths)( .*)?|"
) + _any_of(
    "sum, tot, totalt, totaal, totale, totales, insgesamt, gesamt, zusammen, ensemble, samtliga, i alt, alls",
    "samtals, yhteensä, kokku, kopā, iš viso, ogółem, razem, celkem, spolu, skupaj, ukupno, összesen, toplam",
    "σύνολο, всего, итого, общо, усього, tous âges, tous les âges, todas las edades, todas as idades",
    "tutte le età, alle Altersgruppen, alle leeftijden, alle aldre, alla åldrar, alder i alt, totalt ålder",
)
UNKNOWNS = (
    r"(age |sex )?(unknown|not (known|stated|specified|recorded)|unspecified|missing)( age| sex)?|n ?[aks]|"
) + _any_of(
    "unk, u, null, nan, none, indeterminate, unbekannt, Alter unbekannt, ohne Angabe, inconnu, âge inconnu",
    "non déclaré, desconocido, desconocida, no consta, ignorado, ignorada, idade ignorada, desconhecido",
    "no especificado, no especificada, sin especificar, não especificado, non précisé, non renseigné",
    "non indicato, ignoto, onbekend, okänd, uppgift saknas, ukendt, uoplyst, ukjent, tuntematon, nieznany",
    "ign",
)
AGE_WORDS = _any_of(
    "age, aged, ages, year, years, yr, yrs, y, x, old, of, group, an, ans, año, años, anys, anno, anni, år, ára",
    "Jahr, Jahre, Jahren, jährige, jaar, lat, lata, rok, roky, let, rokov, év, éves, ani, ετών, лет",
    "jährig, jarigen, åringar, årige, olds",
)
FROM = _any_of("from, de, von, van, da, od")
TO = _any_of("to, a, à, bis, tot en met, til, till, do")
UNDER = _any_of(
    "under, lt, less than, below, unter, moins de, moins d, menos de, menor de, menores de, meno di, jonger dan",
    "alle, poniżej, sub",
)
OR_OVER = (
    f"(?:(?:{_any_of('and, or, und, oder, u, et, ou, y, o, e, i, en, og, och, eller, a, és, și')}|&) ?)?"
    + "(?:{})".format(
        _any_of(
            "over, older, above, more, up, upwards, plus, mehr, älter, ältere, más, mais, més, più, oltre, ouder, meer",
            "derover, däröver, äldre, eldre, eldri, więcej, více, viac, peste",
        )
    )
)
