// Answering a prompt from the keyboard, and pasting readings from a spreadsheet.
"use strict";

const UNSEEN_MS = 400; // a second press of Enter must not confirm what nobody has read
const boxes = () => all("#question [name=cell]:enabled");

function remember() {
  drafts.write(one("#question").dataset.draft, boxes().map((box) => box.value));
}

function enter(box) {
  box.focus();
  box.select();
}

function fillFrom(first, values) {
  const rest = boxes().slice(first);
  const fits = values.length <= rest.length;
  one("#question .problem").textContent = fits ? "" : one("#question").dataset.tooMany;
  if (!fits) return;
  values.forEach((value, index) => (rest[index].value = value.trim()));
  remember();
  if (values.length < rest.length) enter(rest[values.length]);
  else one("#question .primary").focus();
}

function present(form) {
  const draft = drafts.read(form.dataset.draft);
  const cells = boxes();
  if (draft) cells.forEach((box, index) => (box.value = draft[index] ?? ""));
  if (cells.length) {
    return enter(cells.find((box) => box.ariaInvalid || !box.value) ?? cells[0]);
  }
  const buttons = all("button", form);
  buttons.forEach((button) => (button.disabled = true));
  setTimeout(() => {
    buttons.forEach((button) => (button.disabled = false));
    (one(".primary", form) ?? form).focus(); // a choice has no default
  }, UNSEEN_MS);
}

function move(event) {
  const cells = boxes();
  const index = cells.indexOf(event.target);
  if (index < 0 || cells.length < 2) return;
  const { selectionStart, selectionEnd, value } = event.target;
  const columns = cells.filter((box) => box.offsetTop === cells[0].offsetTop).length;
  const step = {
    Enter: event.shiftKey ? -1 : 1,
    ArrowRight: selectionEnd === value.length ? 1 : 0,
    ArrowLeft: selectionStart === 0 ? -1 : 0,
    ArrowDown: columns,
    ArrowUp: -columns,
  }[event.key];
  if (!step || (event.key === "Enter" && index + step === cells.length)) return;
  event.preventDefault();
  const target = cells[index + step] ?? (index + step < 0 && one("#all"));
  if (target) enter(target);
}

// No digit or letter chooses: it could be the next reading, typed with the eyes on the chart.
function choose(event) {
  const forward = document.dir === "rtl" ? -1 : 1;
  const step = { ArrowRight: forward, ArrowLeft: -forward, ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!step) return;
  event.preventDefault();
  const choices = all("#question .choice");
  const index = choices.indexOf(event.target);
  choices[index < 0 ? 0 : index + step]?.focus();
}

const promptCard = one("#prompt");

promptCard?.addEventListener("redrawn", () => {
  const form = one("#question");
  document.title = document.title.replace(/^(● )?/, form ? "● " : "");
  if (form) present(form);
});

promptCard?.addEventListener("keydown", (event) => {
  if (event.isComposing) return;
  if (event.repeat && [" ", "Enter"].includes(event.key)) return event.preventDefault();
  if (one("#question .choice")) return choose(event);
  if (event.key !== "Enter" || !event.ctrlKey) return move(event);
  event.preventDefault();
  one("#question .primary").click();
});

promptCard?.addEventListener("input", (event) => {
  if (event.target.id === "all") boxes().forEach((box) => (box.value = event.target.value));
  remember();
});

promptCard?.addEventListener("paste", (event) => {
  if (!one("#question .cells") || event.target.tagName !== "INPUT") return;
  // An empty cell of the spreadsheet stays empty, so that no value lands on another channel.
  const text = event.clipboardData.getData("text").replace(/\r?\n\s*$/, "");
  const values = /[\t\n;]/.test(text) ? text.split(/\r?\n|[\t;]/) : text.trim().split(/,? +/);
  if (values.length < 2) return;
  event.preventDefault();
  fillFrom(Math.max(boxes().indexOf(event.target), 0), values);
});

promptCard?.addEventListener("click", (event) => {
  const row = event.target.closest("#fill")?.dataset.suggestion;
  const summary = one("#question [name=summary]");
  if (row?.includes("..")) summary.value = row;
  else if (row) fillFrom(0, one("#question .cells") ? row.split(" ") : [row]);
  if (!event.target.matches("[name=choice][value=repeat]")) return;
  const { discards, hasRows } = event.target.form.dataset;
  const typed = hasRows !== undefined || boxes().some((box) => box.value);
  if (typed && !confirm(discards)) event.preventDefault();
});

// The form may have left the page by the time that its reply is accepted.
promptCard?.addEventListener("submit", ({ target, submitter }) => {
  if (submitter?.name === "choice") return;
  const forget = ({ detail }) => detail.error || drafts.write(target.dataset.draft, null);
  target.addEventListener("answered", forget, { once: true });
});

promptCard?.addEventListener("answered", ({ detail }) => {
  const box = boxes()[detail.cell];
  if (box) enter(box);
});
