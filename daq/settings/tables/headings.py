"""What a column's heading means, in English, Spanish, Italian or German."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from thermometry.its90 import FIXED_POINTS

Role = Literal["t", "r", "w", "r_tpw", "u", "point", "elapsed", "clock"]

# Each unit's kind, and the scale and offset that take it to °C, Ω or s.
UNITS: dict[str, tuple[Role, float, float]] = {
    "°C": ("t", 1.0, 0.0),
    "K": ("t", 1.0, -273.15),
    "mK": ("t", 1e-3, -273.15),
    "µK": ("t", 1e-6, -273.15),
    "°F": ("t", 1 / 1.8, -32 / 1.8),
    "Ω": ("r", 1.0, 0.0),
    "mΩ": ("r", 1e-3, 0.0),
    "µΩ": ("r", 1e-6, 0.0),
    "kΩ": ("r", 1e3, 0.0),
    "s": ("elapsed", 1.0, 0.0),
    "ms": ("elapsed", 1e-3, 0.0),
    "min": ("elapsed", 60.0, 0.0),
    "h": ("elapsed", 3600.0, 0.0),
}


def _each(table: dict) -> dict:
    return {word: meaning for meaning, words in table.items() for word in words.split()}


_UNIT_WORDS: dict[str, str] = _each(
    {
        "°C": "c degc gradc celsius centigrade centigrados centigradi oc",
        "K": "k kelvin kelvins degk",
        "mK": "mk millikelvin",
        "µK": "uk",
        "°F": "f degf gradf fahrenheit",
        "Ω": "ohm ohms ohmio ohmios",
        "mΩ": "mohm mohms milliohm milliohms miliohm",
        "µΩ": "uohm",
        "kΩ": "kohm kohms kiloohm kilohm kiloohms kilohms",
        "s": "s sec secs second seconds seg segundos secondi sekunden",
        "ms": "ms",
        "min": "min mins minutes minutos minuti minuten",
        "h": "h hr hours horas ore stunden",
    }
)
_ROLE_WORDS: dict[str, Role] = _each(
    {
        "t": "t t90 tref temp temperature temperatures temperatura temperatur θ "
        "referenztemperatur bezugstemperatur pruftemperatur isttemperatur solltemperatur",
        "r": "r rt rx res resistance resistances resistencia resistenza widerstand "
        "widerstandswert messwiderstand",
        "w": "w wt wt90 w90 ratio razon relacion cociente rapporto verhaltnis "
        "widerstandsverhaltnis",
        "r_tpw": "rtpw rtp rpta",
        "u": "u uc ut ur unc uncertainty incertidumbre incertezza unsicherheit messunsicherheit "
        "standardunsicherheit",
        "point": "point fixedpoint punto punkt fixpunkt messpunkt cell celda cella zelle name fp",
        "elapsed": "elapsed time tiempo tempo zeit",
        "clock": "date datetime timestamp stamp utc epoch unix clock fecha hora ora datum uhrzeit "
        "zeitstempel",
    }
)
_OTHER = _each(
    {
        "": "error errore fehler residual residuo deviation dev desviacion deviazione abweichung "
        "std stdev sd correction correccion correzione korrektur diff difference delta δ δt δr δw "
        "dw dr dt wr r0 t68 ipts drift tolerance tolerancia tolleranza toleranz limit ambient "
        "ambiente amb tamb room raum ptemp cjc "
        "insulation aislamiento isolamento mv v ma ppm percent"
    }
)
_RANKS: dict[str, int] = _each(
    {
        -1: "nominal nom nominale nennwert set setpoint sp soll sollwert solltemperatur consigna "
        "target display",
        1: "ref reference referencia riferimento referenz referenztemperatur bezugstemperatur "
        "tref patron campione",
    }
)
# Said of a resistance, these show that it is another thermometer's, or was never measured.
_STANDARD = {"standard", "master", "rref", "normal", "estandar"}
_IDEAL = {"ideal", "ideale", "theoretical", "teorica", "teorico", "expected", "rnom", "nom"}
_DEGREE = "°º˚⁰ᵒ∘◦"
_MARKED = f"[{_DEGREE}_(/[]"
_ELECTRICAL = re.compile(r"[(\[/_] ?[mµμu]?[VA][)\]]?$|%|\b[vV]olt")
_EXPANDED = ("expanded", "expandida", "estesa", "erweitert", "erweiterte")
_POINT_WORDS: dict[str, str] = _each(
    {
        "e-H2": "h2 eh2 hydrogen hidrogeno idrogeno wasserstoff",
        "Ne": "ne neon",
        "O2": "o2 oxygen oxigeno ossigeno sauerstoff",
        "Ar": "ar argon",
        "Hg": "hg mercury mercurio quecksilber",
        "H2O": "h2o tpw wtp rtpw pta tpa wasser water agua acqua wassertripelpunkt",
        "ice": "ice hielo ghiaccio eis eispunkt eisbad",
        "Ga": "ga gallium galio gallio",
        "In": "in indium indio",
        "Sn": "sn tin estano stagno zinn",
        "Zn": "zn zinc cinc zinco zink",
        "Al": "al aluminium aluminum aluminio alluminio",
        "Ag": "ag silver plata argento silber",
    }
)
_POINT_FILLERS = _each(
    {
        "": "e tp fp mp pt pf triple triplo freezing freeze melting melt fixed point of the bath "
        "cell punto de del dell dello di la fusion solidificacion fusione bano bagno punkt "
        "tripelpunkt erstarrungspunkt schmelzpunkt"
    }
)


@dataclass(frozen=True)
class Heading:
    text: str
    role: Role | None = None
    unit: str | None = None
    rank: int = 0
    """Of several columns in one role, the highest is taken: a reference's, and not a set point."""
    k: float | None = None
    """The coverage factor of an uncertainty, if the heading tells."""
    nominal: bool = False
    """Whether it is a set point, a source's display or an ideal value, and not a reading."""
    reference: bool = False
    """Whether it belongs to the reference, and not to the probe."""
    aside: bool = False
    """Whether it names something else, such as an error or the room's temperature."""
    scale: float = 1.0
    """What its values are multiplied by: the standard resistor of a bridge's ratios."""


def read_heading(text: str) -> Heading:
    if len(text) > 120:
        return Heading(text)
    coverage = re.search(r"(?<![a-zA-Z])k\s*=?\s*([1-9](?:[.,]\d+)?)", text)
    words = _words(text.replace(coverage[0], " ") if coverage else text)
    roles = {_ROLE_WORDS[word] for word in words if word in _ROLE_WORDS}
    units = list(dict.fromkeys(_UNIT_WORDS[word] for word in words if word in _UNIT_WORDS))
    if text == "X_Value":
        # LabVIEW's name for the seconds of a measurement file.
        return Heading(text, "elapsed", "s")
    rank = min((_RANKS[word] for word in words if word in _RANKS), default=0)
    if "u" in roles:
        k = None
        if coverage:
            k = float(coverage[1].replace(",", "."))
        elif any(word.startswith(("standard", "estandar", "tipica", "tipo")) for word in words):
            k = 1.0
        elif re.match(r"U(?![a-zA-Z])|U[tR]\b", text) or any(w in _EXPANDED for w in words):
            k = 2.0
        elif words[0] in ("u", "uc", "ut", "ur"):
            k = 1.0
        unit = units[-1] if units else "W" if "w" in roles else "Ω" if "r" in roles else None
        return Heading(text, "u", "%" if "ppm" in words else unit, k=k)
    if any(word in _OTHER for word in words):
        return Heading(text, unit=units[-1] if units else None, aside=True)
    kinds = {UNITS[unit][0] for unit in units}
    role: Role | None = None
    nominal = rank < 0
    over_ohms = words[-2:] == ["ohm", "ohm"] and "/" in text
    if (
        "w" in roles
        or over_ohms
        or _over_standard(words)
        or words in (["r", "rtpw"], ["r", "r", "tpw"])
    ):
        role = "w"
    elif "r_tpw" in roles or ("r" in roles and "tpw" in words):
        role = "r_tpw"
    elif kinds == {"elapsed"} and roles <= {"t", "elapsed"} and not _spelt_out(words):
        role = "elapsed"
    elif "clock" in roles and roles <= {"clock", "elapsed"}:
        role = "clock"
    elif "r" in roles:
        role = "r"
    elif "t" in roles:
        role = "r" if kinds == {"r"} else "t"
    elif len(kinds) == 1 and (len(words) == 1 or len(words[-1]) > 1 or re.search(_MARKED, text)):
        # A unit alone tells the quantity, but "Sensor C" and "Channel F" are not temperatures.
        role, rank = kinds.pop(), rank - 1
    elif len(roles) == 1:
        role = roles.pop()
    wanted = {"r_tpw": "r", "clock": "elapsed"}.get(role or "", role)
    own = [unit for unit in units if UNITS[unit][0] == wanted]
    if role in ("r", "r_tpw") and not own and "K" in units:
        own = ["kΩ"]
    reference = any(_RANKS.get(word) == 1 for word in words)
    if role in ("r", "w"):
        anothers = not {"uut", "dut"}.intersection(words) and not _over_standard(words)
        reference = anothers and (reference or bool(_STANDARD.intersection(words)))
        nominal = (nominal and "display" not in words) or bool(_IDEAL.intersection(words))
    return Heading(text, role, own[-1] if own else None, rank, None, nominal, reference)


def ratio_against(heading: Heading) -> Literal["tpw", "standard"] | None:
    """What a column of ratios was divided by, if its heading tells."""
    words = _words(heading.text)
    if _over_standard(words) or {"bridge", "puente", "ponte", "brucke"}.intersection(words):
        return "standard"
    return "tpw" if {"w", "wt", "wt90", "w90", "tpw", "rtpw"}.intersection(words) else None


def contradicts(heading: Heading, role: Role) -> bool:
    """Whether the heading shows another quantity than the one that a user takes it for."""
    if heading.role == role or role == "elapsed":
        return False
    if _ELECTRICAL.search(heading.text) and not heading.unit and heading.text[-2:] != "_A":
        return True
    if role == "t" and heading.role in ("r", "w", "r_tpw"):
        return True
    # The C of "Probe_C" may be a channel's letter.
    lettered = heading.rank < 0 and re.search("_[CFK]$", heading.text)
    return heading.unit in UNITS and UNITS[heading.unit][0] != role and not lettered


def _over_standard(words: list[str]) -> bool:
    return len(words) == 2 and words[0] in ("r", "rt", "rx") and words[1] in ("rs", "rstd", "rref")


def read_unit(text: str) -> str | None:
    """The unit that the whole of this text names."""
    words = [w for w in _words(text) if w not in ("in", "en", "deg", "grad", "degrees")]
    return _UNIT_WORDS.get(words[0]) if len(words) == 1 else None


def point_temperature(text: str) -> float | None:
    """The temperature of a fixed point, or of the ice point, that the text names."""
    names = {_POINT_WORDS.get(word) for word in _words(text[:60]) if word not in _POINT_FILLERS}
    name = names.pop() if len(names) == 1 else None
    if name is None:
        return None
    return 0.0 if name == "ice" else FIXED_POINTS[name].t_c


def _spelt_out(words: list[str]) -> bool:
    return any(word != "t" and _ROLE_WORDS.get(word) == "t" for word in words)


def _words(text: str) -> list[str]:
    # Whatever a wrong code page has made of the Ω in kΩ, the prefix must not be lost.
    text = re.sub(rf"(?<![^\W_])([km])[^\x00-\x7f{_DEGREE}℃]{{1,3}}(?!\w)", r"\1Ω", text)
    text = unicodedata.normalize("NFKD", re.sub(f"[{_DEGREE}]", " ", text)).replace("°", " ")
    # A degree sign typed as a zero or an o, or lost to a code page.
    text = re.sub(r"(?<![^\W_])[0o?](?=[CF]\b)", " ", text)
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]*\b)(?<!deg)", " ", text)
    # A code page without Ω leaves a question mark, and the Symbol font a W.
    text = re.sub(r"(?<![a-zA-Z])([kmμ]?)\?|(?<=[(\[])([km])[WO](?=[)\]])", r"\1\2Ω", text)
    text = re.sub(r"^(R\w*\s*[(\[/]\s*)W\b", r"\1Ω", text)
    text = re.sub(r"(?<![a-zA-Z])([kmμ]) ?Ω|Ω", r" \1ohm ", text).replace("μ", "u")
    plain = "".join(c for c in text.casefold() if not unicodedata.combining(c))
    plain = re.sub(r"(?<![^\W_])m +[kc]\b", "mk", plain)
    plain = re.sub(r"(?<![^\W_])([km]|kilo|milli)[ -]+ohm", r"\1ohm", plain)
    return re.findall(r"[^\W_]+", plain.replace("%", " " if "95" in plain else " percent "))
