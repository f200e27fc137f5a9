// The page holds no state of its own: it draws what /api/state says. Text only ever goes in as text.
import { WORDS, chinese } from "./words.js";

/**
 * @typedef {{id: string, verdict: string, value: ?number, unit: string, min?: number, max?: number,
 *   class?: string, detail?: string}} Check
 * @typedef {{verdict: string, kind: string, reason?: string, checks: Check[], defects: {kind: string}[],
 *   unconfirmed_off: string[]}} Result
 * @typedef {{x: number, y: number}} Place
 * @typedef {{text: string, task: unknown, kind: string, colour?: boolean, can_take_back: boolean, place?: Place,
 *   point?: number, points?: Place[], panel?: {width_mm: number, height_mm: number, shape: string}}} Question
 * @typedef {{phase: string, station: string, profile: string, plan: string, simulated: boolean, blocked: ?string,
 *   id: ?string, serial: ?string, step: ?[string, number, number], prompt: ?[number, Question],
 *   record: ?Result, instruments: [string, string, ?string, ?string][], steps: string[], position: number,
 *   bench: string, working: boolean, reading: ?string, transcript: string[]}} View
 * @typedef {{id: string, serial: string, lot: ?string, started: string, verdict: string, kind: string,
 *   failures: [string, string][]}} Run
 */

const POLL_MS = 250;
const PATIENCE_MS = 2500;
/** What answers a prompt. One scan too many of these is no serial. */
const ANSWERS = ["y", "yes", "pass", "ok", "true", "done", "是", "合格", "n", "no", "fail", "ng", "false", "否", "不合格"];
const VIEWS = ["operator", "engineer", "history", "statistics"];

/** @type {?View} The last answer; null while the station does not answer. */
let view = null;
let drawn = "";
let complaint = "";
/** @type {?string} The run whose verdict was cleared from the screen. */
let cleared = null;
let language = localStorage.getItem("language") ?? (navigator.language.startsWith("zh") ? "zh-Hans" : "en");

/** @param {string} id */
const element = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));
/** @param {string} key */
const word = (key) => (Object.hasOwn(WORDS, key) ? WORDS[key][language === "en" ? 0 : 1] : key);

/** @param {string} text A prompt or a step, as the station words it. */
const phrase = (text) => (language === "en" ? text : chinese(text));

/** @param {string} tag @param {(string | Node)[]} children */
function make(tag, children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

/** @param {(string | Node)[]} cells */
const row = (cells, tag = "td") => make("tr", cells.map((cell) => make(tag, [cell])));

/** @param {string} path @param {object} body */
async function post(path, body = {}) {
  try {
    const response = await fetch(path, { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) });
    complaint = response.ok ? "" : (await response.json()).error;
  } catch {
    complaint = word("no link");
  }
  drawn = "";
}

/** @param {Check} check */
function failure(check) {
  const limits = [check.min === undefined ? "" : `≥ ${check.min}`, check.max === undefined ? "" : `≤ ${check.max}`];
  const value = check.value === null ? "" : `${Number(check.value.toPrecision(5))} ${check.unit}`;
  return row([word(check.id), check.detail ?? `${value} (${limits.filter(Boolean).join(", ")})`, word(check.class ?? "")]);
}

function drawOperator() {
  const record = view?.record?.kind === "manual" || view?.id === cleared ? null : view?.record;
  const state = view ? (record?.verdict ?? view.phase) : "lost";
  element("banner").className = state;
  element("verdict").textContent = word(state);
  element("unit").textContent = state === "idle" ? "" : (view?.serial ?? "");
  const hint = { lost: word("no link"), idle: word("scan a serial"), running: phrase(view?.step?.[0] ?? "") }[state];
  element("detail").textContent = record?.reason ?? hint ?? "";
  Object.assign(element("progress"), { hidden: state !== "running", value: view?.step?.[1] ?? 0, max: view?.step?.[2] ?? 1 });
  element("serial-label").textContent = word(view?.prompt ? "answer" : "serial");
  element("abort").disabled = state !== "running";
  element("outcome").hidden = !record;
  const open = record?.checks.filter((check) => check.verdict === "fail" || (check.verdict === "incomplete" && !record.reason));
  element("failures").replaceChildren(...(open ?? []).map(failure));
  element("report").setAttribute("href", `/api/runs/${view?.id}/report`);
  element("map").hidden = !record?.defects.some((defect) => defect.kind !== "dust");
  if (!element("map").hidden) element("map").src = `/api/runs/${view?.id}/defect-map.png`;
}

function drawEngineer() {
  element("steps").replaceChildren(...(view?.steps ?? []).map((name) => make("li", [name])));
  element("steps").children[view?.position ?? 0]?.classList.add("next");
  element("reading").textContent = view?.reading ?? "";
  element("bench").textContent = view?.bench ?? word("lost");
  element("stop").disabled = !view?.working;
  element("transcript").textContent = view?.transcript.join("\n") ?? "";
  element("transcript").scrollTop = element("transcript").scrollHeight;
  const rows = view?.instruments.map(([name, port, identity, fault]) => row([name, port, fault ? `✗ ${fault}` : identity ? `✓ ${identity}` : "-"]));
  element("instruments").replaceChildren(...(rows ?? []));
}

/** The module to scale, with its points and the one that is meant. @param {Question | undefined} question */
function drawPanel(question) {
  const panel = question?.panel;
  element("drawing").hidden = !panel || !question.place;
  if (!panel || !question.place) return;
  element("drawing").className = panel.shape;
  element("drawing").style.aspectRatio = `${panel.width_mm} / ${panel.height_mm}`;
  /** @param {Place} place @param {number | string} label */
  const mark = (place, label, className = "") => {
    const made = Object.assign(make("b", [String(label)]), { className });
    Object.assign(made.style, { left: `${100 * place.x}%`, top: `${100 * place.y}%` });
    return made;
  };
  const points = (question.points ?? []).map((place, index) => mark(place, index + 1));
  element("drawing").replaceChildren(...points, mark(question.place, question.point ?? "+", "wanted"));
}

function draw() {
  const live = view?.record?.unconfirmed_off ?? [];
  const notice = live.length > 0 ? `${word("live")} ${live.join(", ")}` : complaint || view?.blocked;
  Object.assign(element("notice"), { textContent: notice, hidden: !notice });
  element("where").textContent = view ? `${view.station} · ${view.profile} · ${view.plan}` : "";
  element("simulated").hidden = !view?.simulated;
  const prompt = view?.prompt?.[1];
  element("prompt").hidden = !prompt;
  element("question").textContent = phrase(prompt?.text ?? "");
  Object.assign(element("yes"), { textContent: word(prompt?.task === "judge" ? "yes" : "done"), hidden: prompt?.task === "number" });
  element("no").hidden = prompt?.task !== "judge";
  element("scan-hint").textContent = word(prompt?.colour ? "type a colour" : prompt?.task === "number" ? "type a number" : "scan an answer");
  element("back").hidden = !prompt?.can_take_back;
  drawPanel(prompt);
  drawOperator();
  drawEngineer();
}

async function poll() {
  try {
    const response = await fetch("/api/state", { signal: AbortSignal.timeout(PATIENCE_MS) });
    view = response.ok ? await response.json() : null;
  } catch {
    view = null;
  }
  // Drawing only what has changed leaves a selection or a scroll position alone.
  if (drawn !== JSON.stringify(view)) draw();
  drawn = JSON.stringify(view);
  setTimeout(poll, POLL_MS);
}

async function drawHistory() {
  const wanted = element("wanted").value;
  /** @type {Run[]} */
  const runs = await (await fetch(`/api/runs?${new URLSearchParams(wanted ? { serial: wanted } : {})}`)).json();
  const rows = runs.map((run) => {
    const link = Object.assign(make("a", [word("report")]), { href: `/api/runs/${run.id}/report`, target: "_blank" });
    const verdict = word(run.verdict) + (run.kind === "production" ? "" : ` (${run.kind})`);
    return row([new Date(run.started).toLocaleString(language), run.serial, run.lot ?? "", verdict, run.failures.map(([id]) => word(id)).join(", "), link]);
  });
  element("runs").replaceChildren(row(["time", "serial", "lot", "result", "failures", ""].map(word), "th"), ...rows);
}

function route() {
  const shown = VIEWS.find((name) => location.hash === `#${name}`) ?? "operator";
  document.documentElement.lang = language;
  document.querySelectorAll("[data-word]").forEach((one) => (one.textContent = word(one.getAttribute("data-word") ?? "")));
  document.querySelectorAll("nav a").forEach((link) => link.toggleAttribute("aria-current", link.getAttribute("href") === `#${shown}`));
  VIEWS.forEach((name) => (element(`${name}-view`).hidden = name !== shown));
  if (shown === "history") drawHistory();
  if (shown === "statistics") {
    const lot = element("chosen").value;
    element("charts").src = `/stats?${new URLSearchParams({ simulated: String(view?.simulated ?? false), ...(lot ? { lot } : {}) })}`;
  }
  drawn = "";
}

/** @param {string} text */
const answer = (text) => post("/api/answer", { prompt: view?.prompt?.[0], answer: text });

/** One field takes every scan: a serial when idle, an answer at a prompt, and ABORT at any time. */
function scanned() {
  const text = element("serial").value.trim();
  element("serial").value = "";
  if (text.toUpperCase() === "ABORT") post("/api/abort");
  else if (view?.prompt) answer(text);
  else if (view?.phase === "running") [complaint, drawn] = [word("busy"), ""];
  else if (ANSWERS.includes(text.toLowerCase())) [complaint, drawn] = [word("no question"), ""];
  else if (text) post("/api/runs", { serial: text, lot: element("lot").value || null, operator: element("who").value || null });
}

function typed() {
  const text = element("command").value;
  element("command").value = "";
  if (view?.prompt) answer(text);
  else post("/api/step", { command: text });
}

for (const [id, act] of Object.entries({ start: scanned, typed, search: route, choose: route })) {
  element(id).addEventListener("submit", (event) => {
    event.preventDefault();
    act();
  });
}
element("abort").onclick = element("stop").onclick = () => post("/api/abort");
element("yes").onclick = () => answer("yes");
element("back").onclick = () => answer("back");
element("no").onclick = () => answer("no");
element("commands").querySelectorAll("button").forEach((button) => (button.onclick = () => post("/api/step", { command: button.textContent })));
element("language").onclick = () => {
  language = language === "en" ? "zh-Hans" : "en";
  localStorage.setItem("language", language);
  route();
};
for (const id of ["lot", "who"]) {
  element(id).value = localStorage.getItem(id) ?? "";
  element(id).onchange = () => localStorage.setItem(id, element(id).value);
  // This may be a scan that was meant for the serial, so the last unit's verdict must not stay up as if it were this one's.
  element(id).onkeydown = (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    localStorage.setItem(id, element(id).value);
    if (view?.record) cleared = view.id;
    [complaint, drawn] = [`${word(`${id} is now`)} ${element(id).value}`, ""];
    element("serial").focus();
  };
}
// A scanner types wherever the focus is, so a key that no field has goes to the serial.
document.addEventListener("keydown", (event) => {
  if (!element("operator-view").hidden && event.key.length === 1 && !(event.target instanceof HTMLInputElement)) element("serial").focus();
});
window.addEventListener("hashchange", route);
await poll();
route();
