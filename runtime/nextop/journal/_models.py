"""The deployed models on disk: which one is active, which came before, and which is on trial."""

import contextlib
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec

from nextop._config import GatewayConfig
from nextop._errors import InputError
from nextop._files import write_atomically
from nextop.policies._policy import Policy
from nextop.policies._registry import load_policy, policy_from_model

if TYPE_CHECKING:
    from nextop.policies._model_file import Model

SHELF_VERSION = 1


class Stored(msgspec.Struct, frozen=True):
    name: str
    digest: str


class Shelf(msgspec.Struct, frozen=True, kw_only=True):
    """The last of `deployed` is active. With none, the config's policy is."""

    version: int = SHELF_VERSION
    configured: str
    serial: int = 0
    deployed: tuple[Stored, ...] = ()
    shadow: Stored | None = None


class ModelFiles:
    """An edit of `policy` in the config sets the deployed models aside: the later word wins."""

    def __init__(self, config: GatewayConfig) -> None:
        self._config = config
        self._folder = config.state_path / "models"
        self._index = self._folder / "index.json"
        configured = Path(config.chosen_policy).name
        self.shelf = self._read() or Shelf(configured=configured)
        self._edited = self.shelf.configured != configured
        if self._edited:
            self.shelf = Shelf(configured=configured, serial=self.shelf.serial)

    def record_edit(self) -> None:
        """For the gateway alone: without this, undoing the edit would bring the models back."""
        if self._edited:
            self.change()

    def change(self, **changes: object) -> None:
        shelf = msgspec.structs.replace(self.shelf, **changes)
        write_atomically(self._index, msgspec.json.encode(shelf))
        self.shelf = shelf

    def keep(self, name: str, content: bytes) -> Stored:
        stored = Stored(name, hashlib.sha256(content).hexdigest())
        write_atomically(self._path(stored), content)
        return stored

    def sweep(self) -> None:
        """Delete the model files that the shelf no longer names."""
        named = {self._path(s) for s in (*self.shelf.deployed, self.shelf.shadow) if s}
        for path in set(self._folder.glob("*.onnx")) - named:
            path.unlink()

    def model(self, stored: Stored) -> "Model":
        from nextop.policies._model_file import Model

        model = Model(self._path(stored).read_bytes(), stored.name)
        if model.digest != stored.digest:
            raise InputError(f"{self._path(stored)}: the file has changed since it was stored")
        return model

    def active(self) -> Callable[[], Policy]:
        """Return a maker of what the gateway runs: its latest usable model, or its own policy."""
        for stored in reversed(self.shelf.deployed):
            with contextlib.suppress(InputError, OSError):
                policy_from_model(model := self.model(stored)).check_plant(self._config.plant)
                return lambda: policy_from_model(model)
        return lambda: load_policy(self._config.chosen_policy, self._config.chosen_objective)

    def _path(self, stored: Stored) -> Path:
        return self._folder / f"{stored.digest}.onnx"

    def _read(self) -> Shelf | None:
        if not self._index.exists():
            return None
        try:
            shelf = msgspec.json.decode(self._index.read_bytes(), type=Shelf)
        except msgspec.DecodeError as error:
            raise InputError(
                f"{self._index}: damaged ({error}); delete it and deploy the model again"
            ) from None
        if shelf.version > SHELF_VERSION:
            raise InputError(f"{self._index}: format {shelf.version} needs a newer nextop")
        return shelf
