// What the board and the machine view share: polling, the header and the machines' tiles.
"use strict";

const POLL_MS = 1000;
const PATIENCE_MS = 15000;
const HEALTH = {
  online: ["good", "Online", ""],
  waiting: ["warn", "Waiting", "The gateway has not run yet."],
  offline: ["bad", "Offline", "The gateway is offline. This is the last known state."],
  silent: ["bad", "Not responding", "The gateway has stopped reporting. This is the last known state."],
  lost: ["bad", "No connection", "The board cannot be reached. This is the last known state."],
};
const TONES = { running: "good", dispatched: "warn", down: "bad" };

let clock = new Clock(0, "UTC");

/** Call `show` with a fresh view each second, for as long as the page is open. */
function follow(path, show) {
  async function poll() {
    const patience = new AbortController();
    const timer = setTimeout(() => patience.abort(), PATIENCE_MS);
    const view = await fetch(path, { signal: patience.signal })
      .then((response) => (response.ok ? response.json() : null))
      .catch(() => null);
    clearTimeout(timer);
    setTimeout(poll, POLL_MS);
    if (view === null) return showHealth("lost");
    if (clock.timezone !== view.timezone) clock = new Clock(0, view.timezone);
    showHealth(view.health, view.problem, view.status?.mode === "shadow");
    fill(byId("shop"), view.shop);
    fill(byId("clock"), view.now ? `${clock.day(view.now)}, ${clock.time(view.now, true)} ${view.timezone}` : "");
    show(view);
  }
  poll();
}

function showHealth(health, problem = null, advising = false) {
  const [tone, word, notice] = HEALTH[health];
  fill(byId("health"), el(`span.pill.${tone}`, word), " ", advising && el("span.pill.warn", "Advising only"));
  fill(byId("notice"), notice, problem !== null && el("small", problem));
  byId("notice").hidden = health === "online";
  document.body.classList.toggle("stale", health !== "online");
}

function barOf([job, step, machine, start, end, setup, state, dispatch, seq]) {
  return { job, step, machine, start, end, setup, state, dispatch, seq };
}

function progress(bar, now) {
  const value = bar?.state === "running" ? (now - bar.start) / (bar.end - bar.start || 1) : 0;
  return Object.assign(el("progress"), { value: +value.toFixed(3) });
}

/** One tile for each machine. The links stay in place while their content changes under a finger. */
function showTiles(host, { stations, now }) {
  const links = stations.map(({ machine }) => `machine?id=${encodeURIComponent(machine)}`);
  if (String(links) !== String([...host.children].map((tile) => tile.getAttribute("href")))) {
    host.replaceChildren(...links.map((href) => Object.assign(el("a.card.station"), { href })));
  }
  stations.forEach(({ machine, activity, current, next }, index) => {
    const bar = current && barOf(current);
    fill(
      host.children[index],
      el("div.station-head", el("h3", machine), el(`span.pill.${TONES[activity] ?? "plain"}`, activity)),
      bar ? el("p", el("strong", bar.job), ` step ${bar.step}`) : el("p.note", "No job"),
      progress(bar, now),
      el("p.note", next.length ? `Next: ${barOf(next[0]).job}` : "Nothing planned"),
    );
  });
}
