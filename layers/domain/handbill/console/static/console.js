/* Conveniences. Every page works without them. */
"use strict";
const all = (selector, root = document) => [...root.querySelectorAll(selector)];

// A field that applies only for some values of another.
function showWhatApplies() {
  for (const part of all("[data-when]")) {
    const holds = ([name, ...values]) => {
      const controls = all(`[name="${name}"]`, part.closest("form") || document);
      const control = controls.find((each) => !["radio", "checkbox"].includes(each.type) || each.checked);
      return values.includes(control?.value ?? "");
    };
    const isRuledOut = Boolean(part.dataset.unless) && JSON.parse(part.dataset.unless).every(holds);
    part.classList.toggle("idle", !holds(JSON.parse(part.dataset.when)) || isRuledOut);
  }
}

function followBanner({ target }) {
  for (const preview of all("[data-follows]")) {
    for (const part of all("[data-shows]", preview)) {
      if (target.name !== preview.dataset.follows + part.dataset.shows) continue;
      if (part.tagName !== "IMG") part.textContent = target.value;
    }
  }
}

// What the reader has opened stays open, and what they have scrolled to stays in view.
function replaceInPlace(old, part) {
  const opened = all("details.plain-part", old).some((each) => each.open);
  const top = old.querySelector(".mail-window")?.scrollTop ?? 0;
  old.replaceWith(part);
  if (opened) all("details.plain-part", part).forEach((each) => (each.open = true));
  part.querySelector(".mail-window")?.scrollTo(0, top);
}

// Replaces parts of the page with the same parts of a new answer.
let latest = 0;
async function refill(ids, address, options) {
  const turn = ++latest;
  const text = await fetch(address, options).then((answer) => answer.text(), () => "");
  const fresh = new DOMParser().parseFromString(text, "text/html");
  for (const id of turn === latest ? ids : []) {
    const [old, part] = [document.getElementById(id), fresh.getElementById(id)];
    if (old && part && !old.contains(document.activeElement)) replaceInPlace(old, part);
  }
  dispatchEvent(new Event("refilled"));
}

let pause;
function followForm({ target }) {
  const button = target.form?.querySelector("[data-fills]");
  const isQuery = target.form?.method === "get";
  // Half a name in a picker's search box would be refused.
  if (!button || target.closest(".switches") || (isQuery && target.type === "search")) return;
  clearTimeout(pause);
  pause = setTimeout(() => {
    const texts = [...new FormData(target.form)].filter(([, value]) => typeof value === "string");
    const body = new URLSearchParams(texts);
    const ids = button.dataset.fills.split(" ");
    if (isQuery) refill(ids, `${target.form.action}?${body}`);
    else refill(ids, button.formAction, { method: "POST", body });
  }, 500);
}

async function followProgress() {
  const part = document.querySelector("[data-refresh]");
  if (!part) return;
  if (!document.hidden) await refill([part.id, "delivered"], part.dataset.refresh);
  setTimeout(followProgress, 3000);
}

// The gateway would refuse a very large file before any page could explain.
function checkSize({ target }) {
  const largest = +target.dataset.largest;
  if (!largest) return;
  const tooLarge = target.files[0]?.size > largest;
  target.setCustomValidity(tooLarge ? `The file is over ${largest / 2 ** 20} MB.` : "");
  target.reportValidity();
}

async function copy({ target }) {
  const source = target.dataset.copy && document.getElementById(target.dataset.copy);
  if (!source) return;
  getSelection().selectAllChildren(source);
  try {
    await navigator.clipboard.writeText(source.textContent);
    target.textContent = "Copied";
  } catch {
    target.textContent = "Selected: now copy it";
  }
}

addEventListener("input", followBanner);
addEventListener("input", followForm);
addEventListener("change", showWhatApplies);
addEventListener("change", checkSize);
addEventListener("pageshow", showWhatApplies);
addEventListener("click", copy);
addEventListener("submit", (event) => {
  if (!all("[data-largest]", event.target).every((file) => file.reportValidity())) {
    event.preventDefault();
  }
});
showWhatApplies();
setTimeout(followProgress, 2000);
