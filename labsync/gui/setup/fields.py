"""The keys that the forms offer. Rarer ones are reached by editing the text."""

from dataclasses import replace
from typing import get_args

from labsync.gui.widgets.form import Field
from labsync.protocol.networks import NetworkName

EXPERIMENT = (
    Field("name", "Name", "optional"),
    Field(
        "cell", "Cell", "optional", "Names the cell, so that pooling tells new pairs from repeats."
    ),
    Field(
        "potential",
        "Potential V0",
        "such as 1.10 V",
        'The noise is added to it. Several values, parted by ", ", make a scan.',
        "scan",
    ),
)
NOISE = (
    Field(
        "noise.amplitudes",
        "Amplitudes",
        "such as 25 mV, 50 mV",
        "The standard deviation of each sample.",
        "texts",
    ),
    Field(
        "noise.conditions",
        "Conditions",
        "none, common, uncorrelated",
        "These words, or correlations from −1 to 1.",
        "texts",
    ),
    Field("noise.rate", "Rate", "200 Hz", "Of the noise and of the recording."),
    Field("noise.correlation_time", "Correlation time", "0 s (white)"),
    Field("noise.distribution", "Distribution", choices=("gaussian", "gamma")),
    Field(
        "noise.burst_shape",
        "Burst shape",
        "for gamma: 0.25",
        "The smaller, the rarer and larger the bursts.",
        "number",
    ),
)
SCHEDULE = (
    Field("schedule.trial", "Trial", "such as 20 min", "The measured time under each condition."),
    Field(
        "schedule.settle", "Settling", "60 s", "Before each trial, and left out of the analysis."
    ),
    Field("schedule.order", "Order", choices=("counterbalanced", "random", "as-listed")),
    Field(
        "schedule.repeats",
        "Repeats",
        "1",
        "A pair's repeats are averaged before the test.",
        "number",
    ),
    Field(
        "schedule.retries", "Retries", "3", "Of a trial that a gap or the bath spoils.", "number"
    ),
)
PAIRING = (
    Field(
        "pairing.count",
        "How many",
        "such as 12",
        "One number, or one for each amplitude.",
        "wholes",
    ),
    Field(
        "pairing.coupling",
        "Coupling",
        "0.8",
        "As a share of that which locks the pair. Several values make a scan.",
        "numbers",
    ),
    Field(
        "pairing.frequency_gap", "Frequency gap", "0.87 %", "Wanted between a pair's electrodes."
    ),
    Field(
        "pairing.method",
        "Method",
        tip="With auto, a simulated cell wires itself. A real one is always measured.",
        choices=("auto", "measure"),
    ),
)


_NETWORK = (
    Field("network", "Network", choices=get_args(NetworkName)),
    Field("directed", "Directed", tip="It needs feedback.", kind="flag", choices=("no", "yes")),
    Field("degree", "Degree", "the usual", "Each electrode's links, if they are random.", "number"),
    Field("network_seed", "Its seed", "0", "It draws the random links.", "number"),
)
ASKED_GROUPS = (
    Field(
        "pairing.size",
        "Electrodes in each",
        "2",
        "The Protocol tab says how many groups.",
        "number",
    ),
    *(replace(field, key=f"pairing.{field.key}") for field in _NETWORK),
)
GROUP = (
    Field("electrodes", "Electrodes", "such as 1-6"),
    Field(
        "cross_resistance",
        "Each link",
        "such as 20 kΩ",
        "Its resistor, or the one that feedback stands for. Several values make a scan.",
        "scan",
    ),
    *_NETWORK,
)
FEEDBACK = (
    Field("feedback.delay", "Delay", "the rig's shortest"),
    Field("feedback.predict", "Predict over it", kind="flag", choices=("yes", "no")),
    Field("feedback.limit", "Limit", "100 mV", "The most that feedback may add to a potential."),
)
BACK_ENDS = {
    "simulated: the cell alone, at any speed": "simulated",
    "emulated: that cell behind emulated cards and instruments": "emulated",
    "nidaqmx: real NI devices": "nidaqmx",
}
RIG = (
    Field("name", "Name"),
    Field(
        "backend", "Back end", tip="simulated, emulated, nidaqmx, or a plug-in's name.", listed=True
    ),
    Field("electrodes", "Electrodes", kind="number"),
)
LIMITS = (
    Field("limits.min_potential", "Lowest potential", "such as 0 V", "Noise is clipped here."),
    Field("limits.max_potential", "Highest potential", "such as 1.8 V", "Noise is clipped here."),
    Field("limits.max_current", "Highest current", "such as 2 mA", "More than this ends the run."),
    Field("limits.max_rate", "Highest rate", "2 kHz"),
    Field("limits.ramp", "Ramp", "0.5 V/s", "How fast V0 changes."),
    Field("limits.max_pairs", "Pairs at once", "all", "How many resistors can be wired.", "number"),
    Field(
        "limits.max_operator_wait",
        "Wait for a person",
        "30 min",
        "With the cell on. After this long the run ends in the safe state, and can be resumed.",
    ),
    Field("limits.max_bath_wait", "Wait for the bath", "1 h", "Likewise."),
    Field("safe.potential", "Safe potential", "0 V"),
)
_EACH = "One value, or one for each electrode."
CHANNELS = (
    Field("outputs.range", "Output range", "10 V", _EACH, "texts"),
    Field("inputs.range", "Input range", "10 V", _EACH, "texts", listed=True),
    Field(
        "inputs.terminal",
        "Input terminal",
        "not set",
        choices=("", "differential", "rse", "nrse", "pseudodifferential"),
    ),
    Field(
        "cell_switch.line", "Cell switch", "none", "The line that connects the cell.", listed=True
    ),
    Field("cell_switch.on", "It is on at", choices=("high", "low")),
    Field(
        "cell_switch.idles_high",
        "It idles high",
        tip="Needed if low is on: the line stays high through a reset or a power cut.",
        kind="flag",
        choices=("no", "yes"),
    ),
    Field("inputs.oversampling", "Oversampling", "automatic", "Conversions in a sample.", "number"),
)
_CLOCK = "For two devices that share no RTSI cable or chassis: a wire between these terminals."
DAQ = (
    Field("daq.clock_out", "Clock wire from", "no wire", _CLOCK, listed=True),
    Field("daq.clock_in", "Clock wire to", "no wire", _CLOCK, listed=True),
    Field("daq.server", "Server", "this computer", "NI's gRPC device server, as host:port."),
    Field(
        "daq.watchdog",
        "Watchdog",
        tip="The device goes safe by itself if the computer falls silent. Some have none.",
        kind="flag",
        choices=("yes", "no"),
    ),
    Field("daq.watchdog_timeout", "It acts after", "10 s"),
    Field(
        "daq.feedback_delay",
        "Feedback delay",
        "not known",
        "The shortest that this rig holds. The doctor measures it.",
    ),
    Field("daq.write_lead", "Write lead", "0.75 s", "The longest stall that costs no sample."),
)
BATH = (
    Field("bath.model", "Model", "no bath", choices=("", "julabo", "lauda", "custom")),
    Field("bath.resource", "Resource", "such as ASRL3::INSTR", listed=True),
    Field("bath.temperature", "Temperature", "such as 10 °C"),
)
SOURCE = (
    Field(
        "source.model",
        "Model",
        "no source",
        choices=("", "keithley-2400", "keithley-2450", "custom"),
    ),
    Field("source.resource", "Resource", "such as GPIB0::24::INSTR", listed=True),
)
CELL = (
    Field("cell.seed", "Seed", "a new cell for each run", "A number keeps one cell.", "number"),
    Field("cell.frequency_spread", "Frequency spread", "1 %"),
    Field("cell.drift", "Drift", "0.01 %"),
    Field("cell.measurement_noise", "Reading noise", "0.2 µA"),
    Field("cell.current_range", "Current range", "2 mA"),
)
