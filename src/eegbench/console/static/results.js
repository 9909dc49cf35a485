// A cell's trace, files dropped on the page, and the choice of two runs to compare.
"use strict";

document.addEventListener("click", async (event) => {
  const address = event.target.closest("[data-cell]")?.dataset.cell;
  if (!address) return;
  const { html, error } = await call(address);
  const content = one("#detail > div");
  if (error) content.textContent = error;
  else content.innerHTML = html;
  // Not modal, so that the stop button stays within reach.
  one("#detail").show();
  one("#detail").scrollTop = 0;
});

document.addEventListener("keydown", (event) => event.key === "Escape" && one("#detail").close());
one("#prompt")?.addEventListener("redrawn", () => one("#question") && one("#detail").close());

const filesForm = one("#files");

// Anywhere on the page: a browser would otherwise leave it, to show the file.
document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  if (!filesForm) return;
  filesForm.closest("details")?.setAttribute("open", "");
  filesForm.elements.files.files = event.dataTransfer.files;
  filesForm.requestSubmit();
});
filesForm?.elements.files.addEventListener("click", (event) => (event.target.value = ""));
filesForm?.elements.files.addEventListener("change", () => filesForm.requestSubmit());

one("#compare")?.addEventListener("change", () => {
  one("#compare button").disabled = all("#compare :checked").length !== 2;
});
