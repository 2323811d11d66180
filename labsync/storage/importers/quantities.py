"""What a column measures, by its name and its unit."""

import re

from labsync.base.units import CURRENT, FREQUENCY, VOLTAGE
from labsync.storage.importers import names
from labsync.storage.importers.recording import Column, Quantity


def _words(alternatives: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W\d_])(?:{alternatives})(?![^\W\d_])")


_NOISE = _words("noise|eta|η|applied|vapp|perturbation|rauschen|噪声")
_CURRENT = re.compile(
    r"<?i(?:m|we|meas|cell|ring|dis[ck])?>?[\W_]*(?:\d+|[ab])?\W?|i_\w+"
    r"|curr?(?:[\W_].*|\d+)?"
    r"|.*(?:current|strom|courant|corriente|corrente|stroom|prąd|[电電]流|전류|\bток\b).*"
)
_DENSITY = re.compile(r"<?j>?[\W_]*\d*|.*(?:densit|densidad|dichte|密度|밀도|плотность).*")
_POTENTIAL = re.compile(
    r"<?[veu]_?(?:we|ce|f|m|ref|oc|ocp|cell|meas|we-ece)?>?[\W_]*(?:\d+|[ab])?"
    r"|(?:pot|volts?)(?:[\W_].*|\d+)?"
    r"|.*(?:poten[tzc]i[ae]l|voltage|voltaje|spannung|tension"
    r"|[电電][位压壓圧势]|전[위압]|потенциал|напряжение).*"
)
_SIDE_POTENTIAL = re.compile(r"<?[veu]_?(?:ce|m|u|ref|we-ece)>?|sig")
_AUXILIARY = _words("analog in|aux|ach|external")
_SET = _words("range|ierange|limit|control|applied|setpoint|set|compliance")
_DERIVED = re.compile(
    r"^\||^d\(?i\)?$|"
    + _words(
        r"log|ln|abs|smooth\w*|filt\w*|norm\w*|mean|avg|average|std|rms|total|sum|diff"
    ).pattern
)
_OTHER = re.compile(
    r"d?q[\W_]*\d*|.*(?:[电電][量荷]|[温溫]度).*|.*"
    + _words(
        r"charge|ladung|carga|capacit\w+|energy|power|temp|temperatur\w*|resistance|impedance"
        r"|cycle|mode|step|scan|segment|status|frequency|freq|ph|pressure|index|peak detect"
        r"|marker|flag|error|selector|range|ierange"
    ).pattern
    + ".*"
)


def is_side_potential(column: Column) -> bool:
    """Whether a potential is a set point, or of another part of the cell than the electrode."""
    name = names.last_part(column.name)
    return bool(_SET.search(name) or _SIDE_POTENTIAL.fullmatch(name))


def quantity_of(column: Column) -> Quantity:
    if column.quantity:
        return column.quantity
    name = names.last_part(column.name)
    # A heading may be a bare unit, such as `Amps`. But after `A` may come `B`.
    is_unit = len(name) > 1 and names.is_unit(name)
    unit = column.unit or (name if is_unit else "")
    in_amperes = bool(names.unit_size(unit, CURRENT))
    if names.is_density(unit) or (_DENSITY.fullmatch(name) and not in_amperes):
        return "current density"
    if in_amperes or (_CURRENT.fullmatch(name) and not names.is_foreign(unit)):
        return "other" if _SET.search(name) else "derived" if _DERIVED.search(name) else "current"
    if _NOISE.search(names.fold(column.name)):
        return "noise"
    if names.is_foreign(unit) or names.unit_size(unit, FREQUENCY) or _OTHER.fullmatch(name):
        return "other"
    if _AUXILIARY.search(name):
        return "auxiliary"
    is_set_volts = (is_unit or _SET.search(name)) and names.unit_size(unit, VOLTAGE)
    return "potential" if _POTENTIAL.fullmatch(name) or is_set_volts else "unknown"
