"""Play a shop forward with the scorer, in one kernel. Training and the lookahead use this."""

from typing import NamedTuple

from nextop._jit import kernel, long_kernel
from nextop._records import Singles2D
from nextop.policies.scorer._features import prepare
from nextop.policies.scorer._network import score_pairs
from nextop.policies.scorer._pairs import Workspace
from nextop.policies.scorer._select import pick_pair
from nextop.policies.scorer.books import _workspace as books
from nextop.policies.scorer.books._kind import is_order_book
from nextop.policies.scorer.books._network import decide
from nextop.shop.kernels._playing import Future, Trace, advance, run
from nextop.shop.kernels._tables import NONE, Tables

PAIRS, BOOKS = range(2)


class Networks(NamedTuple):
    """A model's weights. One that it lacks has no rows, and the other then always decides."""

    pairs: Singles2D
    books: Singles2D


@kernel
def uses_books(shop: Tables, networks: Networks) -> bool:
    return len(networks.books) > 0 and (len(networks.pairs) == 0 or is_order_book(shop))


@kernel
def network_to_ask(shop: Tables, networks: Networks) -> int:
    """Return `BOOKS` or `PAIRS`, or `NONE` if no machine is idle with a job before it."""
    for index in range(len(shop.machines)):
        if shop.machines[index].job == NONE and shop.machines[index].front != NONE:
            return BOOKS if uses_books(shop, networks) else PAIRS
    return NONE


@long_kernel
def roll_out(
    networks: Networks,
    work: Workspace,
    book_work: books.Workspace,
    advice: books.Advice,
    by_due: bool,
    shop: Tables,
    future: Future,
    trace: Trace,
    limit: int,
) -> bool:
    """Go on until the trace has `limit` dispatches. Return whether the end came first."""
    while trace.progress[0].dispatches < limit:
        if uses_books(shop, networks):
            job, machine = decide(shop, book_work, networks.books, advice)
        else:
            count = prepare(shop, work, by_due)
            if count > 1:
                score_pairs(work, count, networks.pairs)
            job, machine = pick_pair(work, count)
        if job >= 0:
            run(shop, future, trace, job, machine)
        elif not advance(shop, future, trace):
            return True
    return False
