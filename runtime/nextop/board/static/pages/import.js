// Uploading an export: first its preview, then the changes. `_planning.py` describes the data.
"use strict";

const IMPORT_PATIENCE_MS = 180000;
const FILE_TYPES = ".csv,.tsv,.txt,.xlsx,.xls,.ods,.json";
const KINDS = ["cancelled", "closed", "missing", "held", "resumed", "changed", "reopened", "new"];
const answer = el("div.answer");
const USUAL = ["", "As the file or the config says"];
/** How to read a file: the command's flag, the page's label, and its choices or an example. */
const OPTIONS = {
  columns: ["map", "Columns", "job=Ticket; due=Promised"],
  sheet: ["sheet", "Sheet", ""],
  date_order: ["date-order", "03/04/2027 is", [["dmy", "3 April"], ["mdy", "March 4"], ["ymd", "Year first"], ["serial", "Dates are day numbers"]]],
  unit: ["unit", "Times with no unit are", [["s", "Seconds"], ["min", "Minutes"], ["h", "Hours"], ["d", "Days"]]],
  colon: ["colon", "1:30 is", [["h:mm", "Hours and minutes"], ["m:ss", "Minutes and seconds"]]],
  decimal: ["decimal", "The decimal mark is", [["point", "A point"], ["comma", "A comma"]]],
  status: ["status", "Statuses", "C=closed; Parked=held"],
  priority: ["priority", "Weights of the priorities", "1=4,2=2,3=1"],
  material_step: ["material-step", "The step that needs the material", "40"],
  same_step: ["same-step", "Rows with one step number are", [["choice", "A choice of machines"], ["sequence", "All to be run"], ["once", "One step, repeated"]]],
  machine_lists: ["machine-lists", "A/B is two machines", [["yes", "Yes"], ["no", "No"]]],
  routing_version: ["routing-version", "Version to make", ""],
  encoding: ["encoding", "Code page", "cp1250"],
  start: ["start", "Times count from", "2027-03-15"],
};
const OTHER_FLAGS = { routings: "“Routings”", "cancel-missing": "“Cancel open orders that are not in the file”", force: "“Even if the file looks cut short”" };

/** The readers advise the command's flags. Here those are fields. */
function inPageWords(text) {
  return text.replace(/(?<![\w'"-])--([a-z-]+)(?: ("[^"]*"|[^\s,;)]+))?/g, (all, flag, value) => {
    const [, label, choices] = Object.values(OPTIONS).find(([name]) => name === flag) ?? [];
    if (!label) return (OTHER_FLAGS[flag] ?? `the gateway's config (${flag})`) + (value && !/^[A-Z]+$/.test(value) ? ` ${value}` : "");
    const chosen = Array.isArray(choices) && choices.find(([key]) => key === value)?.[1];
    const isValue = Boolean(chosen) || (!Array.isArray(choices) && /["=\d]/.test(value ?? ""));
    return `“${label}${isValue ? `: ${chosen || value.replaceAll('"', "")}` : ""}”${value && !isValue ? ` ${value}` : ""}`;
  });
}

async function importing(path, body) {
  try {
    return await post(path, body, IMPORT_PATIENCE_MS);
  } catch (error) {
    const message = inPageWords(error.message);
    reading.open ||= message !== error.message;
    throw set(error, { message });
  }
}

function fileOf(file) {
  return new Promise((done, fail) => {
    const reader = new FileReader();
    reader.onload = () => done({ name: file.name, content: reader.result.split("base64,")[1] ?? "" });
    reader.onerror = () => fail(new Error(`${file.name} cannot be read. If it has changed, choose it again.`));
    reader.readAsDataURL(file);
  });
}

async function preview({ orders, routings, cancel, force, ...options }) {
  fill(answer);
  const upload = { orders: await fileOf(orders), routings: routings.name ? await fileOf(routings) : null, cancel_missing: Boolean(cancel), force: Boolean(force), options };
  show(upload, await importing("api/import/preview", upload));
}

/** The changes are on their way. Once the gateway answers again, show what is left of them. */
async function awaitOutcome(upload) {
  const waiting = el("section.card.panel", el("h2", "Sent, but not confirmed"), el("p", "The gateway has not answered. The changes may still take effect, and this page will say so."));
  answer.replaceChildren(waiting);
  while (waiting.isConnected) {
    await new Promise((done) => setTimeout(done, POLL_MS));
    const left = await importing("api/import/outcome", upload).catch(() => null);
    if (left && waiting.isConnected) show(upload, left, left.can_apply ? "The gateway answers again. These changes have not been applied." : "The gateway answers again, and the changes have been applied.");
  }
}

function show(upload, { changes, notes, faults, digest, can_apply: canApply, is_applied: isApplied }, remark = null) {
  async function apply() {
    const outcome = await importing("api/import/apply", { ...upload, seen: digest }).catch((error) => {
      if (!mayHaveArrived(error)) throw error;
    });
    if (!outcome) return void awaitOutcome(upload);
    show(upload, outcome, !outcome.is_applied && "The shop has changed since the preview, so nothing more was applied. This is the new preview.");
  }
  const byKind = groupBy(changes, (change) => change.kind);
  const tally = [...byKind].map(([kind, listed]) => `${new Set(listed.map(({ job }) => job)).size} ${kind}`).join(", ");
  const sorted = changes.toSorted((a, b) => KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind));
  const rows = sorted.map(({ job, kind, field, old, new: now }) => [kind === "new" && !isApplied ? job : orderLink(job), kind, field, old, now]);
  const title = isApplied ? `Applied: ${tally}` : changes.length ? `Preview: ${tally}` : "The shop already matches this file";
  const card = form(
    "form.card",
    apply,
    cardHead(title, canApply && !isApplied && submit("Apply these changes")),
    el(
      "div.remarks",
      ...[remark, ...faults].filter(Boolean).map((text) => el("p.warning", inPageWords(text))),
      byKind.has("missing") && el("p.note", "Missing orders are open here but not in the file. They stay open."),
      ...notes.map((note) => el("p.note", inPageWords(note))),
    ),
  );
  if (rows.length) card.append(el("div.wide", table(["Order", "Change", "Field", "Was", "Becomes"], rows)));
  answer.replaceChildren(card);
  set(card, { tabIndex: -1 }).focus();
}

const optionField = ([name, [, label, choices]]) => field(label, Array.isArray(choices) ? select(name, [USUAL, ...choices]) : input(name, { placeholder: choices }));
const reading = el("details", el("summary", "How to read the file"), ...Object.entries(OPTIONS).map(optionField), check("force", "Even if the file looks cut short"));
const upload = form(
  "form.card.panel",
  preview,
  el("h2", "Import an export"),
  el("p.note", "Makes the open orders match the file. You see each change before it is applied."),
  field("Orders", input("orders", { type: "file", accept: FILE_TYPES, required: true })),
  field("Routings", input("routings", { type: "file", accept: FILE_TYPES }), "Not needed if the config has the routings."),
  check("cancel", "Cancel open orders that are not in the file"),
  reading,
  submit("Preview"),
);
upload.addEventListener("change", () => fill(answer));
main.append(upload, answer);
follow("Import", "api/pulse", () => {});
