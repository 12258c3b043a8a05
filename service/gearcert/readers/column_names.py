"""The titles that testers give to columns, in English and German."""

from functools import lru_cache

from gearcert.readers.units import split_unit
from gearcert.readers.vocabulary import fold, index_of

COLUMNS = {
    "angle": "Angle|Rotation|Rotation angle|Angle of rotation|Angular position|Encoder|Encoder counts|Encoder position"
    "|phi|φ|theta|θ|Winkel|Drehwinkel|Wälzwinkel",
    "composite": "Centre distance deviation|Centre distance|Centre distance variation|Centre distance change"
    "|Radial composite|Radial composite deviation|Composite deviation|Achsabstand|Achsabstandsabweichung"
    "|Achsabstandsänderung|Wälzabweichung|Zweiflankenwälzabweichung",
    "space": "Tooth space|Space number|Tooth space number|Tooth gap|Gap|Zahnlücke|Lücke|Lücken-Nr",
    "tooth": "Tooth|Tooth number|Tooth no|Zahn|Zahn-Nr|Zahnnummer",
    "runout": "Radial position|Runout|Radial runout|Runout deviation|Fr|Radiale Position|Radialposition|Radiale Lage"
    "|Rundlauf|Rundlaufabweichung",
    # What these hold follows from the column beside them.
    "reading": "Reading|Value|Deviation|Measured value|Displacement|Probe|Wert|Messwert|Abweichung",
}

_COLUMNS = index_of(COLUMNS)


@lru_cache(maxsize=4096)
def column_role(title: str) -> str | None:
    return _COLUMNS.get(fold(title)) or _COLUMNS.get(fold(split_unit(title)[0]))
