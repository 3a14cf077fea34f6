const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// Okabe and Ito's colours, which the colour-blind can tell apart. Later rows get darker ones, and
// dashes too, since no eye tells that many colours apart.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];
const DARKER = ["#6a3d9a", "#8c510a", "#8a9a00", "#c2004f", "#005a4a", "#1a237e", "#e040fb"];
const colour = (n) => [...COLOURS, ...DARKER][n] ?? `hsl(${(137.5 * n) % 360} 55% ${35 + (n % 3) * 10}%)`;
const DASHES = ["none", "7 3", "9 3 2 3"];

function pen(row) {
  const { reference } = board.rows[row];
  const n = board.rows.slice(0, row).filter((other) => other.reference === reference).length;
  if (reference) return { stroke: "#8a94a0", "stroke-dasharray": `${1 + 2 * n} 3` };
  const dash = DASHES[Math.floor(n / COLOURS.length) % DASHES.length];
  return { stroke: colour(n), "stroke-dasharray": dash };
}

function roundTicks(values) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const rough = (high - low || Math.abs(high) || 1) / 5;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const first = Math.floor(low / step + 1e-9);
  const count = Math.max(Math.ceil(high / step - 1e-9) - first, 1) + 1;
  return Array.from({ length: count }, (_, n) => Number(((first + n) * step).toPrecision(10)));
}

// Empty axes, with the functions that place a value on them. Ticks are in ascending order.
function axes({ width, height, right = 16, xTicks, xText, xLabel, yTicks, yLabel }) {
  const [left, top, bottom] = [54, 10, height - 40];
  const scale = (ticks, from, to) => (value) =>
    from + ((value - ticks[0]) / (ticks.at(-1) - ticks[0] || 1)) * (to - from);
  const [x, y] = [scale(xTicks, left + 12, width - right), scale(yTicks, bottom, top)];
  const text = (place, anchor, words) => svg("text", { ...place, "text-anchor": anchor }, words);
  const node = svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `${yLabel} by ${xLabel}` },
    yTicks.map((t) => svg("path", { class: "grid", d: `M${left} ${y(t)}H${width - right}` })),
    yTicks.map((t) => text({ x: left - 6, y: y(t) + 4 }, "end", t)),
    xTicks.map((t) => text({ x: x(t), y: bottom + 18 }, "middle", xText(t))),
    text({ x: (left + width - right) / 2, y: height - 4 }, "middle", xLabel),
    text({ transform: `translate(12 ${(top + bottom) / 2}) rotate(-90)` }, "middle", yLabel),
  );
  return { node, x, y, top, bottom };
}

function mark(row, cx, cy, [mean, , unfinished], scorer, r = 3) {
  const { stroke } = pen(row);
  const tip = svg("title", {}, `${board.rows[row].label}: ${mean.toFixed(scorer.decimals)}`);
  return svg("circle", { cx, cy, r, stroke, fill: unfinished ? "#fff" : stroke }, tip);
}

// One panel per data set and masker. Unmasked runs are the 0% end of each of them.
function ratePanels(scorer, picked) {
  const numbered = board.settings.map((setting, n) => ({ ...setting, of: scorer.bySetting[n] }));
  const panels = new Map();
  for (const { dataset, masker } of numbered.filter((setting) => setting.masker !== "none")) {
    const own = numbered.filter((s) => s.dataset === dataset && [masker, "none"].includes(s.masker));
    const scored = own.filter((setting) => setting.of.some((estimate) => estimate?.[0] != null));
    if (scored.length > 1) panels.set(`${dataset}, ${masker}`, scored.sort((a, b) => a.rate - b.rate));
  }
  if (!panels.size) return html("p", {}, `No data set has ${scorer.name} at more than one rate.`);
  return [...panels].map(([title, settings]) =>
    html("figure", {}, html("figcaption", {}, html("b", {}, title)), rateChart(settings, scorer, picked)),
  );
}

function rateChart(settings, scorer, picked) {
  const means = settings.flatMap((s) => s.of.map((estimate) => estimate?.[0]));
  const { node, x, y, top, bottom } = axes({
    width: 370,
    height: 270,
    xTicks: settings.map((setting) => setting.rate),
    xText: (rate) => `${Number((100 * rate).toPrecision(4))}%`,
    xLabel: "cells hidden",
    yTicks: roundTicks(means.filter((mean) => mean != null)),
    yLabel: scorer.name,
  });
  const clipped = (value) => Math.min(Math.max(y(value), top - 8), bottom + 4);
  // The best rows are drawn last, and so on top.
  for (const row of inRankOrder(scorer).reverse()) {
    const points = settings.filter((s) => s.of[row]?.[0] != null).map((s) => [x(s.rate), s.of[row]]);
    const line = points.map(([at, [mean]]) => `${at},${y(mean)}`).join(" ");
    const intervals = points
      .filter(([, [, margin]]) => picked.has(row) && margin !== null)
      .map(([at, [mean, margin]]) => `M${at} ${clipped(mean - margin)}V${clipped(mean + margin)}`);
    node.append(
      svg(
        "g",
        { class: picked.size && !picked.has(row) ? "faded" : "", "stroke-width": 1.6 },
        svg("polyline", { points: line, fill: "none", ...pen(row) }),
        svg("path", { class: "interval", d: intervals.join(""), stroke: pen(row).stroke }),
        points.map(([at, estimate]) => mark(row, at, y(estimate[0]), estimate, scorer)),
      ),
    );
  }
  return node;
}

function timeChart(scorer, scores, times) {
  const rows = [...board.rows.keys()].filter((row) => scores[row]?.[0] != null && times[row]);
  if (!rows.length) return html("p", {}, `No row has ${scorer.name} here.`);
  const power = (row) => Math.log10(Math.max(times[row][0], 0.001));
  const first = Math.floor(Math.min(...rows.map(power)));
  const last = Math.max(Math.ceil(Math.max(...rows.map(power))), first + 1);
  const [width, right, spacing] = [1100, 380, 16];
  const { node, x, y, top, bottom } = axes({
    width,
    right,
    height: Math.max(380, spacing * rows.length + 60),
    xTicks: Array.from({ length: last - first + 1 }, (_, n) => first + n),
    xText: (exponent) => (exponent === -3 ? "≤0.001" : String(Number(`1e${exponent}`))),
    xLabel: "CPU seconds per run",
    yTicks: roundTicks(rows.map((row) => scores[row][0])),
    yLabel: scorer.name,
  });
  // The names stand in the margin, each as near to its mark's height as the others allow.
  rows.sort((a, b) => scores[b][0] - scores[a][0]);
  let previous = top - spacing;
  rows.forEach((row, n) => {
    const [cx, cy, edge] = [x(power(row)), y(scores[row][0]), width - right];
    previous = Math.min(Math.max(cy, previous + spacing), bottom - spacing * (rows.length - 1 - n));
    const leader = `M${cx} ${cy}H${edge}L${edge + 22} ${previous}`;
    const { stroke } = pen(row);
    const { label } = board.rows[row];
    const name = label.length > 48 ? `${label.slice(0, 47)}…` : label;
    node.append(
      svg("path", { d: leader, fill: "none", stroke, opacity: 0.35, "stroke-dasharray": "2 3" }),
      mark(row, cx, cy, scores[row], scorer, 5),
      svg("text", { x: edge + 26, y: previous + 4, style: `fill:${stroke}` }, name),
    );
  });
  return node;
}

// A graph is its [cause, effect] matrix, eight links to a byte, in base 64.
function matrixFigure(title, packed, { names, truth }) {
  const [found, real, d] = [atob(packed), atob(truth), names.length];
  const has = (bytes, n) => (bytes.charCodeAt(n >> 3) >> (7 - (n % 8))) & 1;
  const counts = { hit: 0, extra: 0, missed: 0 };
  const node = svg("svg", { viewBox: `0 0 ${d} ${d}`, role: "img", "aria-label": title });
  for (let n = 0; n < d * d; n++) {
    const kind = [null, "missed", "extra", "hit"][2 * has(found, n) + has(real, n)];
    if (!kind) continue;
    const [cause, effect] = [Math.floor(n / d), n % d];
    counts[kind] += cause !== effect;
    const style = cause === effect ? `${kind} diagonal` : kind;
    const tip = svg("title", {}, `${names[cause]} → ${names[effect]}`);
    node.append(svg("rect", { class: style, x: effect, y: cause, width: 1, height: 1 }, tip));
  }
  const tally = `${counts.hit} found, ${counts.extra} false, ${counts.missed} missed`;
  return { node, tally, links: counts.hit };
}

function matrices(example, scorer) {
  if (!example) return html("p", {}, "No stored graphs are at hand.");
  const figure = (node, title, words) =>
    html("figure", {}, node, html("figcaption", {}, html("b", {}, title), words));
  const truth = matrixFigure("True graph", example.truth, example);
  const rows = inRankOrder(scorer).filter((row) => example.found[row]);
  return [
    figure(truth.node, "True graph", `${truth.links} links; ${example.problem}`),
    ...rows.map((row) => {
      const { label } = board.rows[row];
      const { node, tally } = matrixFigure(label, example.found[row], example);
      return figure(node, label, tally);
    }),
  ];
}
