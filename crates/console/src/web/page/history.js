// The views of filed runs: their list, and their statistics.
import { element, fill, make } from "./dom.js";
import { VERDICTS } from "./operator.js";
import { chosen } from "./station.js";
import { language, say } from "./words.js";

/** @typedef {{id: string, serial: string, lot: ?string, started: string, verdict: string, kind: string, failures: [string, string][], defects: unknown[]}} Run */

/** @type {Run[]} */
let runs = [];

export async function fetchHistory() {
  const serial = element("wanted").value;
  const response = await fetch(`/api/runs?${new URLSearchParams(serial ? { serial } : {})}`).catch(() => null);
  runs = response?.ok ? await response.json() : [];
}

export function drawHistory() {
  const heading = ["Time", "Serial number", "Lot", "Verdict", "Failures", "Report"].map((name) => make("th", [say(name)]));
  const rows = runs.map((run) => {
    const cells = [
      new Date(run.started).toLocaleString(language.tag || undefined),
      run.serial,
      run.lot ?? "",
      say(VERDICTS[run.verdict]) + (run.kind === "production" ? "" : ` (${say(run.kind)})`),
      run.failures.map(([id]) => say(id)).join(", "),
      make("span", [
        make("a", [say("Open the report")], { href: `/api/runs/${run.id}/report?lang=${language.tag}`, target: "_blank" }),
        make("a", [say("Review the findings")], { href: `#review/${run.id}`, hidden: run.defects.length === 0 || run.kind === "manual" }),
      ]),
    ];
    return make("tr", cells.map((cell) => make("td", [cell])), { className: run.verdict });
  });
  fill(element("runs"), [make("tr", heading), ...rows]);
}

export function fetchStatistics() {
  const query = new URLSearchParams({ simulated: String(chosen()?.simulated ?? false), rules: element("rules").value, lang: language.tag });
  if (element("chosen").value) query.set("lot", element("chosen").value);
  element("charts").src = `/stats?${query}`;
}
