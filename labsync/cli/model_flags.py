"""A flag for each parameter in the catalogue of models, shared by `model` and `sweep`."""

import inspect
from collections.abc import Callable, Mapping
from typing import Annotated

import typer

from labsync.theory.catalogue import MODELS, find_model

ModelName = Annotated[str, typer.Argument(metavar="NAME", help=f"One of {', '.join(MODELS)}.")]
ListParameters = Annotated[
    bool, typer.Option("--parameters", help="List the model's parameters, defaults and limits.")
]


def with_model_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the command's `**given` as one option for each parameter."""
    signature = inspect.signature(command)
    arguments = [one for one in signature.parameters.values() if one.kind != one.VAR_KEYWORD]
    owners: dict[str, list[str]] = {}
    for name, model in MODELS.items():
        for parameter in model.parameters:
            owners.setdefault(parameter.name, []).append(name)
    for name, models in owners.items():
        first = MODELS[models[0]].parameter(name)
        only = f" [{', '.join(models)}]" if len(models) < len(MODELS) - 1 else ""
        metavar = "|".join(first.choices) if first.kind == "choice" else "X"
        option = typer.Option(first.flag, help=first.help + only, metavar=metavar)
        annotation = Annotated[str | None, option]
        kind = inspect.Parameter.KEYWORD_ONLY
        arguments.append(inspect.Parameter(name, kind, default=None, annotation=annotation))
    command.__signature__ = signature.replace(parameters=arguments)  # type: ignore[attr-defined]
    command.__annotations__ = {one.name: one.annotation for one in arguments}
    return command


def print_parameters(name: str, as_json: bool) -> None:
    from labsync.cli.output import print_json, print_table

    model = MODELS[find_model(name)]
    header = "flag", "default", "allowed", "help"
    rows = [[str(getattr(one, column)) for column in header] for one in model.parameters]
    if as_json:
        print_json({"parameters": [dict(zip(header, row, strict=True)) for row in rows]})
    else:
        print_table(header, rows, model.title)


def r2_text(point: Mapping[str, object]) -> str:
    r2, error = point["r2"], point["standard_error"]
    if r2 is None:
        return "failed"
    return f"{r2:.4f} ± {error:.4f}" if error else f"{r2:.6f}"
