// Keeps the board fresh, and says so when it cannot.

const PAUSE_MS = 4000;
const PATIENCE_MS = 12000;
const live = document.getElementById("live");
const wall = document.getElementById("wall");

function showLost(what) {
  for (const each of ["server", "login"]) document.getElementById(`lost-${each}`).hidden = what !== each;
  live.classList.toggle("stale", Boolean(what));
}

function replaceBoard(html) {
  const focused = live.contains(document.activeElement) && document.activeElement.href;
  live.innerHTML = html;
  [...live.querySelectorAll("a")].find((link) => link.href === focused)?.focus({ preventScroll: true });
}

async function refresh() {
  try {
    const answer = await fetch("/board/live", { redirect: "manual", signal: AbortSignal.timeout(PATIENCE_MS) });
    if (answer.ok) replaceBoard(await answer.text());
    const loggedOut = answer.type === "opaqueredirect" || answer.status === 403;
    showLost(answer.ok ? null : loggedOut ? "login" : "server");
  } catch {
    showLost("server");
  }
  setTimeout(refresh, PAUSE_MS);
}

function showWall(on) {
  document.body.classList.toggle("wall", on);
  wall.textContent = on ? "Leave full screen" : "Full screen";
  history.replaceState(null, "", on ? "/?wall" : "/");
}

wall.addEventListener("click", () => {
  const on = !document.body.classList.contains("wall");
  showWall(on);
  // Where the browser refuses its full screen, the large view alone will do.
  (on ? document.documentElement.requestFullscreen?.() : document.exitFullscreen?.())?.catch(() => {});
});
document.addEventListener("fullscreenchange", () => showWall(Boolean(document.fullscreenElement)));
showWall(document.body.classList.contains("wall"));
setTimeout(refresh, PAUSE_MS);
