"""The default policy: a small network scores each competing (operation, machine) pair."""

import base64
from collections.abc import Callable, Iterator

import numpy as np

from nextop._records import Floats, Singles, columns
from nextop.policies._model_file import Model
from nextop.policies._policy import Candidate, ModelError, Pick, Player, Policy, best_of, candidates
from nextop.policies.scorer._features import prepare
from nextop.policies.scorer._pairs import Workspace
from nextop.policies.scorer._rollout import BOOKS, Networks, network_to_ask, uses_books
from nextop.policies.scorer._scorer import FEATURES, SHAPES, Scratch, networks_of
from nextop.policies.scorer._select import NOT_FINITE, pick_pair
from nextop.policies.scorer.books import _features as book_features
from nextop.policies.scorer.books._network import pick
from nextop.policies.scorer.books._workspace import NO_ADVICE, RULE, Advice
from nextop.policies.scorer.books._workspace import Workspace as BookWorkspace
from nextop.shop._shop import Shop
from nextop.shop.kernels._tables import NONE, Tables

FEATURE_SCHEMAS = (1, 2)  # Each number is also how many networks it has.
INPUTS = {"pairs": "features", "books": "book_features"}
_OUTPUTS = {"pairs": 0, "books": -1}
_MOST_RUNS = 256
_SETTINGS = {"pairs": "weights", "books": "book_weights"}


class ScorerPolicy(Policy):
    """`networks` is the model's own copy of its weights. The lookahead may call `follow`."""

    def __init__(self, model: Model) -> None:
        self.name = model.name
        self.objective = model.info.objective
        self.model = model
        names = Networks._fields[: model.info.feature_schema]
        self.networks = networks_of(*(_decode_weights(model, name) for name in names))
        self.advice, self._books = NO_ADVICE, self.networks.books
        self._unused = _idle_inputs(model, names)
        self._by_due = self.objective == "tardiness"
        self._scratch, self._shape = Scratch(), (0, 0, 0)
        self._work: Workspace | BookWorkspace = self._scratch.pairs  # of the last choice,
        self._count = 0  # with the number of its pairs
        self._runs: dict[tuple[str, int], Callable[[], None]] = {}  # by network and that number

    def player(self, shop: Tables, widest: int) -> Player:
        return self.players()(shop, widest, NO_ADVICE, np.zeros(0))

    def players(self) -> Callable[[Tables, int, Advice, Floats], Player]:
        """Return a way to play with any advice and tilt, one roll-out at a time."""
        scratch = Scratch()

        def player(shop: Tables, widest: int, advice: Advice, tilt: Floats) -> Player:
            scratch.make_room(self.networks, shop, widest)
            networks = self.networks._replace(books=self._tilted(tilt))
            return scratch.player(networks, self.objective, advice)

        return player

    def follow(self, advice: Advice, tilt: Floats) -> None:
        """`tilt` is added to the constants of the rule that the network for books corrects."""
        self.advice, self._books = advice, self._tilted(tilt)

    def takes_advice(self, shop: Tables) -> bool:
        return uses_books(shop, self.networks)

    def choose(self, shop: Shop) -> Pick | None:
        tables, scratch = shop.store.tables, self._scratch
        if (network := network_to_ask(tables, self.networks)) == NONE:
            return None
        if (shape := (len(tables.jobs), shop.store.widest, len(tables.machines))) != self._shape:
            scratch.make_room(self.networks, tables, shop.store.widest)
            self._shape, self._runs = shape, {}
        if network == BOOKS:
            count = book_features.prepare(tables, scratch.books, self._books, self.advice)
            if count == 0:
                return None
            self._score("books", scratch.books, count)
            job, machine = pick(scratch.books, count)
        else:
            count = prepare(tables, scratch.pairs, self._by_due)
            if count == 0:
                return None
            self._score("pairs", scratch.pairs, count)
            job, machine = pick_pair(scratch.pairs, count)
        if job == NOT_FINITE:
            raise ModelError(f"{self.name} returned a score that is not finite")
        return None if job == NONE else Pick(int(job), int(machine))

    def ranking(self, shop: Shop, limit: int, machine: int | None = None) -> Iterator[Candidate]:
        rows, count = columns(self._work.pairs), self._count
        saved_pairs, saved_scores = rows[:count].tobytes(), self._work.scores[:count].tobytes()

        def ranked() -> Iterator[Candidate]:
            pairs = np.frombuffer(saved_pairs, rows.dtype)
            scores = np.frombuffer(saved_scores, np.float32)
            order = np.lexsort((-scores, -pairs["precedence"]))
            best = best_of(shop, pairs["option"], order, limit, machine)
            can_start = pairs["can_start"][best].tolist()
            yield from candidates(shop, pairs["option"][best], scores[best].tolist(), can_start)

        return ranked()

    def try_networks(self) -> None:
        """Raise `ModelError` unless ONNX computes what the weights in the metadata do."""
        for name, weights in self.networks._asdict().items():
            if not len(weights):
                continue
            size = FEATURES[name]
            trial = np.linspace(-1, 1, 5 * size, dtype=np.float32).reshape(size, 5).T.copy()
            scores = self.model.run_unchecked(self._unused | {INPUTS[name]: trial})[_OUTPUTS[name]]
            if scores.shape != (len(trial),):
                raise ModelError(f"{self.name} gave {scores.size} scores for {len(trial)} pairs")
            if scores.dtype != np.float32 or not np.isfinite(scores).all():
                raise ModelError(
                    f"{self.name} does not give one finite float32 score for each pair"
                )
            if not np.allclose(scores, scores_of(weights, trial), rtol=1e-3, atol=1e-3):
                raise ModelError(
                    f"{self.name}: its network differs from the weights in its metadata"
                )

    def _tilted(self, tilt: Floats) -> Singles:
        if not tilt.any():
            return self.networks.books
        weights = self.networks.books.copy()
        weights[RULE, : len(tilt)] += tilt
        return weights

    def _score(self, network: str, work: Workspace | BookWorkspace, count: int) -> None:
        """Fill `work.scores` with this network. A single pair is not scored."""
        self._work, self._count = work, count
        if count == 1:
            return
        if (run := self._runs.get((network, count))) is None:
            if len(self._runs) == _MOST_RUNS:
                self._runs.clear()
            inputs = self._unused | {INPUTS[network]: work.features[:count]}
            run = self.model.bound(inputs, _OUTPUTS[network], work.scores[:count])
            self._runs[network, count] = run
        run()


def make_policy(model: Model, seed: int) -> ScorerPolicy:
    policy = ScorerPolicy(model)
    policy.try_networks()
    return policy


def scores_of(weights: Singles, features: Singles) -> Singles:
    """Compute a network in numpy; see `_network` for the layout."""
    units = features @ weights[: features.shape[1]]
    return units[:, 0] + np.maximum(units[:, 1:], 0) @ weights[-1, 1:]


def encode_weights(networks: Networks) -> dict[str, str]:
    """Return the settings that carry the weights: onnxruntime gives no access to a graph's own."""
    return {
        _SETTINGS[name]: base64.b64encode(weights.astype("<f4").tobytes()).decode()
        for name, weights in networks._asdict().items()
        if len(weights)
    }


def _idle_inputs(model: Model, networks: tuple[str, ...]) -> dict[str, Singles]:
    """Return what a network gets when it is not asked: no rows, so that it computes nothing.

    Older onnxruntimes cannot multiply an empty matrix, and get one row.
    """
    row = {INPUTS[name]: np.zeros((1, FEATURES[name]), np.float32) for name in networks}
    empty = {name: features[:0] for name, features in row.items()}
    try:
        model.run_unchecked(empty)
    except ModelError:
        return row
    return empty


def _decode_weights(model: Model, network: str) -> Singles:
    try:
        flat = np.frombuffer(base64.b64decode(model.info.settings[_SETTINGS[network]]), "<f4")
        return flat.astype(np.float32).reshape(SHAPES[network])
    except (KeyError, TypeError, ValueError) as error:
        raise ModelError(f"{model.name}: its metadata holds no usable weights") from error
