"""``epsmu serve``."""

from typing import Annotated

import typer

from epsmu.cli.options import BenchName, Errors, Seed, Settings, open_bench


def command(
    bench: BenchName,
    port: Annotated[
        int,
        typer.Option(min=0, max=65535, help="The first instrument's; 0 takes any that are free."),
    ] = 5025,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    faults: Annotated[
        list[str] | None,
        typer.Option(
            "--fault",
            metavar="NAME=RATE",
            help="Have timeout, drop, truncate, stale or overload strike with this probability.",
        ),
    ] = None,
    calibrated: Annotated[
        bool, typer.Option("--calibrated", help="Start with the analyser's own correction on.")
    ] = False,
    seed: Seed = 0,
    settings: Settings = None,
    errors: Errors = None,
) -> None:
    """Put each emulated instrument on a raw socket or a serial port, until interrupted."""
    import signal
    import time
    from contextlib import suppress

    from epsmu.cli import terminal
    from sim_instruments.laboratory import Laboratory
    from sim_instruments.transport.server import Server

    lab = Laboratory(open_bench(bench, settings, errors), seed, faults or ())
    if calibrated:
        lab.calibrate()
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    with suppress(KeyboardInterrupt), Server(lab, host, port) as server:
        if not server.private:
            terminal.warn("Anyone who can reach this host can use these ports, with no password.")
        terminal.say(
            *(f"{name:<10} {address}" for name, address in server.addresses.items()),
            f"Mount with BENCH:MOUNT and one of: {', '.join(lab.steps)}.",
            "Serving. Press Ctrl+C to stop.",
        )
        while True:
            time.sleep(3600)
    terminal.say("Stopped.")
