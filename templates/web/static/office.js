// A form's preview appears below it, so that its chosen files stay and can be sent again to confirm.
// Without this script the preview is a new page, on which the files are chosen once more.

for (const form of document.querySelectorAll("form.previewing")) {
  const outcome = document.getElementById("outcome");
  let turn = 0;
  const say = (text, kind = "") => {
    outcome.replaceChildren(Object.assign(document.createElement("p"), { className: `notice ${kind}`, textContent: text }));
  };

  form.addEventListener("input", () => {
    turn += 1;
    outcome.replaceChildren();
  });

  form.addEventListener("submit", async (event) => {
    if (event.submitter?.hasAttribute("formaction")) return;
    event.preventDefault();
    const mine = ++turn;
    say("Reading…");
    try {
      const answer = await fetch(form.getAttribute("action"), { method: "POST", body: new FormData(form) });
      const text = await answer.text();
      if (mine !== turn) return;
      if (answer.redirected) return location.reload(); // the login has expired
      if (!answer.headers.get("content-type")?.startsWith("text/html")) return say(text, "problem");
      const page = new DOMParser().parseFromString(text, "text/html");
      outcome.replaceChildren(...(page.getElementById("outcome") ?? page.querySelector("main")).childNodes);
      outcome.firstElementChild?.scrollIntoView({ block: "nearest" });
    } catch {
      if (mine === turn) say("It could not be sent: a file is too large or has changed, or the service is away.", "problem");
    }
  });
}
