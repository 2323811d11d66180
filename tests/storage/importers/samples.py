"""Two oscillations whose R² is known exactly, and ways to save and open them."""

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
