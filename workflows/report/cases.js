// The cases, as payload.py packs them. A case is known by its row.
"use strict";

const ARRAYS = { f8: Float64Array, f4: Float32Array, u2: Uint16Array, u1: Uint8Array };

async function inflated(id) {
  const text = atob(document.getElementById(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
}

function written(value, digits = 6) {
  if (typeof value === "string") return value;
  if (Number.isNaN(value)) return "";
  const rounded = Number(value.toPrecision(Number.isInteger(value) ? 12 : digits));
  return rounded !== 0 && Math.abs(rounded) < 1e-3 ? rounded.toExponential() : String(rounded);
}

// "t (fs)", for an axis or a column.
function titled({ name, unit }) {
  return unit ? `${name} (${unit})` : name;
}

// "5 fs", from a value that is already text.
function measured(text, { unit }) {
  return text && unit ? `${text} ${unit}` : text;
}

function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

class Cases {
  static async load() {
    const columns = await (await inflated("columns")).arrayBuffer();
    const array = (kind, start, length) => new ARRAYS[kind](columns, start, length);
    const revive = (_, value) => (value?.$column ? array(...value.$column) : value);
    return new Cases(JSON.parse(await (await inflated("description")).text(), revive));
  }

  constructor(description) {
    Object.assign(this, description);
    let stride = 1;
    for (const axis of this.axes.toReversed()) {
      axis.stride = stride;
      stride *= axis.size;
    }
    this.rows = Array.from(this.status.keys());
    for (const parameter of this.parameters) {
      parameter.axis = this.axes[parameter.axis];
      // Names stand at 0, 1, 2, …
      parameter.positions = parameter.numeric ? parameter.labels : Array.from(parameter.labels.keys());
    }
  }

  place(row, axis) {
    return Math.floor(row / axis.stride) % axis.size;
  }

  label(row, parameter) {
    return parameter.labels[this.place(row, parameter.axis)];
  }

  position(row, parameter) {
    return parameter.positions[this.place(row, parameter.axis)];
  }

  statusOf(row) {
    return this.statuses[this.status[row]];
  }

  message(row) {
    const texts = [this.texts.message[row]];
    if (this.untrusted[row]) texts.push(`untrusted reference: ${this.texts.reference_message[row]}`);
    texts.push(this.texts.spectrum_message?.[row], this.texts.frequency_message?.[row]);
    return texts.filter(Boolean).join("\n");
  }

  // "v = 5, boundary = absorber". A joint axis is named by its parameters, not by its row.
  describe(row, axes = this.axes) {
    const parts = axes
      .flatMap((axis) => {
        const along = this.parameters.filter((parameter) => parameter.axis === axis);
        return along.slice(along.length > 1 ? 1 : 0);
      })
      .map((parameter) => `${parameter.name} = ${measured(written(this.label(row, parameter)), parameter)}`);
    // A probe's number says nothing without the value that it tried, which differs from search to search.
    const tried = this.axes.every((axis) => axis.size === 1 || axes.includes(axis)) && this.searches?.tried;
    if (tried && Number.isFinite(tried.values[row])) parts.push(`${tried.name} = ${measured(written(tried.values[row], 8), tried)}`);
    return parts.join(", ");
  }
}
