// Overtime, closures and absences. `views/_resources.py` describes its data.
"use strict";

const KINDS = { overtime: "Overtime", closure: "Closed", usual: "Usual shifts again" };

const moment = (name, value) => input(name, { type: "datetime-local", required: true, value });
const localNow = () => `${clock.date(pulse.now)}T${clock.time(pulse.now)}`;
const dayAndTime = (time, now) => `${clock.nearDay(time, now)} ${clock.time(time)}`;

/** Ask for a span, and for whom it holds. With nothing ticked it holds for the whole plant. */
function askSpan(title, type, { centres, people }, now, person = null) {
  const machines = Object.entries(centres).flatMap(([centre, names]) => (names.length > 1 ? [centre, ...names] : names));
  const tick = (name, label = name) => check(`machine ${machines.indexOf(name)}`, label);
  const centreTicks = ([centre, names]) => el("div.ticks", names.length > 1 && tick(centre, el("strong", `All of ${centre}`)), ...names.map((name) => tick(name)));
  const operators = people.map(({ id }) => id);
  function confirmed({ start, end, reason, ...ticks }) {
    if (end <= start) throw new Error("It must end after it starts.");
    if (end <= localNow()) throw new Error("That time is over.");
    const ticked = (kind, names) => names.filter((_, index) => `${kind} ${index}` in ticks);
    const who = { machines: ticked("machine", machines), operators: person ? [person] : ticked("operator", operators) };
    outbox.add({ type, start, end, reason, ...who }, `${title} from ${start.replace("T", " ")}`);
  }
  const day = clock.date(now + 86400);
  const whom = [
    el("p.note", "For whom? With nothing ticked, it holds for the whole plant."),
    el("div", ...Object.entries(centres).map(centreTicks)),
    people.length > 0 && el("p.note", "Operators. A machine that needs one runs only while one is there."),
    people.length > 0 && el("div.ticks", ...operators.map((name, index) => check(`operator ${index}`, name))),
  ];
  const span = el("div.pair", field("From", moment("start", `${day}T06:00`)), field("Until", moment("end", `${day}T14:00`)));
  ask(title, confirmed, submit("Add"), span, field("Reason", input("reason", { maxLength: 200 })), ...(person ? [] : whom));
}

function askAbsent(operator) {
  const confirmed = ({ until, reason }) => outbox.add({ type: "operator_absent", operator, until: until || null, reason }, `${operator} is absent`);
  const until = field("Until", input("until", { type: "datetime-local", min: localNow() }), "Empty if it is not known.");
  ask(`${operator} is absent from now`, confirmed, submit("Save"), until, field("Reason", input("reason", { maxLength: 200 })));
}

/** Say so if a later entry of another kind holds in this one's place. */
function overruling({ periods, centres }, place) {
  const whom = ({ machines = [], operators = [] }) => [...machines.flatMap((name) => centres[name] ?? [name]), ...operators.map((name) => `operator ${name}`)];
  const [kind, own] = periods[place];
  const meets = (other) => !whom(own).length || !whom(other).length || whom(own).some((name) => whom(other).includes(name));
  const later = periods.slice(place + 1).findLast(([its, other]) => its !== kind && other.start < own.end && own.start < other.end && meets(other));
  return later && `Overruled where it meets the ${later[0] === "usual" ? "usual shifts" : later[0]} below`;
}

function showHours(view, now) {
  const action = (text, subject, does) => may("planner") && set(button("button.act", does, text), { key: `${text} ${subject}` });
  const remove = (kind, period) => outbox.add({ type: `${kind}_removed`, ...period }, `Remove the ${kind} from ${dayAndTime(period.start, now)}`);
  const periods = view.periods.map(([kind, { start, end, machines = [], operators = [], reason = "" }], place) => [
    el("span", el("strong", kind === "closure" && operators.length && !machines.length ? "Absent" : KINDS[kind]), el("div.note", overruling(view, place))),
    [...machines, ...operators].join(", ") || "The whole plant",
    `${dayAndTime(start, now)} to ${dayAndTime(end, now)}`,
    reason,
    kind !== "usual" && action("Remove", [kind, start, end, machines, operators], () => remove(kind, { start, end, machines, operators })),
  ]);
  const people = view.people.map(({ id, skills, machines, absence, back_at: backAt }) => [
    el("strong", id),
    skills.join(", "),
    absence === null ? (machines.length ? `at ${machines.join(", ")}` : "") : el("span", pill("bad", "absent"), ` ${dots(absence, backAt && `until ${dayAndTime(backAt, now)}`)}`),
    el(
      "div.buttons",
      absence === null ? action("Absent now", id, () => askAbsent(id)) : action("Is back", id, () => outbox.add({ type: "operator_returned", operator: id }, `${id} is back`)),
      action("Plan an absence", id, () => askSpan(`Absence of ${id}`, "closure_added", view, now, id)),
    ),
  ]);
  const add = (title, type) => action(title, "", () => askSpan(title, type, view, now));
  fill(
    main,
    el(
      "section.card",
      cardHead("Overtime and closures", add("Add overtime", "overtime_added"), add("Add a closure", "closure_added")),
      periods.length ? el("div.stacking", table(["What", "For", "When", "Reason", ["", "number"]], periods)) : el("p.empty", "The usual shifts hold."),
    ),
    people.length > 0 && el("section.card", cardHead("Operators"), el("div.stacking", table(["Operator", "Skills", "Now", ["", "number"]], people))),
  );
}

follow("Hours", "api/hours", showHours);
