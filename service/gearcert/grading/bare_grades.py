"""The standard under which a grade is taken if its drawing names none."""

from dataclasses import replace

from gearcert.common.errors import InputError, MissingFieldError
from gearcert.domain.gear import MM_PER_INCH
from gearcert.grading.drawing import NO_DEFAULT_STANDARD, Drawing
from gearcert.standards import DEFAULT_STANDARD


def with_standard_settled(drawing: Drawing, context: Drawing) -> Drawing:
    """Return the drawing with the site's default for its bare grade, or raise `InputError` if none may apply.

    `context` is all that the gear's sources state together.
    """
    if not drawing.has_bare_grade:
        return drawing
    if drawing.has_q_number and _is_in_diametral_pitch(context):
        raise InputError(
            "a quality number like Q10 is ambiguous on a gear that is drawn in inches, since it names no standard",
            "AGMA's Q numbers rise with accuracy, and ISO's grades fall. For AGMA, state the drawing's limits, as in "
            f'"TCE limit (in)", and no grade, or give "Standard" as the name of an imported table. '
            f'For ISO, give "Standard", such as {DEFAULT_STANDARD}.',
        )
    if drawing.default_standard == NO_DEFAULT_STANDARD:
        raise MissingFieldError(
            "a grade is required, but the standard is not stated, and this site has no default",
            f'Give "Standard", such as {DEFAULT_STANDARD}, in the file, the part or the tester\'s profile.',
        )
    return replace(drawing, standard=drawing.default_standard)


def _is_in_diametral_pitch(drawing: Drawing) -> bool:
    """Return whether the part is drawn in inches, or its module is that of a whole or half diametral pitch."""
    half_pitches = 2 * MM_PER_INCH / drawing.module if drawing.module else None
    return bool(drawing.inches) or (half_pitches is not None and abs(half_pitches - round(half_pitches)) < 1e-6)
