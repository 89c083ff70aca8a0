// When a new order would finish. `orders/_promise.py` describes the answer.
"use strict";

const PROMISE_PATIENCE_MS = 180000;
const products = set(el("datalist"), { id: "products" });
const product = input("product", { required: true, autofocus: true });
const answer = set(el("div.answer"), { role: "status" });

async function enquire({ product, quantity, due }) {
  fill(answer, el("p.note", "Playing the shop forward many times. This may take a minute."));
  const promised = await post("api/promise", { product: product.trim(), quantity: +quantity, due }, PROMISE_PATIENCE_MS).finally(() => fill(answer));
  const { likely, safe, due: dueAt, makes_late: makesLate, notes, components, warning } = promised;
  const figure = (name, time, note) => el("div.figure", el("span", name), el("strong", clock.nearDay(time, pulse.now)), el("span", note));
  fill(
    answer,
    el("h2", lotOf({ product, quantity: +quantity })),
    warning !== "" && el("p.warning", `${warning[0].toUpperCase()}${warning.slice(1)}.`),
    el("div.figures", figure("Safe date", safe, "nine in ten such orders finish by then"), figure("Likely date", likely, "half of them do")),
    el("p", `These dates hold if it is entered as due ${clock.due(dueAt, pulse.now)}.`),
    makesLate.length ? el("p.warning", `It would make ${plural(makesLate.length, "order")} late: `, ...makesLate.flatMap((job) => [orderLink(job), " "])) : el("p", "It would make no other order late."),
    el(components.includes("not known") ? "p.warning" : "p", `Components: ${components}.`),
    notes.length > 0 && el("p.note", `It assumes ${notes.join("; and ")}.`),
  );
}

product.setAttribute("list", products.id);
main.append(
  form(
    "form.card.panel",
    enquire,
    el("h2", "Ask for a promise date"),
    el("p.note", "When would a new order finish? Asking changes nothing."),
    field("Part", product),
    field("Quantity", quantityInput()),
    field("Wanted by", input("due", { type: "date" }), "Optional. An earlier date makes the order more pressing."),
    submit("Ask"),
    products,
  ),
  answer,
);
follow("Promise", "api/products", (names) => fill(products, ...names.map((name) => el("option", name))));
