// Uploading an export: first its preview, then the changes. `_planning.py` describes the data.
"use strict";

const IMPORT_PATIENCE_MS = 180000;
const FILE_TYPES = ".csv,.tsv,.txt,.xlsx,.xls,.ods,.json";
const KINDS = ["cancelled", "closed", "missing", "held", "resumed", "changed", "reopened", "new"];
const answer = el("div.answer");

function fileOf(file) {
  return new Promise((done, fail) => {
    const reader = new FileReader();
    reader.onload = () => done({ name: file.name, content: reader.result.split("base64,")[1] ?? "" });
    reader.onerror = () => fail(new Error(`${file.name} cannot be read. If it has changed, choose it again.`));
    reader.readAsDataURL(file);
  });
}

async function preview({ orders, routings, cancel, ...options }) {
  fill(answer);
  const upload = { orders: await fileOf(orders), routings: routings.name ? await fileOf(routings) : null, cancel_missing: Boolean(cancel), ...options };
  show(upload, await post("api/import/preview", upload, IMPORT_PATIENCE_MS));
}

function show(upload, { changes, notes, faults, digest, can_apply: canApply, is_applied: isApplied }, remark = null) {
  async function apply() {
    const outcome = await post("api/import/apply", { ...upload, seen: digest }, IMPORT_PATIENCE_MS);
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
      ...[remark, ...faults].filter(Boolean).map((text) => el("p.warning", text)),
      byKind.has("missing") && el("p.note", "Missing orders are open here but not in the file. They stay open."),
      ...notes.map((note) => el("p.note", note)),
    ),
  );
  if (rows.length) card.append(el("div.wide", table(["Order", "Change", "Field", "Was", "Becomes"], rows)));
  answer.replaceChildren(card);
  set(card, { tabIndex: -1 }).focus();
}

const upload = form(
  "form.card.panel",
  preview,
  el("h2", "Import an export"),
  el("p.note", "Makes the open orders match the file. You see each change before it is applied."),
  field("Orders", input("orders", { type: "file", accept: FILE_TYPES, required: true })),
  field("Routings", input("routings", { type: "file", accept: FILE_TYPES }), "Not needed if the config has the routings."),
  check("cancel", "Cancel open orders that are not in the file"),
  el(
    "details",
    el("summary", "How to read the file"),
    field("03/04/2027 is", select("date_order", [["", "As the file or the config shows"], ["dmy", "3 April"], ["mdy", "March 4"]])),
    field("Times with no unit are", select("unit", [["", "As the config says"], ["s", "Seconds"], ["min", "Minutes"], ["h", "Hours"]])),
    field("Weights of the priorities", input("priority", { placeholder: "1=4,2=2,3=1" })),
  ),
  submit("Preview"),
);
upload.addEventListener("change", () => fill(answer));
main.append(upload, answer);
follow("Import", "api/pulse", () => {});
