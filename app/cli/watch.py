"""Watching and commanding a run from another terminal."""

from __future__ import annotations

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.common import AsJson, Exit, report, say
from app.errors import BadInput
from drivers.errors import RigFault

if TYPE_CHECKING:
    from app.acquisition.channel import Watcher
    from app.acquisition.live import Command

Which = Annotated[Path | None, typer.Argument(metavar="RUN.h5", help="Needed only if several are running.")]


def watch(run: Which = None, as_json: AsJson = False) -> None:
    """Follow a running test. Ctrl-C ends the watching, not the test. With --json, print its state once."""
    from app.acquisition.ending import Ending
    from app.cli.following import Follower
    from app.cli.run import exit_code
    from drivers.settings import key_of

    with closing(Follower(_find(run))) as follower:
        finished = follower.step()
        if as_json:
            return report(True, {key_of(name): value for name, value in vars(follower.progress).items()}, "")
        progress = follower.progress if finished else follower.show_to_the_end()
    if progress.cause == "gone":
        say(f'The runner is gone. See what it left: trekbank info "{progress.run_file}"')
        raise typer.Exit(Exit.RIG_FAULT)
    say(f"The run is {progress.status or 'over'}. {progress.message}".strip())
    raise typer.Exit(exit_code(Ending.seen_in(progress)) if progress.status else Exit.RIG_FAULT)


def pause(run: Which = None) -> None:
    """Hold a running test at its present load."""
    _send(run, "pause")


def continue_(run: Which = None) -> None:
    """Continue a paused test."""
    _send(run, "continue")


def stop(
    run: Which = None,
    unload: Annotated[bool, typer.Option("--unload", help="Unload the specimen first.")] = False,
    after_cycle: Annotated[
        bool, typer.Option("--after-cycle", help="Finish this cycle, then unload.")
    ] = False,
) -> None:
    """Stop a running test now, with the frame where it is. It can be resumed."""
    _send(run, "stop after cycle" if after_cycle else "unload" if unload else "stop")


def _send(run: Path | None, command: Command) -> None:
    from app.acquisition.channel import RunnerGone

    with _find(run) as watcher:
        try:
            watcher.command(command)
        except RunnerGone:
            raise BadInput("The runner ended before it took the command.") from None
    say(f"Sent: {command}.")


def _find(run: Path | None) -> Watcher:
    from app.acquisition.channel import living_addresses, runners

    found = runners()
    wanted = [(w, p) for w, p in found if run is None or p.run_file == str(run.resolve())]
    wanted = [(w, p) for w, p in wanted if p.run_file] or wanted[:1]  # a rig under manual control has no file
    for watcher, _ in found:
        if len(wanted) != 1 or watcher is not wanted[0][0]:
            watcher.close()
    if not wanted and len(living_addresses()) > len(found):
        raise RigFault(
            "silence", "A runner does not answer. If its frame still moves, press the emergency stop."
        )
    if not wanted:
        raise BadInput(f"{run}: no runner is recording it." if run else "No test is running.")
    if len(wanted) > 1:
        raise BadInput(
            f"Several tests are running. Name one: {', '.join(str(p.run_file) for _, p in wanted)}."
        )
    return wanted[0][0]


def register(cli: typer.Typer) -> None:
    cli.command()(watch)
    cli.command()(pause)
    cli.command("continue")(continue_)
    cli.command()(stop)
