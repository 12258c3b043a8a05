"""A small workbook with known content, on which the installed openpyxl is tested before it reads a user's file.

It has every kind of cell that gearcert reads, a dimension that is too small, and a chart sheet that cannot be parsed.
"""

from io import BytesIO
from zipfile import ZipFile

SAMPLE_SHEETS = [
    (
        "Data",
        [
            ["shared", "inline", "1.5", "007", "2026-03-04"],
            [],
            ["", "yes", "<#N/A in C3>", "2", "<no result in E3>"],
        ],
    )
]
"""Reading the sample must give this name and these rows."""

_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATION = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_PARTS = {
    "[Content_Types].xml": f"""<Types xmlns="{_SCHEMAS}/package/2006/content-types">
        <Override PartName="/xl/workbook.xml" ContentType="{_TYPE}.sheet.main+xml"/>
        <Override PartName="/xl/sharedStrings.xml" ContentType="{_TYPE}.sharedStrings+xml"/>
    </Types>""",
    "xl/workbook.xml": f"""<workbook {_MAIN} xmlns:r="{_RELATION}"><workbookPr/><sheets>
        <sheet name="Chart" sheetId="1" r:id="chart"/>
        <sheet name="Data" sheetId="2" r:id="data"/>
    </sheets></workbook>""",
    "xl/_rels/workbook.xml.rels": f"""<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">
        <Relationship Id="chart" Type="{_RELATION}/chartsheet" Target="chart.xml"/>
        <Relationship Id="data" Type="{_RELATION}/worksheet" Target="data.xml"/>
    </Relationships>""",
    "xl/sharedStrings.xml": f"<sst {_MAIN}><si><t>shared</t></si></sst>",
    "xl/styles.xml": f"""<styleSheet {_MAIN}>
        <numFmts><numFmt numFmtId="164" formatCode="000"/></numFmts>
        <cellXfs><xf numFmtId="0"/><xf numFmtId="164"/><xf numFmtId="14"/></cellXfs>
    </styleSheet>""",
    "xl/chart.xml": "A chart sheet must never be parsed.",
    "xl/data.xml": f"""<worksheet {_MAIN}><dimension ref="A1:A1"/><sheetData>
        <row r="1">
            <c r="A1" t="s"><v>0</v></c>
            <c r="B1" t="inlineStr"><is><t>inline</t></is></c>
            <c r="C1"><v>1.5</v></c>
            <c r="D1" s="1"><v>7</v></c>
            <c r="E1" s="2"><v>46085</v></c>
        </row>
        <row r="3">
            <c r="B3" t="b"><v>1</v></c>
            <c r="C3" t="e"><v>#N/A</v></c>
            <c r="D3"><f>1+1</f><v>2</v></c>
            <c r="E3"><f>2+2</f></c>
        </row>
    </sheetData></worksheet>""",
}


def sample_workbook() -> bytes:
    saved = BytesIO()
    with ZipFile(saved, "w") as archive:
        for name, xml in _PARTS.items():
            archive.writestr(name, xml)
    return saved.getvalue()
