// What the searches among some rows found, with their probes.

function thresholdChart(cases, rows) {
  const { tried, crossing, across, found, status, message } = cases.searches;
  const x = cases.parameters.find((parameter) => parameter.name === across);
  // The probes' axis is the last.
  const probe = cases.axes.at(-1);
  const searchOf = (row) => Math.floor(row / probe.size);
  const firsts = Array.from(new Set(rows.map(searchOf)), (search) => search * probe.size);
  const said = (row) => {
    const search = searchOf(row);
    const verdict = status[search] === "found" ? `${tried.name} = ${measured(written(found[search], 8), tried)}` : `${status[search]}: ${message[search]}`;
    return [cases.describe(row, cases.axes.slice(0, -1)), verdict].filter(Boolean).join(": ");
  };
  const used = rows.filter((row) => Number.isFinite(tried.values[row]));
  const probes = thinned(used);
  const signs = [
    ["probe, crossing > 0", "triangle-up-open", (value) => value > 0],
    ["probe, crossing ≤ 0", "triangle-down-open", (value) => value <= 0],
    ["probe without a value", "x-thin-open", Number.isNaN],
  ];
  const traces = signs.map(([words, symbol, has]) => {
    const some = probes.filter((row) => has(crossing.values[row]));
    return {
      name: literal(words),
      mode: "markers",
      marker: { symbol, size: 8, color: some.map((row) => (cases.statusOf(row) === "alarm" ? cases.colours[4] : "#57606a")) },
      x: some.map((row) => (x ? cases.position(row, x) : tried.values[row])),
      y: some.map((row) => (x ? tried.values[row] : crossing.values[row] || 0)),
      text: some.map((row) => `${literal(cases.describe(row))}<br>crossing = ${written(crossing.values[row])} (${cases.statusOf(row)})`),
      customdata: some,
    };
  });
  const lines = x ? linesAlong(cases, firsts, x.axis) : [firsts];
  const joined = x?.numeric && x.ordered && lines.length <= MOST_LINES;
  const others = cases.axes.slice(0, -1).filter((axis) => axis !== x?.axis && axis.size > 1);
  (joined ? lines : [thinned(firsts)]).forEach((line, number, all) => {
    const answers = line.map((row) => found[searchOf(row)]);
    traces.push({
      name: all.length > 1 ? literal(cases.describe(line[0], others)) : "threshold",
      mode: joined ? "lines+markers" : "markers",
      marker: { color: lineColour(cases, number, all.length), size: 9 },
      x: x ? line.map((row) => cases.position(row, x)) : answers,
      y: x ? answers : [0],
      text: line.map((row) => literal(said(row))),
      customdata: line,
    });
  });
  const empty = firsts.filter((row) => status[searchOf(row)] !== "found");
  const bars = x ? Array.from(new Set(empty.map((row) => cases.position(row, x)))).slice(0, MOST_CELLS) : [];
  const shapes = bars.map((at) => ({ type: "line", x0: at, x1: at, yref: "paper", y0: 0, y1: 1, layer: "below", line: { color: "#d9d9d9", width: 12 } }));
  const notes = [
    "Click a probe to see its case; an orange one has an alarm.",
    probes.length < used.length && `A sample of ${counted(probes.length, "probe")}.`,
    empty.length && `${empty.length.toLocaleString("en")} of ${firsts.length.toLocaleString("en")} found nothing${x ? " (grey bars)" : ""}.`,
    ...(x ? empty : firsts).slice(0, 3).map((row) => `${said(row)}.`),
  ];
  const [xaxis, yaxis] = x ? [parameterAxis(x), valueAxis(titled(tried))] : [valueAxis(titled(tried)), valueAxis("crossing")];
  return { traces, layout: { xaxis, yaxis, shapes, showlegend: true }, caption: notes.filter(Boolean).join(" ") };
}

// A quantity against the searched parameter. Probes of one number in two searches have nothing in common.
function probeCurves(cases, rows, quantity, log) {
  const { tried } = cases.searches;
  const drawable = rows.filter((row) => Number.isFinite(tried.values[row] + quantity.values[row]) && !(log && quantity.values[row] <= 0));
  const searches = linesAlong(cases, drawable, cases.axes.at(-1));
  const others = cases.axes.slice(0, -1).filter((axis) => axis.size > 1);
  const joined = searches.length <= MOST_LINES;
  const lines = joined ? searches.map((line) => line.sort((a, b) => tried.values[a] - tried.values[b])) : [thinned(drawable)];
  const traces = lines.map((line, number) => ({
    name: literal(joined ? cases.describe(line[0], others) : ""),
    mode: joined ? "lines+markers" : "markers",
    line: { dash: "dot", width: 1 },
    marker: { color: lineColour(cases, number, lines.length), size: 6, symbol: line.map((row) => (cases.statusOf(row) === "alarm" ? "circle-open" : "circle")) },
    x: line.map((row) => tried.values[row]),
    y: line.map((row) => quantity.values[row]),
    text: line.map((row) => `${literal(cases.describe(row))}<br>${literal(measured(written(quantity.values[row]), quantity))} (${cases.statusOf(row)})`),
    customdata: line,
  }));
  const drawn = lines.flat();
  const notes = ["Click a probe to see its case; an open one has an alarm.", drawn.length < drawable.length && `A sample of ${counted(drawn.length, "probe")}.`];
  const yaxis = fittedAxis(cases, quantity, drawn.map((row) => quantity.values[row]), log);
  return { traces, layout: { xaxis: valueAxis(titled(tried)), yaxis, showlegend: lines.length > 1 }, caption: notes.filter(Boolean).join(" ") };
}
