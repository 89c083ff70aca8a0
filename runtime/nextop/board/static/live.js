// What every live page shares: asking the board, polling, and the header.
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
const ROLES = ["viewer", "operator", "planner"];
const PAGES = [
  ["./", "Board", "viewer"],
  ["orders", "Orders", "viewer"],
  ["load", "Load", "viewer"],
  ["list", "Dispatch list", "viewer"],
  ["results", "Results", "viewer"],
  ["promise", "Promise", "planner"],
  ["what-if", "What if", "planner"],
  ["import", "Import", "planner"],
  ["hours", "Hours", "planner"],
  ["machine", "Terminals", "viewer"],
];

const main = byId("main");
const query = new URLSearchParams(location.search);
let clock = new Clock(0, "UTC");
/** `_sign_in.py` describes the visitor, and `_live.py` the pulse that comes with each view. */
let visitor = recall("visitor") ?? {};
let pulse = null;
/** Draw the latest view again, and fetch a new one now. `follow` sets both. */
let [redraw, refresh] = [() => {}, () => {}];

const may = (role) => ROLES.indexOf(visitor.role) >= ROLES.indexOf(role);
const address = (page, id) => `${page}?${new URLSearchParams({ id })}`;
const link = (spec, href, ...children) => set(el(spec, ...children), { href });
/** The board's own time, because a tablet's clock may be wrong. */
const boardTime = () => Date.now() / 1000 + (recall("clock error") ?? 0);

function recall(key) {
  try {
    return JSON.parse(localStorage.getItem(key));
  } catch {
    return null;
  }
}

function remember(key, value) {
  try {
    localStorage.setItem(key, JSON.stringify(value));
  } catch {
    // Only a convenience is lost.
  }
}

/** Return the board's answer, or throw an error with a sentence and a `status`. */
async function request(path, options = {}, patience = PATIENCE_MS) {
  const response = await fetch(path, { ...options, signal: AbortSignal.timeout(patience) }).catch(() => null);
  const answer = await response?.json().catch(() => null);
  if (response?.ok && answer) return answer;
  throw set(new Error(answer?.error ?? "The board cannot be reached."), { status: response?.status ?? 0 });
}

function post(path, body, patience) {
  const headers = { "Content-Type": "application/json", "X-CSRF-Token": visitor.csrf ?? "" };
  return request(path, { method: "POST", headers, body: JSON.stringify(body) }, patience);
}

/** A change whose answer was lost, or did not come in time, may have been made all the same. */
const mayHaveArrived = (error) => error.status === 0 || error.status === 502 || error.status === 504;

async function loadVisitor() {
  visitor = await request("api/visitor").catch(() => visitor);
  remember("visitor", { ...visitor, csrf: null });
  showVisitor();
}

const signInAddress = () => `signin?${new URLSearchParams({ next: location.pathname.split("/").at(-1) + location.search })}`;

async function signOut() {
  await outbox.send();
  try {
    await post("api/sign-out", {});
  } catch (error) {
    if (error.status !== 401) return ask("You are still signed in", () => {}, null, el("p", error.message));
  }
  await loadVisitor();
  refresh();
}

function showVisitor() {
  const here = location.pathname.split("/").at(-1).replace(/^order$/, "orders") || "./";
  const pages = PAGES.filter(([, , role]) => may(role));
  const own = recall("terminal");
  const links = pages.map(([href, text]) => set(link("a", href, text), { ariaCurrent: href === here ? "page" : null }));
  fill(byId("pages"), ...links, own !== null && link("a.own", address("machine", own), `Work ${own}`));
  if (visitor.name) fill(byId("visitor"), el("strong", visitor.name), button("button", signOut, "Sign out"));
  else if (visitor.tablet) fill(byId("visitor"), button("button", () => askWho(), "Sign in"));
  else fill(byId("visitor"), visitor.has_accounts === false && "Read-only");
}

function showHealth(health, problem = null) {
  const [tone, word, notice] = HEALTH[health];
  fill(byId("health"), pill(tone, word), " ", pulse?.is_advising === true && pill("warn", "Advising only"));
  fill(byId("notice"), notice, problem !== null && el("small", problem));
  byId("notice").hidden = health === "online";
  byId("updating").hidden = !(health === "online" && pulse.is_updating);
  document.body.classList.toggle("stale", health !== "online");
  document.body.classList.toggle("updating", !byId("updating").hidden);
}

/** Call `show` with a fresh view each second. `path` may be a function. With `keep`, the last view
 *  is stored, so that the page still works after a reload with no network. */
async function follow(title, path, show, { keep = false } = {}) {
  let [view, wake, isWanted] = [null, () => {}, false];
  function take(answer) {
    ({ pulse, view } = answer);
    if (clock.timezone !== pulse.timezone) clock = new Clock(0, pulse.timezone);
    document.title = `${title} · ${pulse.shop} · nextop`;
    fill(byId("shop"), pulse.shop);
    fill(byId("remark"), pulse.remark || null);
    fill(byId("clock"), pulse.now ? `${clock.day(pulse.now)}, ${clock.time(pulse.now)}` : "");
    byId("clock").title = pulse.timezone;
  }
  redraw = () => {
    try {
      outbox.show();
      if (pulse !== null) show(view, pulse.now);
    } catch (error) {
      reportError(error); // A tap that is stored must not look failed, and must go on being sent.
    }
  };
  refresh = () => ((isWanted = true), wake());
  await loadVisitor();
  const kept = keep && recall("view");
  if (kept?.path === path) take(kept);
  setInterval(() => outbox.show(), POLL_MS);
  for (;;) {
    isWanted = false;
    const began = performance.now();
    const clearAnswered = await outbox.send();
    try {
      const answer = await request(typeof path === "function" ? path() : path);
      const error = answer.pulse.wall - Date.now() / 1000;
      if (Math.abs(error - (recall("clock error") ?? 0)) > 2) remember("clock error", error);
      if (keep) remember("view", { ...answer, path });
      if (answer.pulse.visitor !== visitor.name) await loadVisitor();
      take(answer);
      clearAnswered();
      showHealth(pulse.health, pulse.problem);
    } catch (error) {
      if (error.status === 401) return location.replace(signInAddress());
      showHealth("lost", error.status ? error.message : null);
    }
    redraw();
    const rest = Math.min(Math.max(POLL_MS, 3 * (performance.now() - began)), 3 * POLL_MS);
    if (!isWanted) await new Promise((done) => setTimeout((wake = done), rest));
  }
}
