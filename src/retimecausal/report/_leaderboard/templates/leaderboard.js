const find = (selector) => document.querySelector(selector);
const show = (section, content) => find(`#${section} .view`).replaceChildren(...[content].flat());
const settingName = (n) => `${board.settings[n].dataset}, ${board.settings[n].mask}`;
const picked = new Set();
let drawnWidth;

function menu(selector, names, onchange) {
  const node = fill(find(selector), {}, names.map((name) => html("option", {}, name)));
  node.onchange = onchange;
  return node;
}

const metricMenu = menu("#metric", board.scorers.map(({ name }) => name), drawAll);
const timeMenu = menu("#time select", ["all data sets", ...[...board.settings.keys()].map(settingName)], drawTime);
const graphMenu = menu("#graphs select", board.examples.map(({ setting }) => settingName(setting)), drawGraphs);
const chosenScorer = () => board.scorers[metricMenu.selectedIndex];

function drawRates() {
  show("rates", ratePanels(chosenScorer(), picked));
  for (const node of document.querySelectorAll("#rates > .muted, #rates .legend")) {
    node.style.display = find("#rates figure") ? "" : "none";
  }
}

function drawTime() {
  const n = timeMenu.selectedIndex - 1;
  const chosen = (estimates) => (n < 0 ? estimates.overall : estimates.bySetting[n]);
  show("time", timeChart(chosenScorer(), chosen(chosenScorer()), chosen(board.time)));
}

function drawGraphs() {
  show("graphs", matrices(board.examples[graphMenu.selectedIndex], chosenScorer()));
}

function drawTables() {
  const scorer = chosenScorer();
  show("overall", overallTable(scorer));
  show("settings", settingsTable(scorer));
  show("duels", duelsTable(scorer));
  drawnWidth = find("#board").clientWidth;
}

function drawAll() {
  for (const node of document.querySelectorAll(".verdict")) node.textContent = chosenScorer().verdict;
  drawTables();
  drawRates();
  drawTime();
  drawGraphs();
}

board.rows.forEach(({ label }, row) => {
  const stroke = svg("path", { d: "M0 5H26", "stroke-width": 2.5, ...pen(row) });
  const button = html("button", { "aria-pressed": false }, svg("svg", { width: 26, height: 10 }, stroke), label);
  button.onclick = () => {
    if (!picked.delete(row)) picked.add(row);
    button.setAttribute("aria-pressed", picked.has(row));
    drawRates();
  };
  find("#rates .legend").append(button);
});
graphMenu.parentNode.hidden = !board.examples.length;
find("#board").hidden = false;
drawAll();
onresize = () => find("#board").clientWidth !== drawnWidth && drawTables();
