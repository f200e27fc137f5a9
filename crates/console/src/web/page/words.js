/**
 * Each word of the page, in English and in Simplified Chinese.
 * @type {Record<string, [string, string]>}
 */
export const WORDS = {
  "other language": ["中文", "English"],
  operator: ["Operator", "操作员"],
  engineer: ["Engineer", "工程师"],
  history: ["History", "历史记录"],
  statistics: ["Statistics", "统计"],
  simulated: ["Simulated", "仿真"],
  serial: ["Serial number", "序列号"],
  answer: ["Answer", "回答"],
  lot: ["Lot", "批次"],
  start: ["Start", "开始"],
  abort: ["Abort", "中止"],
  search: ["Search", "查询"],
  report: ["Open the report", "打开报告"],
  plan: ["Plan", "测试计划"],
  instruments: ["Instruments", "仪器"],
  time: ["Time", "时间"],
  result: ["Verdict", "判定"],
  failures: ["Failures", "不合格项"],
  idle: ["READY", "就绪"],
  "scan a serial": ["Scan or type a serial number", "请扫描或输入序列号"],
  running: ["TESTING", "测试中"],
  manual: ["IN USE", "调试中"],
  lost: ["? OFFLINE", "? 连接中断"],
  "no link": ["The station does not answer. No verdict is shown until it does.", "测试站无响应，恢复连接前不显示判定。"],
  live: ["DANGER: may still be powered. Switch the supplies off by hand:", "危险：可能仍然带电，请手动关闭电源："],
  "no question": ["No question is open; that answer was not taken.", "当前没有提问，本次回答无效。"],
  "lot is now": ["No test was started. The lot is now:", "未开始测试。批次已改为："],
  "who is now": ["No test was started. The operator is now:", "未开始测试。操作员已改为："],
  "take back": ["Take the last back", "撤销上一次输入"],
  "type a colour": ["Type the luminance, x and y, as 1093 0.310 0.329", "请输入亮度、x 和 y，如 1093 0.310 0.329"],
  busy: ["A unit is being tested; that scan was not taken.", "正在测试，本次扫描无效。"],
  pass: ["✓ PASS", "✓ 合格"],
  fail: ["✗ FAIL", "✗ 不合格"],
  error: ["! ERROR", "! 设备故障"],
  incomplete: ["! INCOMPLETE", "! 未完成"],
  aborted: ["■ ABORTED", "■ 已中止"],
  yes: ["✓ Pass", "✓ 合格"],
  no: ["✗ Fail", "✗ 不合格"],
  done: ["Done", "完成"],
  "scan an answer": ["Or scan OK, NG or ABORT.", "也可扫描 OK、NG 或 ABORT。"],
  "type a number": ["Type the number below, then Enter.", "请在下方输入数值并按回车。"],
  critical: ["critical", "致命缺陷"],
  major: ["major", "主要缺陷"],
  minor: ["minor", "次要缺陷"],
  luminance: ["luminance", "亮度"],
  uniformity: ["uniformity", "亮度均匀性"],
  contrast: ["contrast", "对比度"],
  "white-x": ["white-x", "白点 x"],
  "white-y": ["white-y", "白点 y"],
  gamut: ["gamut", "色域"],
  "response-time": ["response-time", "响应时间"],
  "bright-dots": ["bright-dots", "亮点"],
  "dark-dots": ["dark-dots", "暗点"],
  dots: ["dots", "坏点总数"],
  spots: ["spots", "点状缺陷"],
  fibres: ["fibres", "线状异物"],
  lines: ["lines", "线缺陷"],
  mura: ["mura", "Mura"],
  "light-leak": ["light-leak", "漏光"],
  "no-display": ["no-display", "无显示"],
  protection: ["protection", "电源保护"],
};

/**
 * The station's own prompts and steps in Chinese; $1 and $2 are translated in turn. A profile's text stays as written.
 * @type {[RegExp, string][]}
 */
const PHRASES = [
  [/^Put the probe on (.+)\.$/, "请将探头对准 $1。"],
  [/^Take the probe out of the camera's view\.$/, "请将探头移出相机视野。"],
  [/^Turn the module so that the probe sees (.+)\.$/, "请转动模组，使探头对准 $1。"],
  [/^Turn the ring of (\S+) to (\S+)\.$/, "请将 $1 的调节环转到 $2。"],
  [/^Enter the bare backlight's luminance, in cd\/m²\.$/, "请输入裸背光的亮度（cd/m²）。"],
  [/^Show the pattern (\S+)\.$/, "请显示 $1 画面。"],
  [/^Read (\S+) at (.+)\.$/, "请读取 $2 的 $1。"],
  [/^Wait until the meter's reading of white is steady\.$/, "请等待白画面读数稳定。"],
  [/^Paused\.$/, "已暂停。"],
  [/^(.+) \((critical|major|minor)\)$/, "$1（$2）"],
  [/^read (\S+) at (.+)$/, "测量 $2 的 $1"],
  [/^(.+), from (\S+ (?:left|right|above|below))$/, "$1，$2"],
  [/^(\S+°) (left|right|above|below)$/, "$2 $1"],
  [/^point (\d+)$/, "第 $1 点"],
  [/^viewing angle (\S+)$/, "视角：$1"],
  [/^power in mode (\S+)$/, "功耗：$1"],
  [/^ask (\S+)$/, "人工检查：$1"],
];

/** @type {Record<string, string>} */
const TERMS = {
  "open instruments": "连接仪器",
  ambient: "环境温湿度",
  "power on": "上电",
  "warm up": "预热",
  rails: "电源电压与电流",
  "response time": "响应时间",
  "tune VCOM": "调节 VCOM",
  flicker: "闪烁",
  afterimage: "残影",
  "camera frames": "相机拍摄",
  "power off": "下电",
  "dust and analysis": "灰尘检查与分析",
  white: "白画面",
  black: "黑画面",
  red: "红画面",
  green: "绿画面",
  blue: "蓝画面",
  left: "左侧",
  right: "右侧",
  up: "上方",
  above: "上方",
  down: "下方",
  below: "下方",
};

/** @param {string} text @returns {string} */
export function chinese(text) {
  if (Object.hasOwn(TERMS, text)) return TERMS[text];
  if (Object.hasOwn(WORDS, text)) return WORDS[text][1];
  for (const [english, translation] of PHRASES) {
    const parts = english.exec(text);
    if (parts) return translation.replace(/\$(\d)/g, (_, part) => chinese(parts[Number(part)]));
  }
  return text;
}
