"""Simulated machines of several components, with untidy descriptions. It shares no code with
Virtage.

Each part has a Weibull life, and is renewed when it fails or when it is changed out. The machines
ran for years before the record, so the ages at its start are unknown.
"""

import dataclasses
from dataclasses import dataclass

import numpy as np
from scipy import integrate, special

from tests.plants import date


@dataclass(frozen=True)
class Part:
    scale: float  # in days of average use
    shape: float
    failure: float  # the costs
    change: float
    every: float = np.inf  # the age at which it is changed out
    sides: int = 1

    def but(self, **changes):
        return dataclasses.replace(self, **changes)

    @property
    def b10(self):
        return self.scale * (-np.log(0.9)) ** (1 / self.shape)

    def cost_rate(self, age):
        """For each day of average use, if it is changed out at this age."""
        if np.isinf(age):
            return self.failure / (self.scale * special.gamma(1 + 1 / self.shape))
        lasting = np.exp(-((age / self.scale) ** self.shape))
        length = integrate.quad(lambda x: np.exp(-((x / self.scale) ** self.shape)), 0, age)[0]
        return (self.change * lasting + self.failure * (1 - lasting)) / length


PARTS = {
    "pump": Part(900, 2.5, 9_000, 2_000),
    "hose": Part(220, 1.0, 400, 150),
    "belt": Part(420, 3.0, 1_500, 200, every=600),
    "bearing": Part(1_300, 2.0, 5_000, 900, sides=2),
    "sensor": Part(700, 1.0, 250, 120),
    "filter": Part(500, 1.0, 700, 300, every=250),
    "cylinder": Part(1_100, 3.0, 14_000, 3_000, every=550, sides=2),
    "motor": Part(1_500, 1.0, 20_000, 15_000),
}
# Each part's spellings; the words for a repair, for a fault and for a change-out; the two sides;
# and what is said when no part is named. Finnish is in no list of the product's.
LANGUAGES = {
    "English": (
        "water pump,pump,water pmp|hyd hose,hydraulic hose,hose,hoses|belt,drive "
        "belt,belts|bearing,brg,bearings|sensor,speed sensor|filter,filters|cylinder,cyl,lift "
        "cylinder|motor,drive motor",
        "replace,replaced,repl,c/o,renew|failed,broken,u/s,worn,noisy,leaking|changeout,scheduled "
        "change",
        "left,lh,l/h|right,rh,r/h",
        "machine stopped,operator reports problem,see notes",
    ),
    "Spanish": (
        "bomba de agua,bomba,bba|manguera "
        "hidráulica,manguera,mangueras|correa,correas|rodamiento,rodam,rodamientos|sensor,sensor "
        "de velocidad|filtro,filtros|cilindro,cil,cilindro de elevación|motor",
        "cambiar,cambio de,se cambia,reemplazar|roto,con fuga,dañado,falla,con ruido|cambio "
        "programado",
        "izquierdo,izq|derecho,der",
        "equipo parado,no arranca,revisar",
    ),
    "Finnish": (
        "vesipumppu,vesipumpun|letku,letkut,letkun|hihna,hihnan|laakeri,laak,laakerin|anturi,anturin|"
        "suodatin,suod|sylinteri,syl,sylinterin|moottori,moottorin",
        "vaihdettu,vaihto,uusittu,korjattu|rikki,viallinen,kulunut,hajosi|ennakkovaihto,huoltovaihto",
        "vasen,vas|oikea,oik",
        "kone seis,ei käynnisty,katso liite",
    ),
}
SIGNATURES = "jm", "Virtanen", "yövuoro"


def describe(language, part, side, planned, rng):
    names, work, sides, vague = (
        [x.split(",") for x in each.split("|")] for each in LANGUAGES[language]
    )
    if not planned and rng.random() < 0.02:
        return str(rng.choice(vague[0]))
    spellings = names[list(PARTS).index(part)]
    name = str(
        rng.choice(spellings, p=(weights := 0.5 ** np.arange(len(spellings))) / weights.sum())
    )
    if rng.random() < 0.05 and len(name) > 4:
        at = rng.integers(1, len(name) - 1)
        name = (
            name[:at] + name[at + 1 :]
            if rng.random() < 0.5
            else name[:at] + name[at + 1] + name[at] + name[at + 2 :]
        )
    words = [name]
    if side is not None and rng.random() < 0.95:
        words.insert(int(language == "Spanish"), str(rng.choice(sides[side])))
    if planned or rng.random() < 0.6:
        words.insert(len(words) * (language == "Finnish"), str(rng.choice(work[2 * planned])))
    if not planned and (len(words) == 1 or rng.random() < 0.5):
        words.append(str(rng.choice(work[1])))
    text = " ".join(words) + (f" - {rng.choice(SIGNATURES)}" if rng.random() < 0.1 else "")
    return rng.choice([str.upper, str.capitalize, str])(text)


@dataclass(frozen=True)
class Site:
    assets: int = 12
    days: int = 1_825
    language: str | None = "English"  # without one, the parts have a column of their own
    unlike_use: float = 0.0  # above 0, the machines have hour meters
    parts: tuple = tuple(PARTS.items())

    def but(self, **changes):
        return dataclasses.replace(self, **changes)


HOURS_A_DAY = 10


def orders(site, seed, later=0):
    """Return the orders (machine, day, part, side, whether planned), and the paces."""
    rng = np.random.default_rng(seed)
    paces = np.exp(site.unlike_use * rng.standard_normal(site.assets))
    found = []
    for machine, pace in enumerate(paces):
        for name, part in site.parts:
            for side in range(part.sides):
                day = -rng.uniform(2_000, 6_000)
                while True:
                    life = part.scale * rng.weibull(part.shape)
                    age = part.every * rng.uniform(0.95, 1.05)
                    day += min(life, age) / pace
                    if day > site.days + 2_000:
                        break
                    if 0 < day <= site.days + later:
                        found.append(
                            (
                                machine,
                                int(np.ceil(day)),
                                name,
                                side if part.sides > 1 else None,
                                age < life,
                            )
                        )
    return found, paces


def record(site, seed):
    """The request's data. Each event's `id` tells its true part."""
    (found, paces), rng, parts = (
        orders(site, seed),
        np.random.default_rng([seed, 1]),
        dict(site.parts),
    )
    window = {"start": date(0), "end": date(site.days), "retired": False, "new": False}
    systems = [{"id": f"M{at:02}", "events": [], **window} for at in range(site.assets)]
    for number, (machine, day, name, side, planned) in enumerate(found):
        mean = parts[name].change if planned else parts[name].failure
        event = {"time": date(day), "type": "PM" if planned else "CM", "id": f"{name} {number}"}
        event["cost"] = round(mean * rng.gamma(8, 1 / 8), 2)
        if site.language:
            event["description"] = describe(site.language, name, side, planned, rng)
        else:
            event |= {"component": name, "position": None if side is None else str(side + 1)}
        if site.unlike_use:
            event["meter"] = round(HOURS_A_DAY * paces[machine] * (day + 3_000))
        systems[machine]["events"].append(event)
    return {"systems": systems, **({"meter_unit": "hours"} if site.unlike_use else {})}


def export(site, seed):
    """The same orders as a CSV file."""
    lines = [
        f'{system["id"]},{e["time"]},{e["type"]},"{e["description"]}",{e["cost"]}\n'
        for system in record(site, seed)["systems"]
        for e in system["events"]
    ]
    return "".join(["Asset,Date,Type,Description,Cost\n", *lines]).encode()
