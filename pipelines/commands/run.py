"""`headrace run`."""

import gc
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer


def run(
    studies: Annotated[list[Path], typer.Argument(metavar="STUDY...", help="Study files.")],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Folder for the results; several studies get one each inside it. "
            "[default: results/<name>]",
        ),
    ] = None,
    cores: Annotated[int | None, typer.Option(min=1, help="Cores to use. [default: all]")] = None,
    profile: Annotated[
        str | None, typer.Option(help="Run on a cluster: `slurm`, or a Snakemake profile's folder.")
    ] = None,
    replace: Annotated[
        bool,
        typer.Option(
            "--replace", help="Take over another study's folder; its results stay in outdated/."
        ),
    ] = False,
) -> None:
    """Run the stages that each study has sections for, skipping those that are current."""
    from pipelines.workflow.warm_start import serving

    # The server loads its libraries while this process loads its own.
    with nullcontext() if profile else serving(cores) as server:
        from pipelines.results.summary import print_summary
        from pipelines.workflow.launch import run_studies

        for basin in run_studies(studies, out, cores, server, profile, replace):
            print_summary(basin.folder)
    gc.freeze()  # or else Python's exit would look through all that was imported
