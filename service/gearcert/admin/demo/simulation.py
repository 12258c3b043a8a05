"""Simulated gears, written as a tester would export them in the plain layout."""

from dataclasses import dataclass

import numpy as np

from gearcert.domain.traces import Floats


@dataclass(frozen=True)
class SimulatedGear:
    """A gear whose traces follow from a seed and a few amplitudes in µm."""

    teeth: int
    seed: int
    eccentricity: float = 7.0
    ripple: float = 2.0
    nicked_tooth: int | None = None
    nick: float = 0.0

    def _long_wave(self, turn: Floats) -> Floats:
        """Return the eccentricity and its next two harmonics at these angles, which are in radians."""
        phases = np.random.default_rng(self.seed).uniform(0, 2 * np.pi, 3)
        waves = [
            share * np.sin(order * turn + phase)
            for order, share, phase in zip((1, 2, 3), (1, 0.14, 0.06), phases, strict=True)
        ]
        return np.asarray(self.eccentricity * np.sum(waves, axis=0))

    def composite_table(self, points: int = 3600) -> list[str]:
        """Return the CSV lines of a double-flank trace over one revolution."""
        random = np.random.default_rng([self.seed, 1])
        turn = np.linspace(0, 2 * np.pi, points, endpoint=False)
        pitches = turn * self.teeth / (2 * np.pi)
        by_tooth = np.interp(pitches, np.arange(self.teeth), random.normal(1, 0.12, self.teeth), period=self.teeth)
        mesh = np.sin(self.teeth * turn) + 0.25 * np.sin(2 * self.teeth * turn + 0.8)
        values = self._long_wave(turn) + self.ripple * by_tooth * mesh + random.normal(0, 0.12, points)
        if self.nicked_tooth:
            values += self.nick * np.exp(-(((pitches - self.nicked_tooth + 0.5) / 0.09) ** 2))
        rows = (f"{angle:.3f},{value:.3f}" for angle, value in zip(np.degrees(turn), values, strict=True))
        return ["", "Angle (deg),Centre distance deviation (µm)", *rows]

    def runout_table(self) -> list[str]:
        """Return the CSV lines of a runout measurement, with one reading for each tooth space."""
        turn = np.linspace(0, 2 * np.pi, self.teeth, endpoint=False)
        values = self._long_wave(turn) + np.random.default_rng([self.seed, 2]).normal(0, 0.7, self.teeth)
        return [
            "",
            "Tooth space,Radial position (µm)",
            *(f"{space},{value:.2f}" for space, value in enumerate(values, 1)),
        ]


def export(header: dict[str, object], *tables: list[str]) -> str:
    """Return the text of an export with this header and these tables, marked as simulated."""
    lines = [f"{key},{value}" for key, value in (header | {"Simulated": "yes"}).items()]
    return "\n".join([*lines, *(line for table in tables for line in table)]) + "\n"


def flank_tables(teeth: int, seed: int, roll: tuple[float, float], face: float, crowning: float) -> list[str]:
    """Return the CSV lines of the pitch of all teeth, and of the profile and helix of four.

    `roll` is the profile scan's first and last roll length.
    """
    random = np.random.default_rng(seed)
    flanks = ("left", "right")
    measured_teeth = [1 + index * teeth // 4 for index in range(4)]
    turn = np.linspace(0, 2 * np.pi, teeth, endpoint=False)
    pitches = [5 * np.sin(turn + random.uniform(0, 2 * np.pi)) + random.normal(0, 0.7, teeth) for _ in flanks]
    lines = _table(
        "Tooth", np.arange(1.0, teeth + 1), {f"Cumulative pitch {f}": p for f, p in zip(flanks, pitches, strict=True)}
    )

    along = np.linspace(-1, 1, 160)
    for name, axis, (first, last), crown in (
        ("Profile", "Roll length", roll, 0.0),
        ("Helix", "Face position", (0, face), crowning),
    ):
        traces = {
            f"{name} tooth {tooth} {flank}": random.normal(0.8, 0.7) * along
            - (crown + 0.6) * along**2
            + 0.45 * np.sin(random.uniform(9, 16) * along + random.uniform(0, 6))
            + random.normal(0, 0.1, len(along))
            for flank in flanks
            for tooth in measured_teeth
        }
        lines += _table(f"{axis} (mm)", np.linspace(first, last, len(along)), traces)
    return lines


def _table(axis: str, positions: Floats, columns: dict[str, Floats]) -> list[str]:
    rows = zip(positions, *columns.values(), strict=True)
    body = (",".join([f"{position:g}", *(f"{value:.2f}" for value in values)]) for position, *values in rows)
    return ["", ",".join([axis, *(f"{title} (µm)" for title in columns)]), *body]
