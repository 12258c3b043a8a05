"""The reading and checking of the geometry and calibrated size that come with a master gear's calibration."""

from collections.abc import Mapping

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.domain.sizes import MasterGear
from gearcert.readers.parsing.tolerances import parse_tolerance
from gearcert.readers.parsing.units import check_length_unit, split_unit

TITLES = {
    "teeth": "Master teeth|Number of teeth|z|Zähnezahl|Zähne",
    "profile_shift": "Master profile shift|Profile shift coefficient|Profilverschiebungsfaktor",
    "thickness_allowance": "Master thickness allowance|Tooth thickness allowance|Zahndickenabmaß",
    "test_radius": "Master test radius|Prüfradius",
}
"""This maps each attribute of `MasterGear` to the other titles that a list may give it."""
_LENGTHS = ("thickness_allowance", "test_radius")
_RANGES = {
    "teeth": (3, 2000, "Give a whole number from 3 to 2000."),
    "profile_shift": (-3, 3, "Give the coefficient x, from -3 to 3."),
    "thickness_allowance": (-0.9, 0.9, "Give it in mm, or with its unit, as in -12 µm."),
    "test_radius": (1, 2000, "Give it in mm, or with its unit, as in 0.75 in."),
}


def parse_master(**texts: str | None) -> MasterGear | None:
    """Return the figures, or None if all the texts are empty. The keys are those of `TITLES`."""
    figures = {key: parse_figure(key, text) for key, text in texts.items() if text and text.strip()}
    return master_with(figures)


def master_with(figures: Mapping[str, float]) -> MasterGear | None:
    if not figures:
        return None
    teeth = figures.get("teeth")
    lengths = (figures.get(key) for key in _LENGTHS)
    return MasterGear(None if teeth is None else int(teeth), figures.get("profile_shift"), *lengths)


def parse_figure(key: str, text: str, title: str = "") -> float:
    """Parse one figure. A length is returned in mm; its unit is the cell's, the column's or else mm."""
    tolerance = parse_tolerance(text)
    is_one_figure = tolerance and tolerance.lower is None and tolerance.upper is None
    figure = tolerance.nominal if tolerance and is_one_figure else None
    if figure is not None and tolerance and key in _LENGTHS:
        figure = round(figure * check_length_unit(tolerance.unit or split_unit(title)[1] or "mm") / 1000, 9)
    elif tolerance and tolerance.unit:
        figure = None
    least, most, remedy = _RANGES[key]
    if figure is None or not least <= figure <= most or (key == "teeth" and not figure.is_integer()):
        raise InputError(f"{quoted(text)} cannot be a master gear's {key.replace('_', ' ')}", remedy)
    return figure


def described(master: MasterGear | None) -> str:
    """Return the figures as one line, such as `z 40, x 0, test radius 40.002 mm`."""
    forms = ("z {}", "x {:.10g}", "thickness allowance {:.10g} mm", "test radius {:.10g} mm")
    figures = vars(master or MasterGear()).values()
    return ", ".join(form.format(figure) for form, figure in zip(forms, figures, strict=True) if figure is not None)
