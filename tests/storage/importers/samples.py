"""Two oscillations whose R² is known exactly, and ways to save and open them."""

import struct
import zipfile

import numpy as np

from labsync.storage.importers.formats import open_recording

RATE_HZ = 50


def two_currents(seconds=60, lag=1.0, rate_hz=RATE_HZ):
    """Time and two currents a fixed phase apart, whose R² is cos²(lag / 2)."""
    time = np.arange(round(seconds * rate_hz)) / rate_hz
    first, second = (0.5 + 0.2 * np.sin(3.1 * time + phase) for phase in (0, lag))
    return np.column_stack([time, first, second]).round(6)


def as_lines(rows, separator=",", style="{:.6f}"):
    return [separator.join(map(style.format, row)) for row in rows]


def save(path, lines, encoding="utf-8", end="\n"):
    path.write_bytes((end.join(lines) + end).encode(encoding))
    return path


def read_all(path):
    """Each numeric column by its title."""
    with open_recording(path) as recording:
        numeric = (column for column in recording.columns if column.labels is None)
        return {column.title: column.read(0, column.samples) for column in numeric}


def lvm_lines(segments, *, timed=True, restart=False, stamps_s=None, separator="\t"):
    """A LabVIEW file with one header for each array of (time, current, current) rows."""
    lines = [
        "LabVIEW Measurement\t",
        "Separator\tTab",
        "Decimal_Separator\t.",
        "***End_of_Header***",
    ]
    for index, rows in enumerate(segments):
        origin = rows[0, 0] if restart else 0
        minutes, seconds = divmod(stamps_s[index] if stamps_s else rows[0, 0], 60)
        stamp = f"10:{minutes:02.0f}:{seconds:07.4f}"
        lines += ["\t", "Channels\t2\t\t", f"Samples\t{len(rows)}\t{len(rows)}\t"]
        lines += [f"Time\t{stamp}\t{stamp}\t", "Y_Unit_Label\tAmps\tAmps\t"]
        lines += ["X0" + f"\t{rows[0, 0] - origin}" * 2, "Delta_X" + f"\t{1 / RATE_HZ}" * 2]
        lines += ["***End_of_Header***\t\t\t", "X_Value\tleft\tright\tComment"]
        lines += [f"{f'{t - origin:.6f}' if timed else ''}\t{a}\t{b}" for t, a, b in rows]
    return [line.replace("\t", separator) for line in lines]


def save_ods(path, rows):
    def cell(value):
        if isinstance(value, str):
            text = f"<text:p>{value}</text:p>"
            return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    sheet = f'<table:table table:name="a">{body}</table:table>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f"<office:spreadsheet>{sheet}</office:spreadsheet>")
    return path


def save_xls(path, rows):
    """One BIFF8 sheet, as the only stream of a compound file."""

    def record(kind, data=b""):
        return struct.pack("<HH", kind, len(data)) + data

    def begin(kind):
        return record(0x809, struct.pack("<HHHHII", 0x600, kind, 0, 0, 0, 0))

    def cell(row, column, value):
        place = struct.pack("<HHH", row, column, 0)
        if isinstance(value, str):
            return record(0x204, place + struct.pack("<HB", len(value), 0) + value.encode())
        return record(0x203, place + struct.pack("<d", value))

    def entry(name, kind, child, start, size):
        text = name.encode("utf-16-le")
        return struct.pack(
            "<64sHBBiii36xiQ", text, len(text) + 2, kind, 1, -1, -1, child, start, size
        )

    cells = (cell(r, c, value) for r, row in enumerate(rows) for c, value in enumerate(row))
    book = begin(5) + record(0x85, struct.pack("<IHBB", 37, 0, 1, 0) + b"a") + record(0xA)
    book += begin(0x10) + b"".join(cells) + record(0xA)
    sectors = max(-(-len(book) // 512), 8)
    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack(
        "<16x5H10x8i", 0x3E, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, -2, 0, -2, 0
    )
    chain = struct.pack(f"<{sectors + 2}i", -3, -2, *range(3, sectors + 2), -2)
    folder = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 512 * sectors)
    parts = (
        (header + bytes(4), b"\xff", 1),
        (chain, b"\xff", 1),
        (folder, b"\0", 1),
        (book, b"\0", sectors),
    )
    path.write_bytes(b"".join(data.ljust(512 * count, fill) for data, fill, count in parts))
    return path
