"""False alarms, detection and the capability index's error, on seeded simulated processes.

The figures are in docs/reference/trends.md.
"""

import numpy as np

from gearcert.quality.trends.capability import capability
from gearcert.quality.trends.drift import MIN_GEARS, drift

PROCESSES = {
    "Rayleigh": lambda random, n: random.rayleigh(1, n),
    "lognormal, σ = 0.3": lambda random, n: random.lognormal(0, 0.3, n),
    "folded normal, μ = σ": lambda random, n: np.abs(random.normal(1, 1, n)),
    "gamma, shape 6": lambda random, n: random.gamma(6, 1, n),
}
INDEX = 1.67
STEADY, RUNS = 20_000, 100


def false_alarms(sizes, limit):
    """The share of gears after which a warning stands, in percent."""
    return 100 * np.mean([drift(sizes[:n], limit) is not None for n in range(MIN_GEARS, len(sizes))])


def gears_to_warn(sizes, limit):
    """Counted from the change after 100 gears. None unless the warning comes before the first failure."""
    for n in range(101, len(sizes)):
        if sizes[n - 1] > limit:
            return None
        if drift(sizes[:n], limit):
            return n - 100
    return None


def main():
    random = np.random.default_rng(1328)
    for name, draw in PROCESSES.items():
        median, upper = np.quantile(many := draw(random, 2_000_000), [0.5, 0.99865])
        limit, spread = median + INDEX * (upper - median), many.std()
        lots = np.repeat(random.normal(0, 0.5 * spread, STEADY // 50), 50)
        cells = [f"{false_alarms(np.abs(draw(random, STEADY) + shift), limit):.2f} %" for shift in (0, lots)]
        since = np.maximum(np.arange(200) - 99, 0)
        for change in (since / 100 * (limit - median), (since > 0) * 2 * spread):
            delays = [gears_to_warn(draw(random, 200) + change, limit) for _ in range(RUNS)]
            warned = [delay for delay in delays if delay]
            cells.append(f"{100 * len(warned) / RUNS:.0f} %, after {np.median(warned):.0f} gears")
        indexes = np.quantile([capability(draw(random, 125), limit).index for _ in range(RUNS)], [0.5, 0.05, 0.95])
        print("", name, *cells, "{:.2f} ({:.2f} to {:.2f})".format(*indexes), "", sep=" | ")


if __name__ == "__main__":
    main()
