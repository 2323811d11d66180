"""One model's result as a table or a figure."""

from dataclasses import asdict
from pathlib import Path

from labsync.base.errors import InputError
from labsync.theory.csv_rows import write_rows
from labsync.theory.model_result import ModelResult


def check_output(path: Path, *, replace: bool) -> None:
    """Refuse a bad name before the work, not after it."""
    if path.suffix.lower() not in (".csv", ".png", ".svg", ".pdf"):
        raise InputError(f"{path}: the name must end in .csv, .png, .svg or .pdf.")
    if path.exists() and not replace:
        raise InputError(f"{path}: already exists. Choose another name, or add --replace.")


def save_model_result(result: ModelResult, path: Path, *, replace: bool = False) -> None:
    if path.suffix.lower() == ".csv":
        write_rows(path, _rows(result), replace=replace)
        return
    from labsync.report.style import new_figure, save_figure

    with new_figure(3.6 * len(result.plots) + 0.6, 3.0) as figure:
        for axes, plot in zip(
            figure.subplots(1, len(result.plots), squeeze=False)[0], result.plots, strict=True
        ):
            for curve in plot.curves:
                if curve.error is None:
                    axes.plot(curve.x, curve.y, label=curve.label)
                else:
                    axes.errorbar(curve.x, curve.y, curve.error, fmt="o", ms=3, label=curve.label)
            axes.set(title=plot.title, xlabel=plot.x_label, ylabel=plot.y_label)
            if len(plot.curves) > 1:
                axes.legend()
    save_figure(figure, path, replace=replace)


def _rows(result: ModelResult) -> list[dict[str, object]]:
    about = {"model": result.model, "seed": result.seed, **result.parameters}
    if result.points:
        return [about | asdict(point) for point in result.points]
    columns = {key: value for key, value in result.details.items() if isinstance(value, list)}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
