"""Machines that run whatever their display shows, and publish noisy plain tags."""


class Floor:
    """`counts` has each machine's 16-bit counter at the start. `done` lists the jobs as they end.

    A contact bounces and a counter drops out for `bounce_s`.
    """

    def __init__(self, publish, counts, chance, part_s, bounce_s, faults=()):
        self.quantities, self.done, self.working = {}, [], {}
        self._publish, self._chance = publish, chance
        self._part_s, self._bounce_s = part_s, bounce_s
        self._counts, self._faults, self._made = dict(counts), faults, {}
        self._lives = {}
        for machine, count in counts.items():
            self._set(machine, running=False, down=False, job="", count=count)

    def step(self, now, messages):
        for topic, payload, *_ in messages:
            machine, _, role = topic.partition("/")
            if role == "next" and payload and machine not in self._lives:
                self._lives[machine] = now, self._work(machine, payload.decode())
        for machine, (due, life) in list(self._lives.items()):
            if now >= due:
                del self._lives[machine]
                if wait_s := next(filter(None, life), None):
                    self._lives[machine] = now + wait_s, life

    def _work(self, machine, job):
        self.working[machine] = job
        self._set(machine, job=job)
        yield from self._switch(machine, True)
        while self._made.get(job, 0) < self.quantities[job]:
            yield self._part_s
            if machine in self._faults and self._chance.random() < 0.1:
                self._set(machine, running=False, down=True)
                yield 2 * self._part_s
                self._set(machine, down=False, running=True)
                yield self._part_s
            if self._counts[machine] > 10 and self._chance.random() < 0.2:
                self._set(machine, count=0)
                yield self._bounce_s
            self._made[job] = self._made.get(job, 0) + 1
            self._counts[machine] = (self._counts[machine] + 1) % 65536
            self._set(machine, count=self._counts[machine])
        del self._made[job], self.working[machine]
        yield from self._switch(machine, False)
        self.done.append(job)

    def _switch(self, machine, running):
        for value in (running, not running) * self._chance.randrange(3):
            self._set(machine, running=value)
            yield self._bounce_s
        self._set(machine, running=running)

    def _set(self, machine, **values):
        for role, value in values.items():
            for _ in range(self._chance.choice((1, 1, 2))):
                self._publish(f"{machine}/{role}", value)
