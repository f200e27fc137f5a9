// Text only ever goes into the page as text.

/** Longer than a double tap, and shorter than anyone takes to read and decide. */
const READING_MS = 600;

/** @param {string} id */
export const element = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));

/** @param {string} tag @param {(string | Node)[]} children @param {object} properties */
export function make(tag, children = [], properties = {}) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** @param {string} tag @param {Record<string, string | number>} attributes @param {(string | Node)[]} children */
export function shape(tag, attributes, children = []) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.append(...children);
  return made;
}

/** A row that its first cell names. @param {string} name @param {(string | Node)[]} cells */
export const row = (name, cells, className = "") => make("tr", [make("th", [name]), ...cells.map((cell) => make("td", [cell]))], { className });

/**
 * Leaves what is the same alone, so that a click, a selection or a scroll position outlives a redraw.
 * @param {Element} parent @param {Element[]} children
 */
export function fill(parent, children) {
  const isSame = parent.children.length === children.length && children.every((child, index) => child.isEqualNode(parent.children[index]));
  if (!isSame) parent.replaceChildren(...children);
}

/** @param {HTMLElement} target @param {string} text */
export function write(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/** Shows a picture, or none. @param {HTMLElement} image @param {string | false} source @param {string} description */
export function show(image, source, description) {
  image.hidden = !source;
  image.setAttribute("alt", description);
  if (source && image.getAttribute("src") !== source) image.setAttribute("src", source);
}

/** Gives a function that is told what is on the screen, and says whether that has been there long enough to be read. */
export function readingPause() {
  let [shown, sinceMs] = ["", -Infinity];
  /** @param {string} name */
  return (name) => {
    if (name !== shown) [shown, sinceMs] = [name, performance.now()];
    return performance.now() - sinceMs >= READING_MS;
  };
}

/** As minutes and seconds. @param {number} seconds */
export const clock = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

/** @param {string} id @param {() => void} act */
export function onSubmit(id, act) {
  element(id).addEventListener("submit", (event) => {
    event.preventDefault();
    act();
  });
}
