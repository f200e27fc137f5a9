// The views of filed runs: their list, and their statistics.

import { element, fill, make, write } from "./dom.js";
import { VERDICTS } from "./operator.js";
import { NO_LINK, chosen, hasBench } from "./station.js";
import { language, phrase, say } from "./words.js";

/**
 * @typedef {{id: string, serial: string, lot: ?string, started: string, verdict: string, kind: string, station: string,
 *   slot?: number, grade?: string, review?: {by: string}, findings?: object, failures: [string, string][]}} Run
 */

/** So many of the latest runs are counted where no lot is chosen. */
const COUNTED = 10_000;

/** @type {{runs: Run[], has_more?: boolean, searched?: ?number, error?: string}} */
let found = { runs: [] };
let page = 0;

/** What a form's fields ask for. Its days are this browser's, and both are taken whole. @param {string} id */
function queryOf(id) {
  const query = new URLSearchParams();
  for (const [name, value] of new FormData(/** @type {HTMLFormElement} */ (document.getElementById(id)))) {
    const [text, day] = [String(value).trim(), new Date(`${value}T00:00`)];
    if (name === "before") day.setDate(day.getDate() + 1);
    if (text) query.set(name, name === "since" || name === "before" ? day.toISOString() : text);
  }
  return query;
}

export async function fetchHistory(wanted = 0) {
  page = wanted;
  try {
    found = { runs: [], ...(await (await fetch(`/api/history?${queryOf("search")}&page=${page}`)).json()) };
  } catch {
    found = { runs: [], error: NO_LINK };
  }
}

/** @param {Run} run */
function runRow(run) {
  const marks = [run.kind === "production" ? "" : run.kind, run.grade ? `grade ${run.grade}` : "", run.review ? `reviewed by ${run.review.by}` : ""];
  const links = [make("a", [say("Open the report")], { href: `/api/runs/${run.id}/report?lang=${language.tag}`, target: "_blank" })];
  if (hasBench() && (run.findings || run.review) && run.kind !== "manual") links.push(make("a", [say("Review the findings")], { href: `#review/${run.id}` }));
  const cells = [
    new Date(run.started).toLocaleString(language.tag || undefined),
    run.serial,
    run.lot ?? "",
    [say(VERDICTS[run.verdict]), ...marks.filter((mark) => mark).map((mark) => say(mark))].join(" · "),
    run.failures.map(([id]) => say(id)).join(", "),
    [hasBench() ? "" : run.station, run.slot ? phrase("Slot {1}", run.slot) : ""].filter((part) => part).join(" · "),
    make("span", links),
  ];
  return make("tr", cells.map((cell) => make("td", [cell])), { className: run.verdict });
}

export function drawHistory() {
  const heading = ["Time", "Serial number", "Lot", "Verdict", "Failures", "Station", "Report"].map((name) => make("th", [say(name)]));
  fill(element("runs"), [make("tr", heading), ...found.runs.map(runRow)]);
  const remarks = [found.error ?? (found.runs.length === 0 ? "No run matches." : "")];
  if (found.searched) remarks.push(`Only the latest ${found.searched} runs were searched. Give a whole serial, a lot or days to find older ones.`);
  write(element("searched"), remarks.map((remark) => say(remark)).join(" "));
  element("newer").disabled = page === 0;
  element("older").disabled = !found.has_more;
}

export function fetchStatistics() {
  const query = queryOf("choose-runs");
  query.set("lang", language.tag);
  if (chosen()?.simulated) query.set("simulated", "true");
  if (!query.has("lot")) query.set("most", String(COUNTED));
  element("charts").src = `/stats?${query}`;
}

element("newer").onclick = () => fetchHistory(page - 1).then(drawHistory);
element("older").onclick = () => fetchHistory(page + 1).then(drawHistory);
