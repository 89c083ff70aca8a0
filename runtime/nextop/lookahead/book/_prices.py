"""Lagrangian relaxation: put a price on each centre's hours, and let each order plan for itself.

An order puts its steps off until the hours that it saves are worth less than being late. Prices
then rise wherever more work is planned, up to some period, than can be done by then. The plans
swing from round to round, and their mean is what counts. A round costs far less than a roll-out,
and moves every order at once.
"""

from typing import NamedTuple

import numpy as np

from nextop._jit import inner_kernel, long_kernel, vector_kernel
from nextop._records import Floats2D, Singles, Singles2D, columns
from nextop.lookahead.book._layout import PERIODS, Book, OrderRow

_LATEST_FIRST = 1e-3  # of an order's weight: of equally cheap plans, the latest says what can wait
_COOLING = 0.7
_MOST_EXCESS = 3.0  # in periods: more moves a price no faster


class Market(NamedTuple):
    """All but `costs` are by [centre, period]."""

    premiums: Floats2D  # what each period costs more than the next
    prices: Singles2D
    sums: Singles2D  # of the prices of the earlier periods
    planned: Floats2D  # the use in this round
    costs: Singles2D  # [step of the order at hand, delay]: of it and all later steps
    mean_weight: float


def new_market(book: Book) -> Market:
    shape = book.capacity.shape
    return Market(
        premiums=np.zeros(shape),
        prices=np.zeros(shape, np.float32),
        sums=np.zeros(shape, np.float32),
        planned=np.zeros(shape),
        costs=np.zeros((book.most_steps + 1, PERIODS), np.float32),
        mean_weight=float(columns(book.orders)["weight"].mean()),
    )


@vector_kernel
def _add_price(
    costs: Singles, market: Market, centre: int, start: float, end: float, use: float
) -> None:
    """Add what a step's hours cost, for each delay."""
    first, last = int(start), int(end)
    before, within, share = np.float32(start - first), np.float32(end - last), np.float32(use)
    sums_from, sums_to = market.sums[centre, first:], market.sums[centre, last:]
    prices_from, prices_to = market.prices[centre, first:], market.prices[centre, last:]
    for delay in range(len(costs)):
        whole = sums_to[delay] - sums_from[delay]
        costs[delay] += share * (whole + within * prices_to[delay] - before * prices_from[delay])


@inner_kernel
def _occupy(market: Market, centre: int, start: float, end: float, use: float) -> None:
    while start < end:
        until = min(end, int(start) + 1.0)
        market.planned[centre, int(start)] += use * (until - start)
        start = until


@inner_kernel
def _plan(book: Book, market: Market, order: OrderRow, share: float) -> None:
    """Find an order's cheapest delays, which never fall from step to step, and book its hours."""
    steps, delays, crew = order.end - order.first, market.costs.shape[1], len(book.sizes) - 1
    for delay in range(delays):
        market.costs[steps, delay] = order.weight * (
            max(0.0, order.overdue + delay) - _LATEST_FIRST * delay
        )
    for number in range(steps - 1, -1, -1):
        step, costs, least = (
            book.steps[order.first + number],
            market.costs[number],
            np.float32(1e30),
        )
        for delay in range(delays - 1, -1, -1):
            costs[delay] = least = min(least, market.costs[number + 1, delay])
        _add_price(costs, market, step.centre, step.start, step.start + step.length, step.use)
        if step.crew > 0:
            _add_price(costs, market, crew, step.start, step.start + step.length, step.crew)
    chosen = 0
    for number in range(steps):
        step, costs = book.steps[order.first + number], market.costs[number]
        for delay in range(chosen + 1, delays):
            if costs[delay] < costs[chosen]:
                chosen = delay
        start = step.start + chosen
        step.planned += share * (start - step.planned)
        _occupy(market, step.centre, start, start + step.length, step.use)
        if step.crew > 0:
            _occupy(market, crew, start, start + step.length, step.crew)


@inner_kernel
def _reprice(book: Book, market: Market, centre: int, rate: float) -> None:
    periods = book.capacity.shape[1]
    excess = 0.0
    for period in range(periods):
        excess += (market.planned[centre, period] - book.capacity[centre, period]) / book.sizes[
            centre
        ]
        change = rate * max(-_MOST_EXCESS, min(_MOST_EXCESS, excess))
        market.premiums[centre, period] = max(0.0, market.premiums[centre, period] + change)
        market.planned[centre, period] = 0.0
    price = 0.0
    for period in range(periods - 1, -1, -1):
        price += market.premiums[centre, period]
        market.prices[centre, period] = price
    for period in range(1, periods):
        market.sums[centre, period] = (
            market.sums[centre, period - 1] + market.prices[centre, period - 1]
        )


@long_kernel
def trade(book: Book, market: Market, step: float, number: int) -> None:
    """Play round `number`, from 0. Later rounds weigh more in each step's `planned` start."""
    for index in range(len(book.orders)):
        _plan(book, market, book.orders[index], 3.0 / (number + 3))
    rate = step * market.mean_weight / (book.scale * PERIODS / 4)
    for centre in range(len(book.sizes)):
        if book.sizes[centre] > 0:
            _reprice(book, market, centre, rate / (1 + number / 8) ** _COOLING)
