"""What the API does. Each endpoint is declared once, for its route and for the OpenAPI document."""

from collections.abc import Callable
from typing import Any, NamedTuple

from nextop._config import GatewayConfig
from nextop.board._http import Refusal
from nextop.board._live import Live
from nextop.board._planning import Enquiry, File, Planning
from nextop.board.accounts._users import Role
from nextop.board.api import _documents as api
from nextop.board.api._export import export_of
from nextop.orders._feed import Feed, LostCursorError
from nextop.orders._finishes import Finish


class Call(NamedTuple):
    """`by` is the token's name, for the journal."""

    by: str
    query: Any
    body: Any


class Endpoint(NamedTuple):
    """`run` has the description. One that `takes_tables` also takes a `File` as its body."""

    method: str
    path: str
    role: Role
    run: Callable[[Call], object]
    answer: type
    query: type | None = None
    body: type | None = None
    takes_tables: bool = False


class Endpoints:
    def __init__(self, config: GatewayConfig, live: Live, planning: Planning) -> None:
        self._config, self._live, self._planning = config, live, planning
        self._feed, self._zone = Feed(config), config.zone
        sync = api.Synced, api.SyncQuery, api.Orders
        self.all = (
            Endpoint("GET", "orders", Role.VIEWER, self.list_orders, api.OrderList),
            Endpoint("PUT", "orders", Role.PLANNER, self.send_orders, *sync, takes_tables=True),
            Endpoint(
                "GET", "finishes", Role.VIEWER, self.get_finishes, api.Finishes, api.FinishesQuery
            ),
            Endpoint(
                "POST",
                "promises",
                Role.PLANNER,
                self.promise,
                api.Promised,
                None,
                api.PromiseRequest,
            ),
        )

    def list_orders(self, _: Call) -> api.OrderList:
        """List the open orders, each with its step and its expected finish."""
        with self._live.picture() as picture:
            rows = [row for rows in picture.rows.values() for row in rows]
            now, health = picture.now, self._live.pulse(picture).health
        orders = [api.OpenOrder.of(row, self._zone) for row in rows]
        return api.OrderList(api.zoned(now, self._zone), health == "online", orders)

    def send_orders(self, call: Call) -> api.Synced:
        """Make the shop's open orders match the ERP's, like `nextop sync`. It is safe to repeat."""
        query, given = call.query, call.body
        orders = given if isinstance(given, File) else export_of(given, self._config)
        found = self._planning.sync(
            orders, query.cancel_missing, query.force, None if query.dry_run else call.by
        )
        return api.Synced(query.dry_run, found.changes, found.notes, found.faults)

    def get_finishes(self, call: Call) -> api.Finishes:
        """Fetch what the floor has finished, corrected or undone since a cursor, oldest first."""
        try:
            page = self._feed.after(call.query.cursor, call.query.limit)
        except LostCursorError as error:
            raise Refusal(410, str(error)) from None

        def shown(finish: Finish | None) -> api.Finished | None:
            return None if finish is None else api.Finished.of(finish, self._zone)

        changes = [
            api.FinishChange(
                change.id, change.kind, shown(change.now), shown(change.before), cursor
            )
            for cursor, change in page.changes
        ]
        return api.Finishes(changes, page.cursor, page.has_more)

    def promise(self, call: Call) -> api.Promised:
        """Say when a new order would finish, as `nextop promise` does. The shop is not changed."""
        asked = call.body
        found = self._planning.promise(Enquiry(asked.product, asked.quantity, asked.due or ""))
        likely, safe, due = (
            api.zoned(t, self._zone) for t in (found.likely, found.safe, found.due)
        )
        notes = [*found.notes, f"components: {found.components}"]
        return api.Promised(likely, safe, due, found.makes_late, notes, found.warning)
