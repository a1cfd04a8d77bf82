/* Searches a picker as it is typed in. Without this, its Find button does. */
"use strict";
(() => {
  const pickerOf = (element) => element.closest?.("[data-picker]");
  const isSearchBox = (element) => element.type === "search" && pickerOf(element);

  function option(picker, [value, text, image, note]) {
    const label = Object.assign(document.createElement("label"), { className: "check option" });
    const { name, type } = picker.dataset;
    label.append(
      Object.assign(document.createElement("input"), { name, type, value }),
      Object.assign(document.createElement("span"), { textContent: text }),
    );
    if (note === undefined) return label;
    const thumb = Object.assign(document.createElement("span"), { className: "thumb square" });
    if (image) thumb.append(Object.assign(document.createElement("img"), { src: image, alt: "" }));
    label.lastChild.append(" ", Object.assign(document.createElement("small"), { textContent: note }));
    label.lastChild.before(thumb);
    return label;
  }

  async function search(box) {
    const [picker, text] = [pickerOf(box), box.value];
    const said = picker.querySelector("[data-said]");
    const address = `/console/find/${picker.dataset.picker}?${new URLSearchParams({ text })}`;
    const found = await fetch(address).then((answer) => answer.json()).catch(() => null);
    if (box.value !== text) return;
    if (!found) return void (said.textContent = "The search did not answer. Type the whole name.");
    const list = picker.querySelector(".options");
    for (const old of list.querySelectorAll("label:not([data-fixed], :has(:checked))")) old.remove();
    const kept = [...list.querySelectorAll("input")].map((input) => input.value);
    const fresh = found.choices.filter(([value]) => !kept.includes(value));
    list.append(...fresh.map((choice) => option(picker, choice)));
    if (found.hasMore) said.textContent = "There are more. Search to find them.";
    else said.textContent = found.choices.length || !text ? "" : `Nothing is called “${text}”.`;
  }

  let pause;
  addEventListener("input", ({ target }) => {
    if (!isSearchBox(target)) return;
    clearTimeout(pause);
    pause = setTimeout(search, 200, target);
  });
  // Enter moves to the first match, rather than sending the form half filled.
  addEventListener("keydown", async (event) => {
    if (event.key !== "Enter" || !isSearchBox(event.target)) return;
    event.preventDefault();
    clearTimeout(pause);
    await search(event.target);
    pickerOf(event.target).querySelector("label:not([data-fixed]) input:not(:checked)")?.focus();
  });
  addEventListener("change", ({ target }) => {
    if (target.checked && pickerOf(target)) pickerOf(target).querySelector("[type=search]").value = "";
  });
})();
