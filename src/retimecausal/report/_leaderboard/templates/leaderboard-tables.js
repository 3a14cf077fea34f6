// Text enters the page as text nodes only, so a label cannot become markup.
function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat().filter((child) => child != null && child !== false));
  return node;
}
const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);
const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);

// An estimate is [mean, margin, unfinished runs, is best, what stands for a mean of no runs], or
// null where the row was not run.
function scoreCell(estimate, { decimals }) {
  if (!estimate) return { content: "–" };
  const [mean, margin, unfinished, best, instead] = estimate;
  const mark = unfinished > 0 && html("span", { title: `${unfinished} did not finish` }, instead ?? "†");
  if (mean === null) return { content: mark || instead };
  const interval = margin !== null && html("small", {}, ` ±${margin.toFixed(decimals)}`);
  return { content: [mean.toFixed(decimals), interval, mark], value: mean, style: best && "best" };
}

function numberCell(value, format) {
  return value == null ? { content: "–" } : { content: format(value), value };
}

const seconds = (value) => (value < 0.01 ? "<0.01" : value.toFixed(value < 10 ? 2 : 0));
const pValue = (value) => (value < 0.001 ? "<0.001" : value.toFixed(3));

const nameColumn = {
  header: "Method",
  style: "name",
  cell: (row) => {
    const { label, reference, choice, stale } = board.rows[row];
    const marks = [stale && html("abbr", { title: `Stale: ${stale}` }, " ‡"), choice && html("small", {}, choice)];
    return { content: html("span", {}, label, marks), value: label, style: reference && "reference" };
  },
};

function scoreColumn(header, estimates, scorer) {
  return {
    header,
    descending: scorer.higherIsBetter,
    cell: (row) => scoreCell(estimates[row], scorer),
  };
}

// A click on a header sorts best first, and another reverses. Cells without a value stay last.
function sortableTable(columns, rows) {
  const cell = (column, { content, style }) =>
    html("td", { class: `${column.style ?? "number"} ${style || ""}` }, content);
  const lines = rows.map((row) => {
    const cells = columns.map((column) => column.cell(row));
    return { cells, node: html("tr", {}, columns.map((column, n) => cell(column, cells[n]))) };
  });
  const body = html("tbody", {}, lines.map((line) => line.node));
  const headers = columns.map((column, n) => {
    const button = html("button", column.title ? { title: column.title } : {}, column.header);
    const header = html("th", { class: column.style ?? "number", scope: "col" }, button);
    header.onclick = () => {
      const before = header.getAttribute("aria-sort");
      const descending = before ? before === "ascending" : column.descending;
      headers.forEach((other) => other.removeAttribute("aria-sort"));
      header.setAttribute("aria-sort", descending ? "descending" : "ascending");
      const sorted = [...lines].sort((one, other) => {
        const [a, b] = [one.cells[n].value, other.cells[n].value];
        if (a == null || b == null) return (a == null) - (b == null);
        return (descending ? -1 : 1) * ((a > b) - (a < b));
      });
      body.append(...sorted.map((line) => line.node));
    };
    return header;
  });
  return html("table", {}, html("thead", {}, html("tr", {}, headers)), body);
}

// As many tables as it takes to show every column within the page. Each begins with `repeated`.
function fittedTables(repeated, columns, rows) {
  const whole = sortableTable([...repeated, ...columns], rows);
  const page = document.querySelector("#board");
  page.append(whole);
  const widths = [...whole.rows[0].cells].map((cell) => cell.getBoundingClientRect().width);
  whole.remove();
  // On a phone, scrolling sideways is better than a table for every column.
  const room = Math.max(page.clientWidth, 700) - sum(widths.splice(0, repeated.length));
  if (sum(widths) <= room) return [whole];
  const share = sum(widths) / Math.ceil(sum(widths) / room); // So that no table is left a stub.
  const groups = [];
  let used = Infinity;
  columns.forEach((column, n) => {
    if (used >= share || used + widths[n] > room) {
      groups.push([]);
      used = 0;
    }
    groups.at(-1).push(column);
    used += widths[n];
  });
  return groups.map((group) => sortableTable([...repeated, ...group], rows));
}

function inRankOrder(scorer) {
  const rank = (row) => scorer.ranks[row] ?? board.rows.length + 1;
  return [...board.rows.keys()].sort((a, b) => rank(a) - rank(b));
}

// Each pair is stored once. This looks it up from either side.
function duelFinder(scorer) {
  const duels = new Map();
  for (const [a, b, wins, ties, losses, p] of scorer.duels) {
    duels.set(`${a} ${b}`, { wins, ties, losses, p });
    duels.set(`${b} ${a}`, { wins: losses, ties, losses: wins, p });
  }
  return (row, opponent) => duels.get(`${row} ${opponent}`);
}

function duelCell(duel) {
  if (!duel) return { content: "–" };
  const { wins, ties, losses, p } = duel;
  const side = wins > losses ? "ahead" : wins < losses ? "behind" : "";
  return {
    content: [`${wins}–${ties}–${losses}`, p !== null && html("small", {}, ` p ${pValue(p)}`)],
    value: wins - losses,
    style: p !== null && p <= board.alpha ? `${side} significant` : side,
  };
}

function overallTable(scorer) {
  const [rows, duel] = [inRankOrder(scorer), duelFinder(scorer)];
  const places = { header: "#", cell: (row) => numberCell(scorer.places[row], String) };
  const columns = [
    { header: "Mean rank", cell: (row) => numberCell(scorer.ranks[row], (x) => x.toFixed(2)) },
    {
      header: "W–T–L",
      descending: true,
      cell: (row) => ({ ...duelCell(duel(row, rows[0])), style: "" }),
    },
    { header: "CPU s", cell: (row) => numberCell(board.time.overall[row]?.[0], seconds) },
    ...[scorer, ...board.scorers.filter((other) => other !== scorer)].map((shown) =>
      scoreColumn(shown.heading, shown.overall, shown),
    ),
  ];
  return fittedTables([places, nameColumn], columns, rows);
}

function settingsTable(scorer) {
  const columns = board.settings.map(({ dataset, mask }, n) => {
    const breakable = dataset.split(/(?<=\/)/).flatMap((part) => [part, html("wbr")]);
    return scoreColumn([html("small", {}, breakable), mask], scorer.bySetting[n], scorer);
  });
  return fittedTables([nameColumn], columns, inRankOrder(scorer));
}

function duelsTable(scorer) {
  const duel = duelFinder(scorer);
  const rows = inRankOrder(scorer).filter((a) => board.rows.some((_, b) => duel(a, b)));
  if (!rows.length) return [];
  const number = (row) => rows.indexOf(row) + 1;
  const opponents = rows.map((opponent) => ({
    header: String(number(opponent)),
    title: board.rows[opponent].label,
    descending: true,
    cell: (row) => duelCell(duel(row, opponent)),
  }));
  const numbers = { header: "#", cell: (row) => numberCell(number(row), String) };
  return fittedTables([numbers, nameColumn], opponents, rows);
}
