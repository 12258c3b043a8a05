"""The JSON form of an inspection, which the command line prints for programs."""

from datetime import datetime
from typing import Any

from gearcert.domain.header import Header
from gearcert.grading.characteristics import Characteristic
from gearcert.grading.dimensions import Dimension
from gearcert.grading.evaluation import Evaluation

Json = dict[str, Any]


def instant(moment: datetime | None) -> str | None:
    """Return a time in ISO 8601 form, with `Z` for UTC."""
    return None if moment is None else moment.isoformat().replace("+00:00", "Z")


def summary(header: Header, evaluation: Evaluation, certificate: str | None = None) -> Json:
    """Return one gear's verdict, characteristics and diagnostics as JSON."""
    gear = evaluation.specification.gear
    return {
        "part": header.part,
        "serial": header.serial,
        "verdict": evaluation.verdict.value,
        "certificate": certificate,
        "not_inspected": [str(name) for name in evaluation.not_inspected],
        "warnings": [str(warning) for warning in evaluation.warnings],
        "characteristics": [*map(_characteristic, evaluation.characteristics), *map(_dimension, evaluation.dimensions)],
        "notes": [str(note) for note in evaluation.notes],
        **{
            key: getattr(header, key)
            for key in (
                "revision",
                "lot",
                "order",
                "customer",
                "tester",
                "master_gear",
                "operator",
                "gearing",
                "operation",
                "cavity",
                "heat",
            )
        },
        "decision_rule": evaluation.specification.decision.rule.value,
        "adoptions": dict(evaluation.specification.adoptions),
        "method_version": int(evaluation.method_version),
        "measured_at": instant(header.measured_at),
        "gear": {
            "teeth": gear.teeth,
            "module": _rounded(gear.module, 6),
            "helix_angle": _rounded(gear.helix_angle, 6),
            "face_width": _rounded(gear.face_width, 6),
        },
        "diagnostics": _diagnostics(evaluation),
    }


def _rounded(value: float | None, decimals: int = 3) -> float | None:
    return None if value is None else round(value, decimals)


def _characteristic(line: Characteristic) -> Json:
    decimals = line.decimals(3)
    optional = {
        "sector": line.sector,
        "end_zone_um": _rounded(line.end_zone_um),
        "uncertainty_um": _rounded(line.uncertainty_um),
        "acceptance_limit_um": _rounded(line.acceptance_limit_um, decimals),
        "machine_um": _rounded(line.machine_um),
        "entered_by": line.entered_by,
        "table_version": line.table.version if line.table else None,
        "reconstructed": True if line.reconstructed else None,
    }
    return {
        "quantity": line.quantity.value,
        "standard": line.standard,
        "flank": line.flank.value if line.flank else None,
        "tooth": line.tooth,
        "value_um": _rounded(line.value_um, decimals),
        "limit_um": _rounded(line.limit_um, decimals),
        "required_grade": line.required_grade,
        "achieved_grade": line.achieved_grade,
        "outcome": line.outcome.value,
        "basis": line.basis,
        "source": line.source.value,
    } | {key: value for key, value in optional.items() if value is not None}


def _dimension(line: Dimension) -> Json:
    """Return a two-sided line. It has the keys of a deviation too, so that a program can read both alike."""
    requirement = line.requirement
    optional = {
        "name": requirement.name,
        "number": requirement.number,
        "gauge": requirement.gauge,
        "nominal": _rounded(requirement.nominal, 6),
        "functional": line.is_functional or None,
        "entered_by": line.entered_by,
        "reported": _rounded(line.reported, 6),
        "uncertainty": _rounded(line.uncertainty, 6),
        "guard_band": _rounded(line.guard_band or None, 6),
    }
    value = None if line.is_check else line.value
    return {
        "quantity": line.quantity.value,
        "standard": requirement.designation or "",
        **dict.fromkeys(("flank", "tooth", "value_um", "limit_um", "required_grade", "achieved_grade")),
        "unit": requirement.unit,
        "value": _rounded(value, 6),
        "least": _rounded(value if line.least is None else line.least, 6),
        "greatest": _rounded(value if line.greatest is None else line.greatest, 6),
        "lower": _rounded(requirement.lower, 6),
        "upper": _rounded(requirement.upper, 6),
        "outcome": line.outcome.value,
        "basis": "stated",
        "source": line.source.value,
    } | {key: value for key, value in optional.items() if value is not None}


def _diagnostics(evaluation: Evaluation) -> Json:
    diagnostics: Json = {}
    if composite := evaluation.composite:
        distance = composite.centre_distance
        diagnostics["radial_composite"] = {
            "samples": composite.samples,
            "revolutions": len(composite.revolutions),
            "total_spread_um": _rounded(composite.total_spread_um),
            "tooth_spread_um": _rounded(composite.tooth_spread_um),
            "eccentricity_um": _rounded(composite.eccentricity.amplitude_um),
            "eccentricity_angle": _rounded(composite.tester_angle(composite.eccentricity.peak_angle), 1),
            "tooth_without_eccentricity_um": _rounded(composite.tooth_without_eccentricity_um),
            "orders": [{"order": h.order, "amplitude_um": _rounded(h.amplitude_um)} for h in composite.orders],
            "nicks": [
                {
                    "tooth": n.tooth,
                    "angle": _rounded(composite.tester_angle(n.angle), 1),
                    "height_um": _rounded(n.height_um),
                }
                for n in composite.nicks
            ],
            "centre_distance": {name: round(mm, 6) for name, mm in vars(distance).items()} if distance else None,
        }
    if runout := evaluation.runout:
        diagnostics["runout"] = {
            "eccentricity_um": _rounded(runout.eccentricity.amplitude_um),
            "eccentricity_angle": _rounded(runout.eccentricity.peak_angle, 1),
            "closure_um": _rounded(runout.closure_um),
        }
    return diagnostics
