// Draws each picture that scrolls with time, from the columns that the unit sends.
(() => {
  const SPAN_DB = 45;
  const LEAST_CONTRAST_DB = 25; // over the usual cell, so that noise alone stays dark
  const MARGIN = { left: 50, right: 52, top: 22, bottom: 38 };
  const STOPS = [[12, 16, 48], [44, 66, 150], [24, 156, 150], [170, 214, 60], [255, 246, 170]];
  const LOST = [150, 150, 150];
  const COLOURS = Array.from({ length: 256 }, (_, level) => {
    const place = (level / 256) * (STOPS.length - 1);
    const [from, to] = STOPS.slice(Math.floor(place));
    return from.map((value, channel) => value + (to[channel] - value) * (place % 1));
  });
  const strips = new Map();

  function decode([topDb, text], stepsPerDb) {
    const db = Float32Array.from(atob(text), (char) => topDb - char.charCodeAt(0) / stepsPerDb);
    return { db, topDb, usualDb: db.slice().sort()[db.length >> 1] };
  }

  function picture(width, height, colourAt) {
    const image = new ImageData(width, height);
    for (let x = 0; x < width; x++) {
      for (let y = 0; y < height; y++) {
        const at = 4 * ((height - 1 - y) * width + x);
        image.data.set(colourAt(x, y), at);
        image.data[at + 3] = 255;
      }
    }
    const canvas = Object.assign(document.createElement("canvas"), { width, height });
    canvas.getContext("2d").putImageData(image, 0, 0);
    return canvas;
  }

  function powerPicture(columns) {
    const known = columns.filter(Boolean);
    const usualDb = known.map((column) => column.usualDb).sort((a, b) => a - b)[known.length >> 1];
    const topDb = Math.max(usualDb + LEAST_CONTRAST_DB, ...known.map((column) => column.topDb));
    const lowDb = Math.max(topDb - SPAN_DB, usualDb - 3);
    const level = (db) => Math.max(0, Math.min(255, Math.floor((256 * (db - lowDb)) / (topDb - lowDb))));
    const colourAt = (x, y) => (columns[x] ? COLOURS[level(columns[x].db[y])] : LOST);
    return [picture(columns.length, known[0]?.db.length ?? 1, colourAt), topDb - lowDb || SPAN_DB];
  }

  function draw(canvas, { columns, width, shown_s, axis: [low, high, label], ticks }) {
    const [outerWidth, outerHeight] = [canvas.clientWidth, canvas.clientHeight];
    [canvas.width, canvas.height] = [outerWidth * devicePixelRatio, outerHeight * devicePixelRatio];
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    const [left, right] = [MARGIN.left, outerWidth - MARGIN.right];
    const [top, bottom] = [MARGIN.top, outerHeight - MARGIN.bottom];
    const write = (text, x, y, align) => {
      Object.assign(pen, { font: "13px system-ui, sans-serif", fillStyle: "#49515a", textAlign: align });
      pen.fillText(text, x, y);
    };

    const [power, spanDb] = powerPicture(columns);
    const filled = ((right - left) * columns.length) / width;
    pen.fillStyle = "#e9edf1";
    pen.fillRect(left, top, right - left, bottom - top);
    pen.imageSmoothingEnabled = false;
    pen.drawImage(power, right - filled, top, filled, bottom - top);

    write(label, 0, 13, "left");
    for (const tick of ticks) write(tick, left - 5, bottom + 4 - ((bottom - top) * (tick - low)) / (high - low), "right");
    for (const share of [0, 0.5, 1]) write(shown_s * share, right - (right - left) * share, bottom + 17, "center");
    write("seconds ago", (left + right) / 2, bottom + 33, "center");
    pen.drawImage(picture(1, 256, (_, y) => COLOURS[y]), right + 8, top, 10, bottom - top);
    write("dB", right + 8, 13, "left");
    write("0", right + 22, top + 10, "left");
    write(`−${Math.round(spanDb)}`, right + 22, bottom, "left");
  }

  document.addEventListener("news", ({ target, detail }) => {
    if (!detail.columns?.length) return;
    const added = detail.columns.map((column) => column && decode(column, detail.steps_per_db));
    const columns = [...(strips.get(target)?.columns ?? []), ...added].slice(-detail.width);
    strips.set(target, { ...detail, columns });
    target.closest("section").hidden = false;
    draw(target, strips.get(target));
  });
  addEventListener("resize", () => strips.forEach((strip, canvas) => draw(canvas, strip)));
})();
