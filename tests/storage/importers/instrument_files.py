"""Rows of (time, current, current) in the layouts that instruments write."""

import json

from tests.storage.importers.samples import as_lines


def _with_commas(lines):
    return [line.replace(".", ",") for line in lines]


def biologic_lines(rows, started="01/10/2024 11:02:29.886", channel=1):
    body = [f"2\t{row[0]:.15E}\t1.1E+000\t{row[channel]:.7E}\t45\t1.1\t0\t" for row in rows]
    return [
        "EC-Lab ASCII FILE",
        "Nb header lines : 6",
        "",
        f"Acquisition started on : {started}",
        "dt (s)              0,0050",
        "mode\ttime/s\tEwe/V\t<I>/mA\tI Range\tcontrol/V/mA\tox/red\t",
        *_with_commas(body),
    ]


def gamry_lines(rows, cycles=1, comma=False, rest_rows=3):
    lines = [
        "EXPLAIN",
        "TAG\tCHRONOA",
        "DATE\tLABEL\t1/5/2024\tDate",
        "TIME\tLABEL\t10:00:00\tTime",
    ]
    lines += ["NOTES\tNOTES\t1\t&Notes...", "\t12\t13", "SAMPLETIME\tQUANT\t1.00000E+000\tPeriod"]
    lines += ["OCVCURVE\tTABLE\t40", "\tPt\tT\tVf", "\t#\ts\tV vs. Ref."]
    lines += [f"\t{n}\t{n / 4}\t0.2" for n in range(rest_rows)]
    length = len(rows) // cycles
    for cycle in range(cycles):
        lines += [
            f"CURVE{cycle + 1 if cycles > 1 else ''}\tTABLE\t99999",
            "\tPt\tT\tVf\tIm\tAch\tOver",
        ]
        lines += ["\t#\ts\tV vs. Ref.\tA\tV\tbits"]
        own = enumerate(rows[cycle * length : (cycle + 1) * length], cycle * length)
        body = [f"\t{n}\t{t:g}\t1.1\t{a:.5E}\t{b:.5E}" for n, (t, a, b) in own]
        lines += [f"{line}\t..........." for line in (_with_commas(body) if comma else body)]
    return [*lines, "EXPERIMENTABORTED\tTOGGLE\tT\tExperiment Aborted"]


def bipotentiostat_lines(rows, tables=("CURVE DETECTOR", "CURVE GENERATOR")):
    """The second potentiostat counts time from its first step."""
    lines = ["EXPLAIN", "TAG\tCOLLECT"]
    for k, name in enumerate(tables):
        lines += [f"{name}\tTABLE\t{len(rows)}", "\tPt\tT\tVf\tIm", "\t#\ts\tV vs. Ref.\tA"]
        lines += [f"\t{n}\t{row[0] - k / 2:g}\t1.1\t{row[k + 1]}" for n, row in enumerate(rows)]
    return lines


def versastudio_lines(rows):
    lines = ["<Application>", "Name=VersaStudio", "</Application>", "<Segment1>", "Type=2"]
    lines += ["Definition=Segment #, Point #, E(V), I(A), Elapsed Time(s), I Real, 0"]
    lines += [f"0,{n},1.1,{a},{t},0" for n, (t, a, _) in enumerate(rows)]
    return [*lines, "</Segment1>", "<Graph1>", "Range=1,2,3"]


def pssession_lines(rows):
    def array(kind, symbol, values):
        unit = {"Type": f"PalmSens.Units.{kind}", "S": symbol}
        return {"Unit": unit, "DataValues": [{"V": value, "S": 0} for value in values]}

    time = array("Time", "s", rows[:, 0])
    currents = {f"Channel {k}": array("MicroAmpere", "A", rows[:, k]) for k in (1, 2)}
    curves = [
        {"Title": k, "XAxisDataArray": time, "YAxisDataArray": y} for k, y in currents.items()
    ]
    measured = {"Title": "CA", "TimeStamp": 638743721068132002, "Curves": curves}
    session = {"Type": "PalmSens.DataFiles.SessionFile", "Measurements": [measured]}
    return [json.dumps(session) + "\ufeff"]


def chi_lines(rows, separator=", "):
    lines = ["Feb. 20, 2020   15:55:08", "Amperometric i-t Curve", "Data Source:  Experiment"]
    lines += ["Instrument Model:  CHI1040C", "Note: A/B, C/D = x", "", "Sensitivity (A/V) = 1e-3"]
    lines += [f"Sample Interval (s) = {rows[1, 0] - rows[0, 0]:g}", ""]
    body = [separator.join([f"{t:.3e}", f"{a:.5e}", f"{b:.5e}"]) for t, a, b in rows]
    body = ["Step 1:", *body[:70], "", "Step 2:", *body[70:]]
    return [*lines, separator.join(["Time/sec", "i1/A", "i2/A"]), "", *body]


def nova_lines(rows):
    names = "Potential applied (V);Time (s);WE(1).Current (A);Corrected time (s);WE(2).Current (A)"
    body = [f"1.1;{t + 7:.4f};{a};{t};{b};{n};1 mA" for n, (t, a, b) in enumerate(rows, 1)]
    return [f"{names};Index;Current range", *_with_commas(body)]


def palmsens_lines(rows, shorter=0):
    stamp = "Date and time measurement:,2024-01-05 09:00:00,"
    lines = [
        "Date and time:,2024-01-05 10:00:00",
        "Notes:",
        ",,,",
        "CA i vs t,,CA i vs t",
        2 * stamp,
    ]
    body = [
        f"{t},{a}," + (f"{t},{b}" if n < len(rows) - shorter else ",")
        for n, (t, a, b) in enumerate(rows)
    ]
    return [*lines, "s,µA,s,µA", *body]


def ivium_lines(rows, method="Transients"):
    lines = ["\0" * 16 + "H\0\0\0", "<\7\0\0", f"Method={method}", "Technique=ChronoAmperometry"]
    body = [f"{t:.5E}  {a:.5E}\t1.10000E+00 " for t, a, _ in rows]
    return [*lines, "primary_data    ", "3   ", f"{len(rows)}  ", *body, "osc_data", "2", "\0\1"]


def rigol_lines(rows, form):
    start, step = f"{rows[0, 0]:e}", f"{rows[1, 0] - rows[0, 0]:e}"
    body = [f"{line}," for line in as_lines(rows[:, 1:])]
    if form == "short":
        return [f"CH1V,CH2V,t0 ={start}, tInc = {step},", *body]
    if form == "plain":
        return ["CH1,CH2,Start,Increment,", f"Volt,Volt,{start},{step}", *body]
    body = [f"{n},{line}" for n, line in enumerate(body)]
    return ["X,CH1,CH2,Start,Increment,", f"Sequence,Volt,Volt,{start},{step},", *body]


def tektronix_beside_lines(rows, channel=1):
    settings = [f"Record Length,{len(rows):e}", "Sample Interval,2.0e-02", "Trigger Point,0", ","]
    settings += [f"Source,CH{channel}", "Vertical Units,V"] + [","] * len(rows)
    return [
        f"{text},,{row[0]:17.12f},{row[channel]:10.6f},"
        for text, row in zip(settings, rows, strict=False)
    ]


def tektronix_above_lines(rows):
    lines = ["Model,MSO2024", "Firmware Version,1.52", "", "Sample Interval,0.02,"]
    lines += [f"Record Length,{len(rows)},", "Vertical Units,V,A", "Vertical Scale,1,2", "Label,,"]
    return [*lines, "TIME,CH1,CH2", *as_lines(rows)]


def keysight_lines(rows):
    before, after = (f"{time:+E},," for time in (rows[0, 0] - 0.02, rows[-1, 0] + 0.02))
    return ["x-axis,1,2", "second,Volt,Volt", before, *as_lines(rows, style="{:+E}"), after]
