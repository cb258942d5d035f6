// What all charts share.

const MOST_MARKS = 3000;

// Plotly reads tags and entities in every text.
function literal(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

function valueAxis(title, log) {
  return {
    title: { text: literal(title) },
    type: log ? "log" : "linear",
    exponentformat: "e",
    automargin: true,
    zeroline: false,
  };
}

// The scale for values that are constant but for round-off, by the rule of figures/roundoff.py.
function flatRange(values, { ofValue, ofSize, margin, size }, log) {
  const known = values.filter(Number.isFinite);
  if (!known.length) return undefined;
  const [low, high] = [Math.min, Math.max].map((extreme) => known.reduce((a, b) => extreme(a, b)));
  const largest = Math.max(-low, high);
  if (largest <= ofSize ** (log ? 2 : 1) * size) return [-margin * size, margin * size];
  if (high - low <= ofValue * largest) return [low - margin * largest, high + margin * largest];
}

// An axis for these values that does not magnify round-off.
function fittedAxis(cases, quantity, values, log) {
  const range = flatRange(values, cases.roundoff, log);
  return { ...valueAxis(titled(quantity), log && !range), range };
}

function parameterAxis(parameter) {
  if (!parameter) return { visible: false };
  const ticks = parameter.numeric ? {} : { tickvals: parameter.positions, ticktext: parameter.labels.map(literal) };
  return { ...valueAxis(titled(parameter), parameter.log), ...ticks };
}

// A share of the rows that SVG draws quickly. Steps of the golden ratio fall in step with no axis.
function thinned(rows) {
  const share = MOST_MARKS / rows.length;
  return share >= 1 ? rows : rows.filter((_, i) => (i * 0.6180339887498949) % 1 < share);
}

async function drawChart(id, { traces, layout, caption }, onClick) {
  const chart = document.getElementById(id);
  chart.nextElementSibling.textContent = caption;
  await Plotly.react(
    chart,
    traces.map((trace) => ({ hoverinfo: "text", ...trace })),
    { margin: { l: 60, r: 20, t: 28, b: 45 }, font: { family: "system-ui, sans-serif" }, hovermode: "closest", ...layout },
    // Named one by one, as some of Plotly's own buttons lead online.
    { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]] },
  );
  chart.removeAllListeners("plotly_click");
  if (onClick) chart.on("plotly_click", (event) => onClick(event.points[0].customdata, event.points[0]));
}
