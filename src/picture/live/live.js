// Fetches the page again every second, and changes what differs. The nodes stay, and with them the
// focus, the scroll positions and what has been typed or unfolded.

const PERIOD_MILLISECONDS = 1000;
const PATIENCE_MILLISECONDS = 5000;

const main = /** @type {HTMLElement} */ (document.querySelector("main"));
const notice = /** @type {HTMLElement} */ (document.querySelector("#status"));
const pause = /** @type {HTMLElement} */ (document.querySelector("#pause"));
const filter = /** @type {HTMLInputElement | null} */ (document.querySelector("#filter"));
let isPaused = false;
let isGone = false;
let lastAnswer = new Date();

/** @type {(element: Element | null, text: string) => void} */
function say(element, text) {
  // A screen reader would repeat it every second.
  if (element && element.textContent !== text) element.textContent = text;
}

function showState() {
  const gone = `No answer from the daemon since ${lastAnswer.toLocaleTimeString()}`;
  notice.className = isGone ? "gone" : isPaused ? "" : "live";
  say(notice, isGone ? gone : isPaused ? "Paused" : "Live");
  say(pause, isPaused ? "Resume" : "Pause");
}

/** @type {(root: Element) => void} */
function applyFilter(root) {
  if (!filter) return;
  const wanted = filter.value.trim();
  const rows = [...root.querySelectorAll("#channels tbody tr")];
  const matches = rows.filter((row) => {
    const name = row.firstChild?.textContent ?? "";
    return !row.toggleAttribute("hidden", !name.toLowerCase().includes(wanted.toLowerCase()));
  });
  const count = `The filter shows ${matches.length} of ${rows.length}.`;
  const text = matches.length ? count : `No channel's name contains “${wanted}”.`;
  say(root.querySelector("#unmatched"), wanted ? text : "");
}

/** @type {(old: Node, fresh: Node) => void} */
function update(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  if (old instanceof Element && fresh instanceof Element) {
    if (old instanceof HTMLDetailsElement) fresh.toggleAttribute("open", old.open);
    for (const name of old.getAttributeNames()) {
      if (!fresh.hasAttribute(name)) old.removeAttribute(name);
    }
    for (const { name, value } of fresh.attributes) {
      if (old.getAttribute(name) !== value) old.setAttribute(name, value);
    }
  } else {
    old.nodeValue = fresh.nodeValue;
  }
  const [olds, freshes] = [[...old.childNodes], [...fresh.childNodes]];
  for (const [place, child] of freshes.entries()) {
    if (!olds[place]) old.appendChild(child);
    else if (olds[place].nodeName === child.nodeName) update(olds[place], child);
    else olds[place].replaceWith(child);
  }
  for (const extra of olds.slice(freshes.length)) extra.remove();
}

/** @type {(fresh: HTMLElement) => void} */
function show(fresh) {
  const focused = document.activeElement;
  const link = focused instanceof HTMLAnchorElement ? focused.href : null;
  applyFilter(fresh);
  update(main, fresh);
  // Rows change places, and the focus follows the one that it was on.
  if (focused instanceof HTMLAnchorElement && focused.href !== link) {
    const moved = [...main.querySelectorAll("a")].find((each) => each.href === link);
    moved?.focus({ preventScroll: true });
  }
}

/** @type {(address: string) => Promise<HTMLElement | null>} */
async function fetchMain(address) {
  try {
    const signal = AbortSignal.timeout(PATIENCE_MILLISECONDS);
    const response = await fetch(address, { cache: "no-store", signal });
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    // A proxy's error page is no answer from the daemon.
    return page.querySelector("#pause") && page.querySelector("main");
  } catch {
    return null;
  }
}

/**
 * It asks even while paused, to know whether the daemon is there.
 * @type {(isAskedFor: boolean) => Promise<void>}
 */
async function refresh(isAskedFor) {
  if (document.hidden) return;
  const address = location.href;
  const fresh = await fetchMain(address);
  isGone = !fresh;
  if (fresh) lastAnswer = new Date();
  if (fresh && address === location.href && (isAskedFor || !isPaused)) show(fresh);
  showState();
}

function refreshLater() {
  setTimeout(() => refresh(false).finally(refreshLater), PERIOD_MILLISECONDS);
}

// Sorting loads no new document, so that the filter and the focus stay.
main.addEventListener("click", (event) => {
  const sorter = event.target instanceof Element ? event.target.closest("thead a") : null;
  if (!(sorter instanceof HTMLAnchorElement)) return;
  if (event.ctrlKey || event.metaKey || event.shiftKey) return;
  if (filter && !sorter.closest("#channels")) return;
  event.preventDefault();
  history.replaceState(null, "", sorter.href);
  refresh(true);
});
pause.addEventListener("click", () => {
  isPaused = !isPaused;
  showState();
});
filter?.addEventListener("input", () => applyFilter(main));
// Coming back to the page may have filled the filter in again.
addEventListener("pageshow", () => applyFilter(main));
showState();
refreshLater();
