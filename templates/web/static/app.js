// What every page shares. Pages work without it.

document.addEventListener("submit", (event) => {
  const question = event.submitter?.dataset.confirm ?? event.target.dataset.confirm;
  if (question && !confirm(question)) event.preventDefault();
});

document.addEventListener("click", (event) => {
  // Going back keeps what was typed into a form that was refused.
  if (event.target.matches("[data-back]") && history.length > 1) {
    event.preventDefault();
    history.back();
  }
  if (event.target.matches("[data-check-all]")) {
    for (const box of event.target.closest("table").querySelectorAll("td input[type=checkbox]:enabled")) {
      box.checked = event.target.checked;
    }
  }
});
