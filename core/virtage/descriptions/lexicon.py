"""The general words of maintenance in some languages. None of them names a kind of equipment.

They only give the finder a start: it also learns such words from the orders themselves. A word
that ends in * is a stem. Case and accents are left out.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from virtage.descriptions.rules import KEPT, POSITION, REPLACED, Rule
from virtage.descriptions.words import Words


class Language(NamedTuple):
    replacing: str  # work that renews a part
    tending: str  # work that leaves it in place
    work: str  # other work, and what was wrong
    small: str  # articles, prepositions and the like
    vague: str  # nouns that name no part by themselves, but may describe one
    positions: str  # left; right; front; rear; upper; lower; inner; outer
    heads_first: bool = False  # whether a noun comes before the nouns that describe it


POSITIONS = "left", "right", "front", "rear", "upper", "lower", "inner", "outer"
IRREGULAR = {"tooth", "teeth"}, {"foot", "feet"}, {"knife", "knives"}
"""Forms of one word that their spelling does not join."""

_LANGUAGES = (
    Language(
        "replac* repl rpl chang* co fit fitted install* renew* swap* rebuil* overhaul* exchang* "
        "refurb* recondition*",
        "weld welded reweld* check* chk inspect* insp investigat* test tested clean cleaned "
        "cleaning wash* adjust* tighten* reset* fill* refill* lubricate* calibrat* recalibrat* "
        "align* realign* tune flush* retorque*",
        "repair* rep refit* remov* reseal* fix* servic* modif* fabricat* relocat* rework* add "
        "perform* carry complet* report* requir* need* suspect* found make supply scheduled "
        "planned preventive routine call callout warranty broke* leak* fault* fail* damag* crack* "
        "worn wear blown burst* missing lost loose bent stuck seiz* jam jammed block?d blocking "
        "clogged nois* vibrat* overheat* tripp* trip working work operat?ng inop* us dead flat "
        "slow weak hot cold low high dirty corro* rust* torn tear split burnt holed smashed "
        "snapped stopp* stall* start starting jump* shut* run* coming come came fell fallen "
        "falling going getting blowing making broken defect* intermittent* problem* issue* error* "
        "accident* erratic* excess* bad poor misalign* upgrad* recharg* reconnect* disconnect* "
        "rewire* remount* troubleshoot* diagnos* drip* weep* seep* creep* squeal* squeak* knocking "
        "rattl* slipping sticking binding chaf* frayed ruptur* sheared stripped punctur* shorted "
        "plugged empty full malfunction* breakdown*",
        "a an the on in at to of for from with by and or not no off out up down is are was has "
        "have be been wont will cant does doesnt it as all both new old under over near around "
        "after when due see x side hand again please too very one two per into note notes comments "
        "details text",
        "oil fluid water air fuel coolant pressure temp* level alarm* warning power system unit "
        "machine assembly assy part parts area kit job labour labor flow main",
        "left lh lhs; right rh rhs; front frt fwd; rear; upper top; lower bottom; inner; outer",
    ),
    Language(
        "tausch* getauscht ausgetauscht austausch* wechsel wechseln gewechselt ersetz* erneuer* "
        "uberhol* eingebaut",
        "pruf* gepruft kontroll* reinig* gereinigt einstell* eingestellt inspektion*",
        "repar* instand* nachge* wartung* vorbeugend* geplant* planmassig* turnus* defekt* "
        "undicht* leck* gebrochen bruch gerissen riss* verschl?ss* verschleiss* kaputt ausgefallen "
        "ausfall* storung* fehl* beschadigt schaden locker lose klemmt fest blockiert verstopft "
        "heiss laut gerausch* geplatzt lauft funktion* ausgebaut montiert",
        "der die das den dem des ein eine einer und oder an am auf im in mit ohne von vom zu zur "
        "zum bei nach ist wurde nicht kein keine neu neue alt bitte wegen nr seite beide",
        "ol wasser luft druck temperatur alarm anlage maschine system einheit teil",
        "links li link?? linke; rechts re rechte*; vorn* vorder*; hinten hintere*; oben obere*; "
        "unten untere*; innen; aussen",
    ),
    Language(
        "cambi* reempla* sustitu* instal*",
        "revis* inspecc* limpi* ajust* soldar verific*",
        "repar* montar mantenimiento preventiv* programad* fall* averi* rot? rot?s rotura fuga* "
        "danad* dano desgast* suelt* floj* atascad* trabad* ruido* vibra* quemad* reventad* fisur* "
        "grieta* funciona* arranca perdida pierde defectuos* caliente sobrecalent* baj? alt?",
        "el la los las un una de del en con sin por para al y o no se que es esta nuev* lado ambos",
        "aceite agua aire presion temperatura nivel alarma sistema equipo maquina unidad",
        "izq* izd*; der derech* dch*; delanter* frontal; traser*; superior; inferior; interior; "
        "exterior",
        heads_first=True,
    ),
    Language(
        "troc* substitu* instal*",
        "revis* inspec* limp* ajust* soldar verific*",
        "repar* consert* manutencao preventiv* programad* falha* avaria* quebr* vazament* vazando "
        "fuga* danific* desgast* gast? solt? frouxo travad* ruido* barulho vibra* queimad* "
        "estourad* rompid* trinca* funciona* defeit* quente aquec* baix? alt?",
        "o a os as um uma de do da dos das em no na com sem por para ao e ou nao se que esta nov? "
        "lado ambos",
        "oleo agua ar pressao temperatura nivel alarme sistema equipamento maquina unidade",
        "esq esquerd* le; dir direit* ld; dianteir* frontal; traseir*; superior; inferior; "
        "intern?; extern?",
        heads_first=True,
    ),
    Language(
        "remplac* chang* install*",
        "control* verifi* nettoy* regl* revis* soud*",
        "repar* entretien preventi* panne* defaut* defect* casse* fuite* fuit use usee* usure "
        "endommag* desserr* bloque* grippe* bruit* vibra* brule* fissur* eclate* fonctionne* hs "
        "chauffe* surchauff*",
        "le la les un une de du des d l sur dans avec sans par pour au aux et ou ne pas est suite "
        "nouve* neuf cote",
        "huile eau air pression temperature niveau alarme systeme machine unite ensemble",
        "gauche; droit*; avant av; arriere ar; haut superieur*; bas inferieur*; interieur*; "
        "exterieur*",
        heads_first=True,
    ),
    Language(
        "sostitu* cambi* install*",
        "controll* verific* puli* regol* sald*",
        "ripar* revision* manutenzione preventiv* guast* rott* perdit* perde usur* danneggiat* "
        "allentat* bloccat* rumor* vibra* bruciat* crepa* funziona* difett* surriscald*",
        "il lo la i gli le un una di del della dei su sul in con senza per al alla e o non nuov* "
        "lato",
        "olio acqua aria pressione temperatura livello allarme sistema macchina gruppo",
        "sinistr* sx; destr* dx; anteriore; posteriore; superiore; inferiore; intern?; estern?",
        heads_first=True,
    ),
    Language(
        "vervang* vernieuw*",
        "controle* reinig* afstel*",
        "repar* gerepareerd herstel* onderhoud* preventie* defect* kapot stuk gebroken lek* "
        "versleten slijtage beschadigd los vast storing* lawaai gescheurd werkt",
        "de het een van op in met zonder voor bij aan en of niet is nieuw* kant",
        "olie water lucht druk temperatuur alarm systeem machine",
        "links linker; rechts rechter; voorste; achter*; boven*; onderste; binnen*; buiten*",
    ),
    Language(
        "byt* utbyt*",
        "kontroll* rengor* juster*",
        "repar* laga* underhall* forebygg* trasig* sonder lack* slit* skad* los fast fel stopp* "
        "missljud sprick* fungerar",
        "en ett pa i med utan for vid av och eller ej inte ar ny nya sida",
        "olja vatten luft tryck temperatur larm system maskin",
        "vanster va; hoger ho; fram*; bak bakre; ovre; nedre; inre; yttre",
    ),
    Language(
        "wymi*",
        "sprawdz* kontrol* przeglad* czyszcz* regul*",
        "napraw* konserw* planow* awari* uszkodz* pekni* wyciek* nieszczel* zuzy* luz* zablok* "
        "halas* spalon* zerwan* dziala usterk*",
        "na w z ze do od po przy i lub nie jest sie now? strona",
        "olej* woda powietrz* cisnien* temperatur* alarm system maszyn*",
        "lew*; praw*; przod* przedni*; tyl*; gorn*; doln*; wewn*; zewn*",
        heads_first=True,
    ),
)
_IN_USE, _FEWEST_WORDS = 0.05, 2


def _pattern(entries: Iterable[str]) -> re.Pattern[str]:
    listed = [x.replace("*", ".*").replace("?", ".") for each in entries for x in each.split()]
    return re.compile("|".join(listed) or "$^")


class Lexicon:
    """The words of the languages that some texts are in.

    One language's small word is another's part, as a Dutch "van" is, so no other language counts.
    """

    def __init__(self, texts: Mapping[Words, float]) -> None:
        counts: Counter[str] = Counter()
        for words, weight in texts.items():
            counts.update(dict.fromkeys(words, weight))
        used, left = [], set(counts)
        while True:
            hits = [[x for x in left if own.fullmatch(x)] for own in _WORK]
            shares = [sum(counts[x] for x in own) * (len(own) >= _FEWEST_WORDS) for own in hits]
            if max(shares) <= _IN_USE * sum(texts.values()):
                break
            used.append(_LANGUAGES[best := shares.index(max(shares))])
            left -= set(hits[best])
        general = _pattern(
            f"{each.replacing} {each.tending} {each.work} {each.small}" for each in used
        )
        vague = _pattern(each.vague for each in used)
        self.is_known = bool(used)
        self.orders = sorted({each.heads_first for each in used}) or [False, True]
        self.positions = {
            word: name
            for at, name in enumerate(POSITIONS)
            for own in [_pattern(each.positions.split(";")[at] for each in used)]
            for word in filter(own.fullmatch, counts)
        }
        replacing, tending = _pattern(x.replacing for x in used), _pattern(x.tending for x in used)
        self.replacing = [each for each in counts if replacing.fullmatch(each)]
        self.tending = [each for each in counts if tending.fullmatch(each)]
        self.general = set(filter(general.fullmatch, counts)) | set(self.positions)
        self.vague = {
            x for x in counts if vague.fullmatch(x) or vague.fullmatch(x.removesuffix("s"))
        } - self.general


def general_rules(texts: Iterable[Words]) -> list[Rule]:
    """Return the rules for the positions and the work that these texts name in a known language."""
    lexicon = Lexicon(Counter(texts))
    found = {
        POSITION + name: [x for x, own in lexicon.positions.items() if own == name]
        for name in POSITIONS
    }
    if lexicon.tending:
        found |= {KEPT: lexicon.tending, REPLACED: lexicon.replacing}
    return [Rule(name, [(word,) for word in sorted(own)]) for name, own in found.items() if own]


_WORK = [_pattern(each[:3]) for each in _LANGUAGES]
