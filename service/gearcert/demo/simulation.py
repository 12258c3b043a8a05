"""Simulated gears, written as a tester would export them in the plain layout."""

from dataclasses import dataclass

import numpy as np

from gearcert.analysis.traces import Floats


@dataclass(frozen=True)
class SimulatedGear:
    """Amplitudes are µm."""

    teeth: int
    seed: int
    eccentricity: float = 7.0
    ripple: float = 2.0
    nicked_tooth: int | None = None
    nick: float = 0.0

    def _slow(self, turn: Floats) -> Floats:
        phases = np.random.default_rng(self.seed).uniform(0, 2 * np.pi, 3)
        waves = [
            share * np.sin(order * turn + phase)
            for order, share, phase in zip((1, 2, 3), (1, 0.14, 0.06), phases, strict=True)
        ]
        return np.asarray(self.eccentricity * np.sum(waves, axis=0))

    def composite_table(self, points: int = 3600) -> list[str]:
        random = np.random.default_rng([self.seed, 1])
        turn = np.linspace(0, 2 * np.pi, points, endpoint=False)
        pitches = turn * self.teeth / (2 * np.pi)
        by_tooth = np.interp(pitches, np.arange(self.teeth), random.normal(1, 0.12, self.teeth), period=self.teeth)
        mesh = np.sin(self.teeth * turn) + 0.25 * np.sin(2 * self.teeth * turn + 0.8)
        values = self._slow(turn) + self.ripple * by_tooth * mesh + random.normal(0, 0.12, points)
        if self.nicked_tooth:
            values += self.nick * np.exp(-(((pitches - self.nicked_tooth + 0.5) / 0.09) ** 2))
        rows = (f"{angle:.3f},{value:.3f}" for angle, value in zip(np.degrees(turn), values, strict=True))
        return ["", "Angle (deg),Centre distance deviation (µm)", *rows]

    def runout_table(self) -> list[str]:
        turn = np.linspace(0, 2 * np.pi, self.teeth, endpoint=False)
        values = self._slow(turn) + np.random.default_rng([self.seed, 2]).normal(0, 0.7, self.teeth)
        return [
            "",
            "Tooth space,Radial position (µm)",
            *(f"{space},{value:.2f}" for space, value in enumerate(values, 1)),
        ]


def export(header: dict[str, object], *tables: list[str]) -> str:
    lines = [f"{key},{value}" for key, value in (header | {"Simulated": "yes"}).items()]
    return "\n".join([*lines, *(line for table in tables for line in table)]) + "\n"
