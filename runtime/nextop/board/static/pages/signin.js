// Signing in with a password, and enrolling a tablet.
"use strict";

// Only a page of this board, so that a link cannot lead on to another site.
const next = /^[a-z-]*(\?.*)?$/.test(query.get("next") ?? "") ? `./${query.get("next") ?? ""}` : "./";
// The demo's link fills the form in, and names the terminal that its visitor works.
const given = new URLSearchParams(location.hash.slice(1));

async function enter({ name, password, enrol, tablet, replaces }) {
  await signIn({ name, password });
  try {
    if (enrol) await post("api/tablets", { name: tablet, replaces: Boolean(replaces) });
  } catch (error) {
    await signOut(); // The device must not be left with a planner's rights.
    throw error;
  }
  if (given.has("terminal")) remember("terminal", given.get("terminal"));
  location.replace(enrol && next === "./" ? "machine" : next);
}

const tablet = input("tablet", { maxLength: 64 });
const naming = field("The tablet's name", tablet, "You are then signed out, and operators sign in with a badge or a PIN.");
const tabletField = set(el("div.panel-fields", naming, check("replaces", "It replaces a tablet that has this name")), { hidden: true });
const enrolling = check("enrol", "Enrol this device as a tablet (for planners)");
enrolling.addEventListener("change", ({ target }) => {
  [tabletField.hidden, tablet.required] = [!target.checked, target.checked];
});

document.title = "Sign in · nextop";
history.replaceState(null, "", location.search || "signin");
main.append(
  form(
    "form.card.panel",
    enter,
    el("h2", "Sign in"),
    field("Name", input("name", { required: true, autofocus: true, autocomplete: "username", autocapitalize: "none", value: given.get("name") ?? "" })),
    field("Password", input("password", { type: "password", required: true, autocomplete: "current-password", value: given.get("password") ?? "" })),
    enrolling,
    tabletField,
    submit("Sign in"),
  ),
);
loadVisitor();
