from pathlib import Path
from typing import Annotated

import typer

from labsync.cli.model_flags import (
    ListParameters,
    ModelName,
    print_parameters,
    r2_text,
    with_model_flags,
)
from labsync.cli.options import Json, Seed


@with_model_flags
def command(
    name: ModelName,
    parameters: ListParameters = False,
    seed: Seed = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also save the values (.csv) or plots (.png .svg .pdf)."),
    ] = None,
    replace: Annotated[bool, typer.Option("--replace", help="Overwrite FILE.")] = False,
    as_json: Json = False,
    **given: str | None,
) -> None:
    """Compute R² in one of the paper's models.

    --sigma takes a list (0.5,1,2) or FIRST:LAST:COUNT (0:2:21). For the nickel pair, give it and
    the times with their units, and --coupling as a share of the coupling that locks the pair.
    For two layers --coupling is K″. The seed is 0 unless given.
    """
    from dataclasses import asdict

    from labsync.cli.output import print_json, print_table, progress_bar, say
    from labsync.report.model_output import check_output, save_model_result
    from labsync.theory.catalogue import MODELS
    from labsync.theory.model_run import run_model

    if parameters:
        print_parameters(name, as_json)
        return
    if out:
        check_output(out, replace=replace)
    with progress_bar() as progress:
        result = run_model(name, seed=seed or 0, progress=progress, **given)
    points = [asdict(point) for point in result.points]
    if out:
        save_model_result(result, out, replace=replace)
    if as_json:
        about = {"model": result.model, "parameters": result.parameters, "seed": result.seed}
        print_json({**about, "points": points, **result.details})
        return
    if points:
        header = ["D (V)" if result.model == "nickel" else "σ", "R²", "exact R²"]
        rows = [[f"{p['sigma']:g}", r2_text(p), f"{p['exact_r2'] or 0:.4f}"] for p in points]
        shown = 3 if points[0]["exact_r2"] and result.model != "fokker-planck" else 2
        print_table(header[:shown], [row[:shown] for row in rows], result.plots[0].title)
    else:
        header = ["phase (rad)"] + [
            f"{plot.y_label} {curve.label}" if len(plot.curves) > 1 else plot.y_label
            for plot in result.plots
            for curve in plot.curves
        ]
        curves = [curve for plot in result.plots for curve in plot.curves]
        columns = [curves[0].x, *(curve.y for curve in curves)]
        rows = [[f"{round(x, 6) + 0:.4g}" for x in row] for row in zip(*columns, strict=True)]
        print_table(header, rows[::16], MODELS[result.model].title)
    for note in result.notes:
        say(note)
    if out:
        say(f"Saved {out}")
