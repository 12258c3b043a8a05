"""The QR code that opens a certificate's status page."""

import re

from gearcert.rendering.charts.shapes import Chart, ShapeRole, Tiles


def status_qr_chart(url: str | None) -> dict[str, Chart]:
    """Return the QR code as a chart named `status`, or no chart if there is no address.

    One unit is one module of the code. The page provides the quiet zone around it.
    """
    if not url:
        return {}
    import segno

    # Any mask is valid, and the token is random anyway. Scoring all eight would take most of the time.
    rows = segno.make_qr(url, error="m", mask=2).matrix
    runs = [(run.start(), y, len(run[0]), 1) for y, row in enumerate(rows) for run in re.finditer(b"\x01+", bytes(row))]
    return {"status": Chart(len(rows), len(rows), [Tiles(ShapeRole.ALARM, runs)])}
