"""The command line. Each command imports only what it needs, so the API never loads numba."""

import os
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic import ValidationError

from virtage import AnalysisError, InputError
from virtage_service.commands import files, plan, scenarios
from virtage_service.commands.terminal import echo, fail
from virtage_worker.logs import configure_logs
from virtage_worker.settings import Settings, is_loopback

app = typer.Typer(
    help="What a repair history means, and what to do about it.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
Host = Annotated[str | None, typer.Option(help="The address to listen on (default 127.0.0.1).")]
Port = Annotated[int | None, typer.Option(help="The port to listen on (default 8000).")]
Workers = Annotated[int | None, typer.Option(help="Worker processes (default: one a core).")]
AllowOpen = Annotated[
    bool, typer.Option("--allow-open", help="Listen beyond loopback without API keys.")
]
app.command()(plan.plan)
app.command()(scenarios.what_if)
app.command("import")(files.import_files)
app.command()(files.analyze)


def _settings(listens: bool, **flags: Any) -> Settings:
    """Flags go into the environment, where child processes find them too."""
    os.environ.update(
        {
            f"VIRTAGE_{name.upper()}": str(v)
            for name, v in flags.items()
            if v is not None and v is not False
        }
    )
    # Workers are the parallelism; threads in numerical libraries would only compete with them.
    for name in ("OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")
    # The standard library starts Pythons too, which must not import from the working folder.
    os.environ["PYTHONSAFEPATH"] = "1"
    try:
        settings = Settings()
    except ValidationError as error:
        fail(
            "; ".join(
                f"{''.join(f'VIRTAGE_{s}: '.upper() for s in e['loc'])}{e['msg']}"
                for e in error.errors()
            )
        )
    if listens and not (is_loopback(settings.host) or settings.keys or settings.allow_open):
        fail(
            f"anyone could use a server on {settings.host}. Set VIRTAGE_API_KEYS, or pass "
            "--allow-open."
        )
    configure_logs(settings.log_level)
    return settings


@app.command()
def serve(
    host: Host = None,
    port: Port = None,
    workers: Workers = None,
    data_dir: Annotated[Path | None, typer.Option(help="Where jobs and datasets are kept.")] = None,
    allow_open: AllowOpen = False,
) -> None:
    """Run the API, the workers and an embedded Redis-compatible server."""
    settings = _settings(
        True, host=host, port=port, workers=workers, data_dir=data_dir, allow_open=allow_open
    )
    from virtage_service import serve as supervisor
    from virtage_service.embedded.program import StartError

    try:
        supervisor.serve(settings)
    except StartError as error:
        fail(str(error))


@app.command()
def api(host: Host = None, port: Port = None, allow_open: AllowOpen = False) -> None:
    """Run the API alone, against the Redis in VIRTAGE_REDIS_URL."""
    settings = _settings(True, host=host, port=port, allow_open=allow_open)
    from virtage_service.http.app import run_api

    run_api(settings)


@app.command()
def worker(workers: Workers = None) -> None:
    """Run workers alone, against the Redis in VIRTAGE_REDIS_URL."""
    settings = _settings(False, workers=workers)
    from virtage_worker.worker import run_worker

    try:
        run_worker(settings)
    except (AnalysisError, InputError) as error:
        fail(f"the worker cannot start: {error}")


@app.command()
def carry_over(owner: Annotated[str, typer.Argument(help="A name in VIRTAGE_NAMED_KEYS.")]) -> None:
    """Give an owner what a replaced key held, in the Redis in VIRTAGE_REDIS_URL."""
    import redis

    from virtage_worker.store import owners
    from virtage_worker.store.jobs import JobStore

    store = JobStore(_settings(False))
    if owner not in store.settings.keys.values():
        fail("VIRTAGE_NAMED_KEYS has no such owner; set it as for the server.")
    question = "The old key, or nothing for what was stored without keys"
    key = typer.prompt(question, "", hide_input=sys.stdin.isatty(), show_default=False).strip()
    try:
        owners.index_datasets(store)
        moved = owners.carry_over(
            store, owners.owner_id(key) if key else owners.NO_KEY_OWNER, owners.owner_id("", owner)
        )
    except redis.RedisError as error:
        fail(f"Redis cannot be reached ({error}); set VIRTAGE_REDIS_URL.")
    echo(f"Moved {moved:,} jobs and datasets.")
