// The page holds no state of the bench: it draws what /api/events says.
import { element, onSubmit, write } from "./dom.js";
import { drawEngineer } from "./engineer.js";
import { drawFields } from "./fields.js";
import { drawHistory, fetchHistory, fetchStatistics } from "./history.js";
import { drawNotice } from "./notice.js";
import { VERDICTS, drawOperator } from "./operator.js";
import { drawPrompt } from "./prompt.js";
import { drawReview, fetchReview } from "./review.js";
import { reportLostScans } from "./scans.js";
import { NO_LINK, NO_TOKEN, chosen, hasBench, listen } from "./station.js";
import { change, learn, other, say, sayAll } from "./words.js";

/** A prompt becomes ready to answer by this browser's clock, and not by an event. */
const REDRAW_MS = 200;
const VIEWS = { operator: drawOperator, engineer: drawEngineer, history: drawHistory, statistics: () => {}, review: drawReview };

const shown = () => /** @type {keyof VIEWS} */ (Object.keys(VIEWS).find((name) => location.hash.split("/")[0] === `#${name}`) ?? (hasBench() ? "operator" : "history"));

function draw() {
  const view = chosen();
  write(element("where"), view ? `${view.station} · ${view.profile} · ${view.plan}` : "");
  write(element("language"), other()[1]);
  element("simulated").hidden = !view?.simulated;
  // These are needed once the station can no longer be asked for them.
  [NO_LINK, NO_TOKEN, VERDICTS.lost].forEach(say);
  document.body.classList.toggle("benchless", !hasBench());
  reportLostScans();
  drawFields();
  drawNotice();
  drawPrompt();
  VIEWS[shown()]();
  sayAll();
}

async function redraw() {
  draw();
  if (await learn()) draw();
}

async function route() {
  for (const name of Object.keys(VIEWS)) {
    element(`${name}-view`).hidden = name !== shown();
    const link = document.querySelector(`nav a[href='#${name}']`);
    if (link) link.ariaCurrent = name === shown() ? "page" : null;
  }
  if (shown() === "history") await fetchHistory();
  if (shown() === "review") await fetchReview(location.hash.split("/")[1]);
  if (shown() === "statistics") fetchStatistics();
  await redraw();
}

onSubmit("search", route);
onSubmit("choose-runs", route);
// A button that was tapped keeps the focus, and a stray Enter would press it again.
document.addEventListener("click", (event) => {
  if (event.detail > 0) /** @type {Element} */ (event.target).closest("button")?.blur();
});
element("language").onclick = () => {
  change();
  route();
};
window.addEventListener("hashchange", route);
await new Promise((resolve) => listen(() => resolve(redraw())));
setInterval(redraw, REDRAW_MS);
await route();
