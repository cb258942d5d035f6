// The table of cases. Only one page of it is ever in the document.

const PAGE_ROWS = 15;

const byId = (id) => document.getElementById(id);

// Strings among the children become text, never markup.
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function statusBadge(status) {
  return element("span", { className: `status ${status}` }, status);
}

class CaseTable {
  constructor(cases, onPick) {
    Object.assign(this, { cases, onPick, sorted: null, sign: 1 });
    byId("status").append(...["all", ...cases.statuses].map((status) => new Option(status)));
    byId("status").onchange = byId("search").oninput = () => this.filter();
    byId("previous").onclick = () => this.turnTo(this.first - PAGE_ROWS);
    byId("next").onclick = () => this.turnTo(this.first + PAGE_ROWS);
  }

  show(rows, quantity) {
    const { cases } = this;
    this.rows = rows;
    const tried = cases.searches?.tried;
    const probed = tried && tried.name !== quantity.name ? [tried] : [];
    this.columns = [
      ...cases.parameters.map((parameter) => ({ name: titled(parameter), value: (row) => cases.label(row, parameter) })),
      ...probed.map((each) => ({ name: titled(each), value: (row) => each.values[row], cell: (row) => written(each.values[row], 8) })),
      { name: "status", value: (row) => cases.status[row], cell: (row) => statusBadge(cases.statusOf(row)) },
      { name: titled(quantity), value: (row) => quantity.values[row] },
      { name: "message", value: (row) => cases.message(row) },
    ];
    this.filter();
  }

  filter() {
    const [status, words] = [byId("status").value, byId("search").value.toLowerCase()];
    this.listed = this.rows.filter(
      (row) =>
        (status === "all" || this.cases.statusOf(row) === status) &&
        (!words || this.cases.message(row).toLowerCase().includes(words)),
    );
    const column = this.columns.find(({ name }) => name === this.sorted);
    if (column) {
      const keys = this.cases.rows.map(column.value);
      // Missing values come last, either way.
      const missing = (row) => Number.isNaN(keys[row]) || keys[row] === "";
      this.listed.sort((a, b) => missing(a) - missing(b) || this.sign * ((keys[a] > keys[b]) - (keys[a] < keys[b])));
    }
    byId("cases").tHead.replaceChildren(element("tr", {}, ...this.columns.map(({ name }) => this.heading(name))));
    this.turnTo(0);
  }

  heading(name) {
    const onclick = () => {
      [this.sorted, this.sign] = [name, name === this.sorted ? -this.sign : 1];
      this.filter();
    };
    const heading = element("th", {}, element("button", { onclick }, name));
    if (name === this.sorted) heading.setAttribute("aria-sort", this.sign > 0 ? "ascending" : "descending");
    return heading;
  }

  turnTo(first) {
    const page = this.listed.slice(first, first + PAGE_ROWS);
    const [from, to] = [first + 1, first + page.length].map((number) => number.toLocaleString("en"));
    this.first = first;
    byId("range").textContent = page.length ? `${from} to ${to} of ${counted(this.listed.length, "case")}` : "No case";
    byId("previous").disabled = first === 0;
    byId("next").disabled = first + PAGE_ROWS >= this.listed.length;
    byId("cases").tBodies[0].replaceChildren(...page.map((row) => this.line(row)));
  }

  line(row) {
    const cells = this.columns.map(({ value, cell }) => element("td", {}, cell ? cell(row) : written(value(row))));
    const onkeydown = (event) => event.key === "Enter" && this.onPick(row);
    return element("tr", { tabIndex: 0, onclick: () => this.onPick(row), onkeydown }, ...cells);
  }
}
