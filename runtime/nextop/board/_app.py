"""The board's routes, each with the role that it needs. The pages themselves hold no data."""

import string
import tempfile
import threading
from collections.abc import Callable, Collection
from pathlib import Path

import msgspec
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.middleware.gzip import GZipMiddleware
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, Response
from starlette.routing import Mount
from starlette.staticfiles import StaticFiles

from nextop._config import GatewayConfig
from nextop._errors import InputError
from nextop.board._http import Guard, Refusal, json_response
from nextop.board._live import Live
from nextop.board._picture import Picture
from nextop.board._planning import MOST_UPLOAD_BYTES, Enquiry, Planning, Upload
from nextop.board._report import STATIC
from nextop.board._sender import Sender
from nextop.board._taps import TapDesk, Taps
from nextop.board.accounts._database import Database
from nextop.board.accounts._routes import Routes, refusal_response
from nextop.board.accounts._sign_in import Credentials, Enrolment, SignIn, Visitor
from nextop.board.accounts._tokens import Tokens
from nextop.board.accounts._users import Role
from nextop.board.api._endpoints import Endpoints
from nextop.board.api._routes import api_routes
from nextop.board.views._orders import order_list, order_page
from nextop.board.views._overview import overview_of
from nextop.board.views._resources import hours_page, load_page
from nextop.board.views._stations import dispatch_list, stations_of
from nextop.board.views._tasks import scanned
from nextop.board.views._terminal import terminal_of
from nextop.orders._listing import write_orders
from nextop.orders.what_if._question import Question
from nextop.results._results import USUAL_WEEKS

_SHARED_SCRIPTS = ("common", "live", "forms", "outbox", "badge", "words")
_PAGES = {
    "board": ("gantt-paint", "gantt-input", "gantt", "pages/pins", "pages/why", "pages/centres"),
    "load": ("load-table",),
    "results": ("load-table",),
    "machine": ("pages/centres", "pages/unsent", "pages/actions", "pages/counts"),
    "order": ("pages/pins",),
    **dict.fromkeys(("orders", "list", "promise", "what-if", "import", "hours", "signin"), ()),
}


def make_app(
    path: Path,
    config: GatewayConfig,
    hosts: Collection[str] = (),
    source: str = "board",
    remark: str = "",
) -> Starlette:
    """`path` is the config's file, `source` the name to publish under, and `remark` a banner."""
    sign_in, live, sender = SignIn(config), Live(config, remark), Sender(config, source)
    routes, desk = Routes(sign_in), TapDesk(config, sign_in.sessions, live, sender)
    _add_pages(routes)
    _add_sign_in(routes, sign_in)
    _add_views(routes, live, sender, desk)
    routes.post("/api/taps", Role.OPERATOR, Taps, lambda _, visitor, taps: desk.send(taps, visitor))
    _add_planning(routes, planning := Planning(path, config, live, sender))
    api = api_routes(Endpoints(config, live, planning), Tokens(Database(config.state_path)))
    threading.Thread(target=live.catch_up, daemon=True).start()
    return Starlette(
        routes=[*routes.all, *api, Mount("/static", StaticFiles(directory=STATIC))],
        middleware=[Middleware(Guard, hosts), Middleware(GZipMiddleware, compresslevel=1)],
        exception_handlers={Refusal: refusal_response, InputError: refusal_response},
    )


def _add_pages(routes: Routes) -> None:
    template = string.Template((STATIC / "page.html").read_text(encoding="utf-8"))
    for name, own in _PAGES.items():
        scripts = (*_SHARED_SCRIPTS, *own, f"pages/{name}")
        tags = "\n".join(f'<script src="static/{script}.js"></script>' for script in scripts)
        html = template.substitute(name=name, scripts=tags)
        routes.page("/" if name == "board" else f"/{name}", lambda html=html: HTMLResponse(html))
    routes.page("/offline.js", lambda: FileResponse(STATIC / "offline.js"))


def _add_sign_in(routes: Routes, sign_in: SignIn) -> None:
    routes.get("/api/visitor", None, sign_in.describe)
    routes.post("/api/sign-in", None, Credentials, sign_in.sign_in)
    routes.post("/api/sign-out", Role.VIEWER, dict, sign_in.sign_out)
    routes.post("/api/tablets", Role.PLANNER, Enrolment, sign_in.enrol)


def _add_views(routes: Routes, live: Live, sender: Sender, desk: TapDesk) -> None:
    def view(name: str, make: Callable[..., object], **defaults: str | int) -> None:
        """`make` gets the picture, and then the query's value for each of `defaults`."""

        def handler(request: Request, visitor: Visitor) -> Response:
            given = [_parameter(request, key, default) for key, default in defaults.items()]
            with live.picture() as picture:
                pulse = live.pulse(picture, visitor.name)
                if pulse.is_advising and visitor.has_accounts:
                    sender.connect()
                return json_response({"pulse": pulse, "view": make(picture, *given)})

        routes.get(f"/api/{name}", Role.VIEWER, handler)

    def decision(request: Request, _: Visitor) -> object:
        batch = live.batch(request.path_params["seq"])
        if batch is None:
            raise Refusal(404, "The journal does not hold this decision.")
        return {"time": batch.time, "policy": batch.policy, "rankings": batch.rankings}

    def spreadsheet(_: Request, _visitor: Visitor) -> Response:
        with live.picture() as picture:
            rows, zone = [row for rows in picture.rows.values() for row in rows], picture.zone
        return _download("orders.xlsx", lambda file: write_orders(file, rows, zone))

    view("pulse", lambda _: None)
    view("state", overview_of)
    view("stations", lambda picture: stations_of(picture, depth=1))
    view("list", dispatch_list, days=2)
    view("terminal", lambda p, name: terminal_of(p, name, sender.advice, desk.rivals), id="")
    view("scan", scanned, machine="", code="")
    view("orders", order_list, text="", only="", sort="late", first=0)
    view("order", order_page, id="")
    view("load", load_page)
    view("hours", hours_page)
    view("products", _products)
    view("names", lambda p: {"hours": hours_page(p), "products": _products(p)})
    routes.get("/api/decisions/{seq:int}", Role.VIEWER, decision)
    routes.get("/api/orders.xlsx", Role.VIEWER, spreadsheet)


def _add_planning(routes: Routes, planning: Planning) -> None:
    def preview(_: Request, _visitor: Visitor, upload: Upload) -> object:
        return planning.preview(upload)

    def apply(_: Request, visitor: Visitor, upload: Upload) -> object:
        return planning.apply(upload, visitor.name)

    def outcome(_: Request, _visitor: Visitor, upload: Upload) -> object:
        return planning.outcome(upload)

    def promise(_: Request, _visitor: Visitor, enquiry: Enquiry) -> object:
        return planning.promise(enquiry)

    def what_if(_: Request, _visitor: Visitor, question: Question) -> object:
        return planning.what_if(question)

    def adopt(_: Request, visitor: Visitor, question: Question) -> object:
        return {"rejected": planning.adopt(question, visitor.name)}

    def results(request: Request, _: Visitor) -> object:
        return planning.results(int(_parameter(request, "weeks", USUAL_WEEKS)))

    routes.get("/api/results", Role.VIEWER, results)
    routes.get("/api/times.xlsx", Role.VIEWER, lambda *_: _download("times.xlsx", planning.times))
    routes.post("/api/import/preview", Role.PLANNER, Upload, preview, MOST_UPLOAD_BYTES)
    routes.post("/api/import/apply", Role.PLANNER, Upload, apply, MOST_UPLOAD_BYTES)
    routes.post("/api/import/outcome", Role.PLANNER, Upload, outcome, MOST_UPLOAD_BYTES)
    routes.post("/api/promise", Role.PLANNER, Enquiry, promise)
    routes.post("/api/what-if", Role.PLANNER, Question, what_if)
    routes.post("/api/what-if/adopt", Role.PLANNER, Question, adopt)


def _download(name: str, write: Callable[[Path], object]) -> Response:
    headers = {"Content-Disposition": f"attachment; filename={name}", "Cache-Control": "no-store"}
    with tempfile.TemporaryDirectory() as folder:
        write(file := Path(folder, name))
        return Response(file.read_bytes(), 200, headers, "application/octet-stream")


def _parameter(request: Request, name: str, default: str | int) -> str | int:
    try:
        given = msgspec.convert(
            request.query_params.get(name, default), type(default), strict=False
        )
    except msgspec.ValidationError:
        raise InputError(f"`{name}` must be a whole number") from None
    return max(0, given) if isinstance(given, int) else given


def _products(picture: Picture) -> list[str]:
    ordered = {job.product for job, _ in picture.jobs.values() if job.product}
    return sorted(ordered | picture.shop.plant.products.keys())
