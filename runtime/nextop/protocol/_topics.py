"""The topics of one shop."""

PROTOCOL = "v1"
LONGEST_ID = 200


def level_problem(name: str) -> str | None:
    """Say why a name cannot be one level of a topic, or return None."""
    if "/" in name or "+" in name or "#" in name:
        return f"{name!r} would change a topic: it must not hold `/`, `+` or `#`"
    if not name or len(name) > LONGEST_ID or not name.isprintable():
        return f"{name[:LONGEST_ID]!r} must be 1 to {LONGEST_ID} printable characters"
    return None


class Topics:
    def __init__(self, prefix: str, shop: str) -> None:
        self.root = f"{prefix}/{PROTOCOL}/{shop}/"
        self.status = self.root + "status"
        self.presence = self.root + "presence"
        self.jobs_outlook = self.root + "outlook"
        self.deploy = self.root + "models/deploy"
        self.deploy_result = self.root + "models/result"
        self._events = self.events("")

    def events(self, source: str) -> str:
        return f"{self.root}events/{source}"

    def acks(self, source: str) -> str:
        return f"{self.root}acks/{source}"

    def dispatch(self, machine: str) -> str:
        return f"{self.root}machines/{machine}/dispatch"

    def withdrawn(self, machine: str) -> str:
        return f"{self.root}machines/{machine}/withdrawn"

    def handover(self, machine: str) -> str:
        return f"{self.root}machines/{machine}/handover"

    def outlook(self, machine: str) -> str:
        return f"{self.root}machines/{machine}/outlook"

    def advice(self, machine: str) -> str:
        return f"{self.root}machines/{machine}/advice"

    def work(self, machine: str) -> str:
        return f"{self.root}machines/{machine}/work"

    def bridge(self, name: str) -> str:
        return f"{self.root}bridges/{name}"

    def dismiss(self, bridge: str) -> str:
        return f"{self.bridge(bridge)}/dismiss"

    def source_of(self, topic: str) -> str | None:
        """Return the source of an events topic, or None for any other topic."""
        return topic[len(self._events) :] if topic.startswith(self._events) else None
