"""What headings and labels mean, in the languages that statistical offices publish in.

The patterns match `fold`ed text: lower case, without accents, with spaces between words.
"""

import re
import unicodedata
from functools import lru_cache

MEASURES = ("migrants", "population", "rate", "net", "margin", "sample")
"""The roles of the columns that hold values."""
MULTIPLES = {100: "hundreds", 1000: "thousands", 10_000: "tens of thousands", 1_000_000: "millions"}
"""The units that counts may be printed in."""
YEAR = r"(?:(?:19|20)\d\d|21[0-5]\d)"
"""The pattern of a number that looks like a year: 1900 to 2159."""

_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Za-z])(?=\d)|(?<=\d)(?=[A-Za-z])")
_PLAIN = str.maketrans({"ø": "o", "æ": "ae", "ð": "d", "þ": "th", "ł": "l", "ı": "i", "đ": "d"})


def unaccented(text: str) -> str:
    """Lower case, without accents."""
    letters = (letter for letter in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(letter))
    return unicodedata.normalize("NFC", "".join(letters)).translate(_PLAIN)


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """The words of a heading, so that ``Out_Migrants`` and ``out migrants`` are the same."""
    return " ".join(re.findall(r"[^\W_]+|[%‰]", unaccented(_CAMEL.sub(" ", text[:400]))))


def _words(pattern: str) -> re.Pattern[str]:
    """Whole words, separated by white space. ``*`` is any run of letters, and ``_`` a space."""
    options = "|".join(unaccented(pattern).split()).replace("*", r"\w{0,30}").replace("_", " ")
    return re.compile(rf"(?<!\w)(?:{options})(?!\w)")


_AGE = _words("""age ages aged agep agegroup* agegrp ageband agecat* ageclass* alter alters* lebensalter edad edades
    idade idades etari[oa]s? eta ålder ålders* alder alders* aldur aldurs* ikä ikäryhmä ikäluokka leeftijd*
    wiek wieku věk věkov* vek kor korcsoport életkor vârst* amžius vecums vanus* starost* dob yaş umur usia
    возраст* вік ηλικί* *年齢* *年龄* *年齡* 연령* 나이""")
_STATISTIC = _words("""median* mean average avg moyen* medi[oa] promedio durchschnitt* medel* gjennomsnitt* gennemsnit*
    keski* gemiddeld* ratio""")
_TOTAL = _words("""total* all sum sums subtotal overall insgesamt gesamt* zusammen summe alle ensemble tous toutes
    tod[oa]s tutt[ei] totaal samtliga summa ^alt$ i_alt ialt alls yhteensä ogółem razem celkem spolu összesen
    kokku viso kopā skupaj ukupno toplam jumlah всего итого усього σύνολο 総数 合計 計 合计 总计 總計 계 합계
    ^t$ ^tot$ ^sss$ both_sexes ambos_sexos ^persons$""")
_UNKNOWN = _words("""unknown unk unspecified not_(?:stated|known|specified|reported|available|given) missing
    undeclared ^ns$ ^n_s$ ^u$ ^na$ unbekannt ohne_angabe ungeklärt inconnu* non_(?:déclaré|précisé|indicat)*
    indéterminé* desconocid* no_(?:consta|especificad*|declarad*) ignorad* ignot[oa] onbekend okänd uppgift_saknas
    ukjent uoppgitt uoplyst ukendt tuntematon óþekkt* ótilgreint nieznan* nieustalon* *不詳""")
_ROLES = {
    "margin": _words("margins? moe standard_errors? std_err* stderr ^se$ marge margen standardfehler erreur_type"),
    "sample": _words("sample respondents unweighted stichprobe* échantillon muestra"),
    "other": _words(
        "non_?m(?:igrant|over)s? stayers same_(?:house|address) births deaths rse cv "
        "(?:lower|upper)(?:$|_(?:bound|limit|ci|9.)) footnotes?$ ^flags?$ ^(?:obs_)?status$ ^notes?$"
    ),
    "net": _words("""net nette netto* *saldo solde net[oa] netmig* *överskott *overskudd *netto *jöfnuður
        *[净淨][迁遷流]* *純移動* *超過数 순이동*"""),
    "rate": _words("""rates? ^n?_?mx$ probabilit* propensity intensit* proportion share percent* pct % ‰ taux tasas?
        taxas? tass[oi] *quote *(?:ungs|zugs)rate *ziffer *frekvens promille
        per_(?:cent|mille|thousand|1|100|1000|capita)
        (?:je|pro|pour|por|pr)_(?:1|100|1000|mil|mille) prozent procent* prosent* porcentaje pourcentage
        *[率률]"""),
    "exposure": _words("at_risk exposures? person_years denominator"),
    "migrants": _words("""*migr* mig migs outmig inmig movers? moves moved movements? *flows? arrivals departures
        leavers *wander* *züge *gezogene* *flytt* *flutt* *muut[ot]* *verhui* vertrek* vestiging* départs arrivées
        entrants sortants entrées sorties salidas llegadas entradas saídas altas bajas iscritti cancellati
        trasferimenti *vandr* napływ odpływ *stěhoval* *мигра* *бывш* *転[出入]* *移動*
        *[迁遷][出入移徙]* *流[出入]* 전출* 전입* 이동자* μεταν[αά]στ* göç"""),
    "population": _words("""populat* pop popn pops erp ^[npe]x$ residents? inhabitants *bevölkerung* einwohner*
        población habitant* habitantes população popolazione residenti *befolkning* folkmängd* folkemengde folketal*
        invånare innbyggere mannfjöldi íbúa* väestö väkiluku bevolking inwoners ludność obyvatel* népesség nüfus
        населени* πληθυσμ* *人口* *인구*"""),
    "flow": _words("^in out ^ins$ ^outs$ in$"),
    "period": _words("""^years?$ ^time period* ^date ref_date ^decade ^quarter ^month ^jahr$ ^zeit$ ^année$ ^año$ ^ano$
        ^anno$ ^år$ ^ár$ ^vuosi$ ^jaar$ ^rok$ ^tid$ ^yr$ ^год$"""),
    "code": _words(
        "code codes id ^serial* fips geoid código kod kode ^index$ ^unnamed ^decimals$ ^unit_mult ^coordinate$ "
        "post_?code* zip plz"
    ),
    "area": _words("""area* region* county counties state province* provincia district borough municip* geo geography
        country place location city kommun* gemeinde kreis land bundesland département comunidad län fylke alue"""),
}
_END = _words("to end upper max last until bis hasta fin")
_WIDTH = _words("^n$ width interval ageint int span length")
_SEX = {
    "male": _words("males? men männ* hommes hombres maschi män menn mænd miehet karlar mannen ^m m$ 男性? 남자"),
    "female": _words(
        "females? women weiblich frauen femmes mujeres femmine kvinn* kvinder naiset konur ^f f$ 女性? 여자"
    ),
}
_OTHER_SEX_WORDS = dict.fromkeys(("w", "woman", "girls"), "female") | dict.fromkeys(("man", "boys"), "male")
_KIND_OF_AREA = _words("""(?:county|city|province|region|district|state|municipality|borough)(?:_of)? co parish
    census_area township town landkreis kreis lkr stadt krfr_st gemeinde bezirk kanton kommune? kommunia län fylke
    gemeente (?:provincia|département|région|comune|municipio|commune)(?:_d[eiu]?)?""")
_PER = r"(?:per|je|pro|pour|por|pr|par|cada|på|op|na|на)(?: cada)?"
_RATE_UNITS = {
    1_000_000: _words(f"{_PER}_(?:1_?000_?000|(?:1_)?million*|millón)"),
    100_000: _words(f"{_PER}_100_?000 {_PER}_100_k {_PER}_hundred_thousand"),
    10_000: _words(f"{_PER}_10_?000 {_PER}_ten_thousand *每[万萬]*"),
    1000: _words(f"{_PER}_(?:1_?000|thousand|mille|mil|tausend|tusen|1_k) promille permille ‰ *每千* *千分*"),
    100: _words(
        f"{_PER}_(?:100|cent|ciento|cento|hundred) % percent* pct prozent procent* prosent* pourcent* porcent*"
    ),
    1: _words("per_(?:person|capita|head)"),
}
_COUNT_UNITS = {
    1_000_000: _words(r"""millions (?:in|en|em)_mil+[ih]o* (?<!_\d_)(?<!_\d\d_)million(?:$|_pers*) mio mln млн
        *百[万萬]* (?:in|x)_1_?000_?000"""),
    10_000: _words("tens_of_thousands (?:in|x)_10_?000 *[万萬]人 ^[万萬]$"),
    1000: _words("""thousands thousand(?!_oaks|_islands|_palms) (?:in|x)_1_?000 1_?000_(?:s|pers*) tsd tausend
        milliers en_miles miles_de milhares migliaia tusental tusen tusinde ths duizend* tuhatta þúsund* tys tis
        tūkst* ezer_fő bin_kişi тыс тысяч* тис χιλιάδες *千人 *천_?명"""),
    100: _words("hundreds"),
}
_ZEROS = {
    1_000_000: re.compile(r"(?<!\d)['’‘(] ?000[, ]?000(?!\d)"),
    1000: re.compile(r"(?<!\d)['’‘(] ?000(?!\d)|(?<![\d,.])000'?s"),
    100: re.compile(r"\((?:['’‘]00s?|00'?s)\)"),
}
_LAST_THOUSAND = re.compile(r"(?<!\d)1([\W_]?)000\W*$")
_AMOUNT = _words("pers* units? einheit unité unidad values? wert valeur valor amount")
_NO_UNIT = _words("nearest round* *rund* arrondi* redonde* arrotonda* than$ under$ below$ over$ least$")
"""Words that make the number after them an amount, as in "rounded to thousands" and "under 1,000 persons"."""
_SURVEY = _words("survey* sample enquête encuesta mikrozensus stichprobe* indagine inquérito margins?_of_error")
_COUNT = _words("""*migrants* movers moves counts? numbers? persons people arrivals departures *flows? anzahl *züge
    nombre número antal ^in$ ^out$ ^mig$""")
_ENDS = {
    "origin": _words("""origin* orig from ^out_?la* previous prior former last_residence years?_ago herkunft* von
        procedencia origen origem provenance antérieur* départ från fra fraflyt* lähtö* ^o$"""),
    "destination": _words("""destin* dest ^to to$ ^in_?la* current usual_residence next partner ziel* nach arrivée till
        til tilflyt* tulo* ^d$"""),
    "trait": _words("birth* born citizen* nationalit* geburt* staatsang* nacimiento nacionalidad naissance"),
}
_WEIGHT = _words("weight* *wgt* *wt wt* pw peso* poids pond* *gewicht* hochrechn* fexp factor* vikt vekt paino ipondi")
_NET = "(?:net|netto|nett?e?s?|net[oa])"
_OUTWARD = (
    "(?:out|outs|outward|outbound|outgoing|out_?(?:migr|flow|mov)*|emigra*|loss|losses|departures|exodus|leavers"
    "|*abwander*|*auswander*|fortzüge|*verlust*|u[td]_?(?:flytt?|vandr)*|départs|sorties|pertes?|salidas?|pérdidas?)"
)
_LOSS = _words(f"""{_NET}_(?:(?!of_|by_|and_|in_)*_){{0,2}}?{_OUTWARD}(?!_of_(?!migra|people|pers|popul|resid))
    {_NET}{_OUTWARD} {_OUTWARD}_(?:*_)?{_NET}$ {_OUTWARD}_{_NET} (?:ab|aus)wanderungs(?:saldo|überschuss)
    wanderungsverlust* muuttotappio* *転出超過* *[净淨](?:[迁遷]|流)出* *순유출*""")
_GAIN = _words("""gains? in_?(?:migr|flow|mov)* immigra* inward arrivals in_(?:or_|and_)?out out_(?:or_|and_)?in$
    *gewinn* *zuwander* in+_?(?:flytt?|vandr)* *転入*""")
_OUT_LESS_IN = _words(f"{_OUTWARD}_(?:*_)?(?:minus|less)_(?:in|ins|in_?(?:migr|flow|mov)*|immigra*|arrivals)")
_STAYERS = _words("""non_?(?:migra|mover|moving)*(?!_background|_origin) stayers? ^stayed(?:_put)?$
    (?:not|never|t)_(?:moved?|migrated?) ^no_(?:move|migra)*$ (?:^|in_|in_the_)same_(?:house|address|dwelling|residence)
    ^same_usual_(?:address|residence) nicht_(?:umgezogen|gewandert) sédentaires pas_déménagé (?:ikke|ej)_flytt*""")
_SHARES = _words("""distribu* shares? composition structure breakdown of_(?:the_)?(?:total|all)
    of_(?:*_)?(?:*migrants|movers|moves) répartition (?:du|del|do)_total *verteilung anteil* *fördelning *fordeling
    andel* verdeling *構成比* *构成* *구성비*""")
_OF_PEOPLE = _words("""who that moving migrating rates?
    (?:of|de_la|der)_(?:(?:the|total|all|each)_){0,3}(?:populat*|residents|people|persons|age|bevölkerung)""")
_NIL = _words("nil zeros? nichts null néant cero noll nul ingen intet nulo")


def is_age_heading(text: str) -> bool:
    """Whether this heads the ages, and is not a title or a measure that mentions age."""
    words = fold(text)
    if words == "x" or not _AGE.search(words):
        return False
    ruled_out = _STATISTIC.search(words) or _TOTAL.search(words) or _UNKNOWN.search(words)
    measure = role_of(text) in ("migrants", "population", "rate", "net") and not _AGE.match(words)
    measure = measure and not re.fullmatch(r"\w+ (s )?age( group)?", words)
    return len(words.split()) <= 7 and not (ruled_out or measure or re.search(r"specific|^table", words))


@lru_cache(maxsize=4096)
def row_meaning(text: str) -> str:
    """``unknown``, ``statistic`` or ``total`` for a label that stands among the ages but is not one; else empty."""
    words = fold(text)
    kinds = (("unknown", _UNKNOWN), ("statistic", _STATISTIC), ("total", _TOTAL))
    return next((name for name, pattern in kinds if pattern.search(words)), "")


@lru_cache(maxsize=4096)
def role_of(*headings: str) -> str:
    """What a column holds, by the lowest of its headings that says; empty if none does."""
    for heading in reversed(headings):
        words = fold(heading)
        if role := next((role for role, pattern in _ROLES.items() if pattern.search(words)), ""):
            return {"exposure": "population", "flow": "migrants"}.get(role, role)
    return ""


def bound_of(heading: str) -> str:
    """``end`` or ``width`` for the heading of a column that may say where each age group stops."""
    words = fold(heading)
    if _END.search(words) and (_AGE.search(words) or _END.fullmatch(words)) and not re.search(r"birthday|year", words):
        return "end" if len(words.split()) <= 3 else ""
    return "width" if _WIDTH.search(words) else ""


def sex_of(text: str) -> str:
    """``male``, ``female``, or empty for both or neither."""
    found = [sex for sex, pattern in _SEX.items() if pattern.search(fold(text))]
    return found[0] if len(found) == 1 else ""


def plain_sex(label: str) -> str:
    """``female``, ``male`` or ``both``, in whatever language; or the label, if it is none of those."""
    words = fold(label)
    is_both = row_meaning(label) == "total" or words == "both"
    return sex_of(label) or _OTHER_SEX_WORDS.get(words, "both" if is_both else label)


def names_whole(label: str) -> bool:
    """Whether an area's label stands for all the areas."""
    return fold(label) in ("", "all", "all areas", "total", "whole", "the whole")


def bare_name(area: str) -> str:
    """An area's name without case, accents or a word such as County."""
    return " ".join(_KIND_OF_AREA.sub(" ", fold(area)).split())


def rate_unit(text: str) -> int | None:
    """How many people a rate is per, if the text says."""
    words = fold(re.sub(r"/ ?(?=10{0,2}[ ,.]?000)", " per ", text))
    return next((per for per, pattern in _RATE_UNITS.items() if pattern.search(words)), None)


def count_unit(text: str) -> int | None:
    """How many people a count of 1 stands for, if the text says: 1000 for ``thousands`` or ``'000``."""
    words = fold(text)
    if text.isdigit() or rate_unit(text):
        return None
    if in_zeros := [unit for unit, pattern in _ZEROS.items() if pattern.search(text)]:
        return in_zeros[0]
    for unit, pattern in _COUNT_UNITS.items():
        if stated := pattern.search(words):
            return None if _NO_UNIT.search(" ".join(words[: stated.start()].split()[-3:])) else unit
    return 1000 if _ends_in_unit(text) else None


def _ends_in_unit(text: str) -> bool:
    """A last 1000 is a unit if it is set off, written as an amount, or follows what is counted. Else it is a name's."""
    if not (number := _LAST_THOUSAND.search(text)):
        return False
    before = text[: number.start()]
    words = fold(before).split()
    if _NO_UNIT.search(" ".join(words[-3:])):
        return False
    last = next((word for word in reversed(words) if not word.isdigit()), "")
    is_counted = role_of(last) in MEASURES or sex_of(last) or row_meaning(last) or _AMOUNT.search(last)
    is_set_off = re.search(r"[(\[,;:/*×=]\s*$", before)
    return bool(number[1] or not last or is_set_off or is_counted or names_a_count(last))


def is_known(word: str) -> bool:
    """Whether this is one of the words that headings are recognised by."""
    return bool(_AGE.search(fold(word)) or role_of(word) or row_meaning(word) or sex_of(word))


def names_a_count(heading: str) -> bool:
    """Whether a heading says that people or moves are counted. ``Moved`` and ``Migration`` may as well head rates."""
    return bool(_COUNT.search(fold(heading)))


def names_sex(heading: str) -> bool:
    """Whether this heads a column of sexes."""
    return bool(re.fullmatch("sex|gender|geschlecht|sexe|sexo|sesso|kon|kjonn|kyn|sukupuoli|geslacht", fold(heading)))


def names_a_weight(heading: str) -> bool:
    """Whether this may head a survey's weights."""
    return bool(_WEIGHT.search(fold(heading)))


def end_of_move(heading: str) -> str:
    """``origin`` or ``destination``; ``trait`` for a place of birth or a citizenship, which is neither; or empty."""
    return next((end for end in reversed(_ENDS) if _ENDS[end].search(fold(heading))), "")


def names_shares(*texts: str) -> bool:
    """Whether the first text that says calls the values parts of all the migrants, and not of each age's people."""
    for words in map(fold, texts):
        if _OF_PEOPLE.search(words) or _SHARES.search(words):
            return not _OF_PEOPLE.search(words)
    return False


def names_stayers(label: str) -> bool:
    """Whether a label stands for the people who did not move."""
    return bool(_STAYERS.search(fold(label)))


def counts_losses(text: str) -> bool:
    """Whether a net figure is out minus in, as ``Net out-migration`` is. ``Net gain or loss`` is the usual way round.

    So is ``Net loss (-)``, and whatever speaks of losses only in a legend, as in ``Net migration (negative: a loss)``.
    """
    if _OUT_LESS_IN.search(fold(re.sub(r" [-−–] ", " minus ", text))):
        return True
    if re.search(r"\(\s*[-−–]\s*\)|\b(?:negative|minus)\b", text, re.IGNORECASE):
        return False
    words = fold(re.split(r"[(\[;=]", text)[0])
    return bool(_LOSS.search(words) and not _GAIN.search(words))


def mentions_survey(text: str) -> bool:
    """Whether a title or note says that the figures come from a sample."""
    return bool(_SURVEY.search(fold(text)))


def says_dash_is_zero(text: str) -> bool:
    """Whether a note is a legend such as ``- nil or rounded to zero``."""
    legend = re.search(r"(?:^|[\s\"'(:;,])[-–—][\"')]?\s*[=:]?\s([^.;]{1,40})", text)
    return bool(legend and _NIL.search(" ".join(fold(legend[1]).split()[:3])))
