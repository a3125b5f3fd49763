// Sends what is typed, and marks the fields in place, so that the cursor stays where it is.
"use strict";

const PAUSE_MS = 100;
let waiting = null;

function flush() {
  if (!waiting) return;
  const { field, timer, design, zone } = waiting;
  waiting = null;
  clearTimeout(timer);
  const edit = { design, zone, term: field.dataset.term, text: field.value };
  Shiny.setInputValue("edit", edit, { priority: "event" });
}

document.addEventListener("input", ({ target: field }) => {
  if (!field.dataset.term) return;
  if (waiting && waiting.field !== field) flush();
  clearTimeout(waiting?.timer);
  waiting = { field, ...field.form.dataset, timer: setTimeout(flush, PAUSE_MS) };
});

// What was typed must arrive before whatever is done next, such as saving.
for (const kind of ["focusout", "change", "click"]) document.addEventListener(kind, flush, true);
document.addEventListener("submit", (event) => event.preventDefault());

document.addEventListener("click", ({ target }) => {
  if (!target.matches(".map use")) return;
  const zones = JSON.parse(target.closest(".map").dataset.zones);
  const select = document.getElementById("zone");
  select.value = zones[Number(target.getAttribute("href").slice("#z".length))];
  select.dispatchEvent(new Event("change", { bubbles: true }));
});

// Test years that have been seen cannot be hidden again.
const shown = document.getElementById("shown");
shown.disabled = shown.checked;
shown.addEventListener("change", () => { shown.disabled = true; });

Shiny.addCustomMessageHandler("fields", ({ faults, by_zone, replaced, phases }) => {
  for (const field of document.querySelectorAll("[data-term]")) {
    const term = field.dataset.term, box = field.closest(".field");
    field.setAttribute("aria-invalid", term in faults);
    field.disabled = replaced.includes(term);
    box.querySelector(".fault").textContent = faults[term] ?? "";
    box.querySelector(".by-zone").hidden = !by_zone.includes(term);
  }
  for (const note of document.querySelectorAll("[data-phase]")) {
    note.textContent = phases[note.dataset.phase];
  }
});
