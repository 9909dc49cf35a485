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
document.addEventListener("redrawn", ({ target }) => {
  if (target.id === "prompt" && one("#question")) one("#detail").close();
});

// Anywhere on the page: a browser would otherwise leave it, to show the file.
document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  const filesForm = one("#files");
  if (!filesForm) return;
  filesForm.closest("details")?.setAttribute("open", "");
  filesForm.elements.files.files = event.dataTransfer.files;
  filesForm.requestSubmit();
});
document.addEventListener("click", ({ target }) => {
  if (target.matches(":is(#files, #windows) [type=file]")) target.value = "";
});
document.addEventListener("change", ({ target }) => {
  if (target.matches(":is(#files, #windows) [type=file]")) target.form.requestSubmit();
});

document.addEventListener("click", ({ target }) => target.id === "reload" && location.reload());
document.addEventListener("change", ({ target }) => {
  if (target.name === "key") one("#no-key").classList.toggle("keyed", target.files.length > 0);
});

document.addEventListener("change", ({ target }) => {
  if (!target.closest("#compare")) return;
  one("#compare button").disabled = all("#compare :checked").length !== 2;
});
