// The live shop with and without a change. `orders/what_if/` describes the question and the answer.
"use strict";

const WHAT_IF_PATIENCE_MS = 180000;
const MOST_NAMED = 15;
const answer = set(el("div.answer"), { role: "status" });
const choices = el("div.panel-fields");
const kind = select("kind", [
  ["overtime", "We work overtime, such as a Saturday"],
  ["shift", "We add a shift on weekdays"],
  ["add_machine", "We have one more machine"],
  ["add_person", "We have one more person"],
  ["lose", "We lose a machine for some days"],
  ["rush", "We rush an order"],
  ["product", "We take a new order"],
]);
let names = null;

function nextSaturday() {
  const days = [...Array(7).keys()].map((ahead) => clock.date(pulse.now + 86400 * ahead));
  return days.find((day) => new Date(day).getUTCDay() === 6);
}

function showChoices() {
  const { hours: { centres, people }, products } = names;
  const machines = Object.entries(centres).flatMap(([centre, own]) => (own.length > 1 ? [centre, ...own] : own));
  const operators = people.map(({ id }) => id);
  const time = (name, label, value) => field(label, input(name, { type: "time", required: true, value }));
  const hours = (from, until) => el("div.pair", time("from", "From", from), time("until", "Until", until));
  const tick = (name) => el("label.check", input(`for ${name}`, { type: "checkbox" }), name);
  const whom = () => [el("details", el("summary", "For the whole plant, or only for…"), el("div.ticks", ...[...machines, ...operators].map(tick)))];
  const fields = {
    overtime: () => [field("Day", input("day", { type: "date", required: true, value: nextSaturday() })), hours("06:00", "14:00"), ...whom()],
    shift: () => [hours("14:00", "22:00"), field("Weeks", input("weeks", { type: "number", min: 1, max: 13, required: true, value: 4 })), ...whom()],
    add_machine: () => [field("Like", select("name", machines))],
    add_person: () => [operators.length ? field("With the skills and shifts of", select("name", operators)) : el("p.warning", "This plant lists no operators.")],
    lose: () => [field("Machine", select("name", machines)), field("Days, from now", input("days", { type: "number", min: 0.1, step: "any", required: true, value: 3 }))],
    rush: () => [field("Order", input("name", { required: true }))],
    product: () => [
      field("Part", select("product", products)),
      field("Quantity", quantityInput()),
      field("Due", input("due", { type: "date", required: true })),
      field("Order number", input("number"), "Needed only to enter the order. Use the ERP's."),
    ],
  };
  choices.replaceChildren(...fields[kind.value]());
  fill(answer);
}

function questionOf({ kind: chosen, day, from, until, weeks, name = "", days, product, quantity, due, number: id, ...ticks }) {
  const whom = Object.keys(ticks).map((key) => key.slice("for ".length));
  if (chosen === "overtime") return { overtime: [`${day} ${from}-${until}`], whom };
  if (chosen === "shift") return { shift: `${from}-${until}`, weeks: +weeks, whom };
  if (chosen === "product") return { product, quantity: +quantity, due, number: id.trim() };
  return { [chosen]: [name.trim()], ...(days && { days: +days }) };
}

const tenths = (value) => value.toFixed(1);
const signed = (value) => `${value > 0 ? "+" : value < 0 ? "−" : ""}${tenths(Math.abs(value))}`;

function figureRow(name, { without, with_it: withIt, change: { mean, low, high } }) {
  const tone = high < 0 ? "good" : low > 0 ? "bad" : "plain";
  const range = low === high ? "" : tone === "plain" ? "could be chance" : `from ${signed(low)} to ${signed(high)}`;
  return [el("strong", name), tenths(without), tenths(withIt), el("span", el(`strong.${tone}-text`, signed(mean)), el("div.note", range))];
}

const SIDES = [["As it is", "number"], ["With the change", "number"], ["Difference", "number"]];

function effects(title, listed) {
  const rows = listed.slice(0, MOST_NAMED).map(({ order, without, with_it: withIt }) => [orderLink(order), tenths(without), tenths(withIt), signed(withIt - without)]);
  const more = listed.length > rows.length && el("span.note", `The ${rows.length} largest of ${listed.length}`);
  return el("section.card", cardHead(title, more), rows.length ? table(["Days late", ...SIDES], rows) : el("p.empty", "No order clearly does."));
}

function askAdopt(question, changes) {
  async function confirmed() {
    const { rejected } = await post("api/what-if/adopt", question, WHAT_IF_PATIENCE_MS).catch((error) => {
      throw mayHaveArrived(error) ? new Error("It is not confirmed, and may yet take effect. Look at the board before you adopt it again.") : error;
    });
    if (rejected.length) throw new Error(`The gateway has refused a part of it: ${rejected[0]}`);
    fill(answer, el("p", `Adopted: ${changes.join("; and ")}.`));
  }
  ask("Make it so?", confirmed, submit("Adopt"), el("p", `The shop goes on with ${changes.join("; and ")}.`));
}

async function compare(values) {
  const question = questionOf(values);
  fill(answer, el("p.note", "Playing the next weeks with and without it."));
  const found = await post("api/what-if", question, WHAT_IF_PATIENCE_MS).finally(() => fill(answer));
  const adopt = button("button.act.primary", () => askAdopt(question, found.changes), "Adopt");
  fill(
    answer,
    el("div.title", el("h2", `With ${found.changes.join("; and ")}`), !found.obstacle && adopt),
    found.obstacle !== "" && el("p.note", `It cannot be adopted here: ${found.obstacle}.`),
    found.finish !== null && el("p", `The new order would finish about ${clock.nearDay(found.finish, pulse.now)}, and be on time in ${Math.round(100 * found.on_time)}% of cases.`),
    el("section.card", table(["Today's open orders", ...SIDES], [figureRow("Late orders", found.late_orders), figureRow("Days late in all", found.days_late)])),
    effects("Who gains", found.gains),
    effects("Who loses", found.losses),
    el("p.note", `Both sides are the mean of the same ${found.futures} simulated futures. Those assume ${found.notes.join("; and ")}.`),
  );
  answer.scrollIntoView({ block: "nearest" });
}

kind.addEventListener("change", () => names && showChoices());
main.append(
  form("form.card.panel", compare, el("h2", "What if"), el("p.note", "Asking changes nothing."), field("Change", kind), choices, submit("Compare")),
  answer,
);
follow("What if", "api/names", (view) => {
  const isFirst = names === null;
  names = view;
  if (isFirst) showChoices();
});
