/* The message editor's conveniences: it uploads an image at once, and inserts one at the cursor. */
"use strict";
(() => {
  const form = document.querySelector("form.editor");
  if (!form) return;
  const changed = (input) => input.dispatchEvent(new Event("input", { bubbles: true }));

  // The preview's action stores an upload, and answers with the form as it then stands.
  async function answerTo(body) {
    const address = form.querySelector("[data-fills]").formAction;
    const text = await fetch(address, { method: "POST", body }).then((answer) => answer.text(), () => "");
    return new DOMParser().parseFromString(text, "text/html").querySelector("form.editor");
  }

  // The server draws the preview, so it needs the file. If that fails, saving uploads it or says why not.
  let uploading;
  async function upload(input) {
    const [file] = input.files;
    if (!file || !input.checkValidity()) return;
    const name = input.closest("[data-image]").dataset.image;
    const address = form.elements[name];
    const stored = (await answerTo(new FormData(form)))?.elements[name];
    if (!stored || input.files[0] !== file) return;
    const fault = stored.closest(".field").querySelector(".error");
    if (fault) {
      input.setCustomValidity(fault.textContent);
      return void input.reportValidity();
    }
    address.value = stored.value;
    changed(address);
  }
  form.addEventListener("change", ({ target }) => {
    if (target.type !== "file") return;
    target.setCustomValidity("");
    uploading = new Promise((resume) => setTimeout(resume)).then(() => upload(target));
  });

  async function insert(event) {
    event.preventDefault();
    await uploading;
    const { message, insertedImage, insertedImageText } = form.elements;
    const body = new FormData(form);
    body.set("message", "");
    body.set(event.target.name, event.target.value);
    const markup = (await answerTo(body))?.elements.message.value;
    if (!markup) return insertedImage.focus();
    message.setRangeText(`\n\n${markup}\n\n`, message.selectionEnd, message.selectionEnd, "end");
    insertedImage.value = insertedImageText.value = "";
    changed(insertedImage);
    event.target.closest("details").open = false;
    message.focus();
  }
  form.querySelector("[name=_insert]")?.addEventListener("click", insert);
  const { message } = form.elements;
  message?.setSelectionRange(message.value.length, message.value.length);

  // A starter opens a new form, so it asks first once something has been typed.
  const starters = document.querySelector(".starters");
  form.addEventListener("input", ({ target }) => {
    if (starters && !target.closest("aside")) starters.dataset.replaces = "";
  });
  starters?.addEventListener("submit", (event) => {
    const question = "Start again from this one? What you have typed will be gone.";
    if ("replaces" in starters.dataset && !confirm(question)) event.preventDefault();
  });

  // A frame's e-mail is kept for a few minutes only, and Back may come later than that.
  addEventListener("pageshow", () => {
    if (performance.getEntriesByType("navigation")[0]?.type === "back_forward") changed(form.elements.csrf);
  });
})();
