// The keys of the entry form. Without this script, Tab moves on and Enter records.

const bench = document.querySelector("form.bench");
document.querySelector("input[autofocus]")?.select();

bench?.addEventListener("keydown", (event) => {
  const fields = [...bench.querySelectorAll("[name^='value:']")].filter((field) => !field.closest("details:not([open])"));
  if (event.key !== "Enter" || !fields.includes(event.target)) return;
  event.preventDefault();
  if (event.repeat) return;
  // From a value that is due, those that have passed are skipped. A retest goes through them all.
  const skips = (field) => "due" in event.target.dataset && !("due" in field.dataset) && !field.closest("details");
  const next = fields.slice(fields.indexOf(event.target) + 1).find((field) => !skips(field));
  if (!next) return bench.requestSubmit();
  next.focus();
  next.select?.();
});

document.addEventListener("keydown", (event) => {
  if (!bench || event.key !== "Escape") return;
  const isEmpty = [...bench.querySelectorAll("[name^='value:']")].every((field) => !field.value);
  if (isEmpty || confirm("Leave this gear, and record none of these values?")) document.querySelector("#other-gear").click();
});
