"""Puts the application together, and runs it."""

import gc
from functools import partial
from pathlib import Path

import uvicorn
from fastapi import FastAPI
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from fastapi_offline import FastAPIOffline

from virtage import __version__
from virtage.jobs.kinds import KINDS
from virtage.jobs.plan.report.page import SCRIPT
from virtage.reporting.render import script_source
from virtage_service.http import assets, datasets, health, jobs, spec
from virtage_service.http.access import Gate
from virtage_service.http.backend import Backend
from virtage_service.http.conventions import Conventions
from virtage_service.http.problems import handle_errors
from virtage_service.http.submissions import validator
from virtage_worker.settings import Settings

WEB = Path(__file__).parent.parent / "web"
# The wheel holds the examples under `web`, and a checkout at its top.
EXAMPLES = WEB / "examples" if (WEB / "examples").is_dir() else WEB.parents[2] / "examples"
DRAIN_SECONDS = 10
_WORTH_PACKING = 32_000
# Inline styles, data images and the one script are for reports, whose frame inherits this policy.
_PAGE_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    f"script-src 'self' {script_source(SCRIPT)}; frame-ancestors 'none'"
)


def create_app(settings: Settings) -> FastAPI:
    backend = Backend(settings)
    app: FastAPI = FastAPIOffline(
        title="Virtage",
        version=__version__,
        description=(
            "What a repair history means. Start a job, then poll it or send `Prefer: wait=30`."
        ),
        redoc_url=None,
        lifespan=backend.running,
        swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0},
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.settings, app.state.backend = settings, backend
    app.add_middleware(GZipMiddleware, minimum_size=_WORTH_PACKING, compresslevel=2)
    app.add_middleware(Gate, settings=settings)
    routers = jobs.router, assets.router, datasets.router, health.router
    routes = [route for router in routers for route in router.routes]
    app.add_middleware(Conventions, root_path=settings.root_path, routes=routes)
    handle_errors(app, settings)
    for router in routers:
        app.include_router(router)
    app.mount("/web/examples", StaticFiles(directory=EXAMPLES))
    app.mount("/web", StaticFiles(directory=WEB))
    app.openapi = partial(spec.openapi, app)  # type: ignore[method-assign]

    @app.get("/", include_in_schema=False)
    async def page() -> FileResponse:
        return FileResponse(WEB / "index.html", headers={"Content-Security-Policy": _PAGE_POLICY})

    return app


def run_api(settings: Settings) -> None:
    app = create_app(settings)
    for kind in KINDS:
        validator(kind)
    gc.freeze()
    config = uvicorn.Config(
        app,
        settings.host,
        settings.port,
        log_config=None,
        access_log=False,
        timeout_graceful_shutdown=DRAIN_SECONDS,
        ws="none",
    )
    server = uvicorn.Server(config)
    app.state.backend.is_stopping = lambda: server.should_exit
    server.run()
