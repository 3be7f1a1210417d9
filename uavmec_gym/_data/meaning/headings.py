"""The names and units that a column's heading may carry."""

import functools
import itertools
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

Scale = Fraction | int


class Meaning(NamedTuple):
    """What a heading says."""

    quantity: str
    unit: str  # empty when it names none
    scale: Scale  # to the quantity's own unit
    rank: int  # of several columns for one quantity, the lowest is used


@dataclass(frozen=True)
class Quantity:
    """Something a column can hold. Names are in squashed form, separated by spaces."""

    name: str
    synonyms: str
    units: Mapping[str, Scale] = field(default_factory=dict)
    vague_names: str = ""  # used only when no column has a better name


@functools.lru_cache(maxsize=1024)
def squashed(heading: str) -> str:
    """Return a heading without case, spaces or punctuation: "Time (s)" gives "times"."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", heading[:200]).casefold()))


def vocabulary(quantities: Iterable[Quantity]) -> dict[str, Meaning]:
    """Return the meaning of every squashed heading that names one of the quantities."""
    meanings = {}
    for quantity in quantities:
        names = [quantity.name, *quantity.synonyms.split()]
        for name, joint, unit in itertools.product(names, ("", "in"), quantity.units):
            meaning = Meaning(quantity.name, unit, quantity.units[unit], 0)
            meanings[squashed(name) + joint + unit] = meaning
        meanings |= {squashed(name): Meaning(quantity.name, "", 1, 1) for name in names}
        for rank, name in enumerate(quantity.vague_names.split(), start=2):
            meanings[name] = Meaning(quantity.name, "", 1, rank)
    return meanings


def _units(*groups: tuple[str, Scale]) -> dict[str, Scale]:
    return {name: scale for names, scale in groups for name in names.split()}


def _combined(firsts: str, lasts: str) -> str:
    """Return each first word alone, and joined to each last word."""
    return " ".join(first + last for first in firsts.split() for last in ["", *lasts.split()])


_METRES = _units(
    ("m metre metres meter meters", 1),
    ("km", 1000),
    ("cm", Fraction(1, 100)),
    ("ft feet", Fraction(3048, 10_000)),
)
_DEGREES = _units(("deg degree degrees dd decimaldegrees wgs84", 1))
_PREFIXES = {"": 1} | _units(("k kilo", 10**3), ("m mega", 10**6), ("g giga", 10**9))
_SECONDS = _units(
    ("s sec secs second seconds", 1),
    ("ms msec millis milliseconds", Fraction(1, 10**3)),
    ("us \N{GREEK SMALL LETTER MU}s microseconds", Fraction(1, 10**6)),
    ("ns nanoseconds", Fraction(1, 10**9)),
    ("min mins minutes", 60),
    ("h hours", 3600),
    ("days", 86_400),
)
# "MB" and "Mb" are missing on purpose: without case, they may be bytes or bits.
_MEGABITS = {
    prefix + base + plural: Fraction(size * bits, 10**6)
    for prefix, size in _PREFIXES.items()
    for base, bits in (("bit", 1), ("byte", 8))
    for plural in ("", "s")
}
_DEVICES = _combined(
    "device dev user vehicle veh node ue md taxi car person client", "id no number name index"
)
_TIMES = "t ts timestamp datetime timeutc timestamputc datetimeutc unixtime"

X = Quantity("x", "posx xpos positionx xposition xcoord xcoordinate easting vehiclex", _METRES)
Y = Quantity("y", "posy ypos positiony yposition ycoord ycoordinate northing vehicley", _METRES)
LATITUDE = Quantity("latitude", "lat gpslat gpslatitude", _DEGREES)
LONGITUDE = Quantity("longitude", "lon lng long gpslon gpslng gpslongitude", _DEGREES)
DATE = Quantity("date", "")
TIME = Quantity("time", f"{_TIMES} simtime timesteptime", _SECONDS, "seconds")
ID = Quantity("id", f"{_DEVICES} trackid", vague_names="id uid name")
ARRIVAL = Quantity("time", f"{_TIMES} arrival arrivaltime", _SECONDS, "seconds")
# A bare "id" in a list of tasks is as likely to number the tasks.
DEVICE = Quantity("device", _DEVICES)
SIZE = Quantity("size", "tasksize datasize inputsize", _MEGABITS)
CYCLES = Quantity("cycles_per_bit", "cyclesbit cycleperbit cpucyclesperbit cpb")
DEADLINE = Quantity("deadline", "maxdelay maxlatency", _SECONDS)
POINT_LAT_LON = Quantity("point_lat_lon", "")
POINT_LON_LAT = Quantity("point_lon_lat", "")
