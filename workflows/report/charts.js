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
  if (onClick) chart.on("plotly_click", (event) => onClick(event.points[0].customdata));
}
