// Fetches the page again, and moves its channels into this one.

const PERIOD_MILLISECONDS = 1000;
const PATIENCE_MILLISECONDS = 5000;

const main = /** @type {HTMLElement} */ (document.querySelector("main"));
const notice = /** @type {HTMLElement} */ (document.querySelector("#status"));
const pause = /** @type {HTMLElement} */ (document.querySelector("#pause"));
const filter = /** @type {HTMLInputElement} */ (document.querySelector("#filter"));
let isPaused = false;
let lastAnswer = new Date();

/** @type {(state: string, text: string) => void} */
function say(state, text) {
  notice.className = state;
  // A screen reader would repeat it every second.
  if (notice.textContent !== text) notice.textContent = text;
}

function applyFilter() {
  const wanted = filter.value.toLowerCase();
  for (const section of main.querySelectorAll("section")) {
    const name = section.querySelector("h2")?.textContent ?? "";
    section.hidden = !name.toLowerCase().includes(wanted);
  }
}

/** @type {() => Promise<HTMLElement | null>} */
async function fetchChannels() {
  try {
    const signal = AbortSignal.timeout(PATIENCE_MILLISECONDS);
    const response = await fetch(location.href, { cache: "no-store", signal });
    if (!response.ok) return null;
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    return page.querySelector("main");
  } catch {
    return null;
  }
}

/** @type {(fresh: HTMLElement) => void} */
function show(fresh) {
  main.className = fresh.className;
  if (fresh.children.length === main.children.length) {
    // The sections stay, since they remember their heights and so keep the scroll position.
    for (const [place, section] of [...fresh.children].entries()) {
      main.children[place].replaceChildren(...section.childNodes);
    }
  } else {
    main.replaceChildren(...fresh.children);
  }
  applyFilter();
}

async function refresh() {
  if (isPaused || document.hidden) return;
  const fresh = await fetchChannels();
  if (isPaused) return;
  if (fresh) {
    show(fresh);
    lastAnswer = new Date();
    say("live", "Live");
  } else {
    say("gone", `No answer from the daemon since ${lastAnswer.toLocaleTimeString()}`);
  }
}

function refreshLater() {
  setTimeout(() => refresh().finally(refreshLater), PERIOD_MILLISECONDS);
}

pause.addEventListener("click", () => {
  isPaused = !isPaused;
  pause.textContent = isPaused ? "Resume" : "Pause";
  say("", isPaused ? "Paused" : "Resuming");
});
filter.addEventListener("input", applyFilter);
say("live", "Live");
refreshLater();
