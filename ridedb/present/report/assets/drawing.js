// Painting the map.

const PIXELS_PER_MM = 96 / 25.4;
const canvas = document.getElementById("map");
const pen = canvas.getContext("2d");

// The middle of the window on the plane, and its pixels to a unit of the plane.
const view = { x: 0, y: 0, zoom: 1, width: 0, height: 0 };
// `chosen` is null, or the id of a ride (null for none) and a set of trips.
const shown = { group: data.openingGroup, chosen: null };

const screenX = (x) => (x - view.x) * view.zoom + view.width / 2;
const screenY = (y) => (y - view.y) * view.zoom + view.height / 2;
const visibleLooks = () => looks.filter((look) => look.group === shown.group && look.visible);

function inSight(shape, margin = 20) {
  return (
    screenX(shape.right) > -margin && screenX(shape.left) < view.width + margin &&
    screenY(shape.bottom) > -margin && screenY(shape.top) < view.height + margin
  );
}

function isChosen(shape) {
  const { ride, trips } = shown.chosen;
  return shape.trip === null ? ride !== null && shape.ride === ride : trips.has(shape.trip);
}

const onScreen = (shape) =>
  shape.parts.map((part) => part.map((at, index) => (index % 2 ? screenY(at) : screenX(at))));

// Paints parts that are in pixels. The legend's samples come from here too.
function paint(pen, form, symbol, parts, size) {
  pen.fillStyle = pen.strokeStyle = symbol.colour;
  // Round ends cost time, and do not show on a hairline.
  [pen.lineCap, pen.lineJoin] = size < 1 ? ["butt", "bevel"] : ["round", "round"];
  pen.lineWidth = size;
  pen.setLineDash(symbol.dashed ? [0.1, size * 1.6] : []);
  pen.beginPath();
  for (const part of parts) {
    pen.moveTo(part[0] + (form === "Point" ? size / 2 : 0), part[1]);
    if (form === "Point") pen.arc(part[0], part[1], size / 2, 0, 2 * Math.PI);
    for (let at = 2; at < part.length; at += 2) pen.lineTo(part[at], part[at + 1]);
  }
  if (form === "Point") {
    pen.fill();
    pen.strokeStyle = "#fff";
    pen.lineWidth = Math.min(1.5, size / 7);
  } else if (form === "Polygon") {
    const opacity = pen.globalAlpha;
    pen.globalAlpha *= symbol.fillOpacity;
    pen.fill("evenodd");
    pen.globalAlpha = opacity;
  }
  pen.stroke();
  if (symbol.arrow) paintArrowhead(pen, ...parts.at(-1).slice(-4), 5 + size);
}

function paintArrowhead(pen, fromX, fromY, x, y, length) {
  const angle = Math.atan2(y - fromY, x - fromX);
  pen.beginPath();
  pen.moveTo(x, y);
  for (const side of [-0.45, 0.45]) {
    pen.lineTo(x - length * Math.cos(angle + side), y - length * Math.sin(angle + side));
  }
  pen.fill();
}

function paintMark(look, mark, boost = 1) {
  const symbol = look.symbols[mark.level];
  const size = (symbol.size_mm * PIXELS_PER_MM * mark.share) / 100;
  paint(pen, look.form, symbol, onScreen(mark.shape), size * boost);
}

// The ride and all that belongs to its trips, whichever group is open, over a faded map.
function paintChosen() {
  pen.globalAlpha = 0.7;
  pen.fillStyle = data.paper;
  pen.fillRect(0, 0, view.width, view.height);
  pen.globalAlpha = 1;
  paintStreets();
  for (const look of looks.filter((look) => look.visible).reverse()) {
    for (const mark of look.marks) {
      if (isChosen(mark.shape)) paintMark(look, mark, 2.2);
    }
  }
}

function paintStreets() {
  const boost = Math.max(0.7, Math.min(4, Math.sqrt(view.zoom * 8)));
  for (const { symbol, runs } of streets) {
    for (const run of runs) {
      if (!inSight(run)) continue;
      paint(pen, "LineString", symbol, onScreen(run), symbol.size_mm * PIXELS_PER_MM * boost);
    }
  }
}

// More would hide the map; zooming in shows the others.
const MOST_BOLD_LABELS = 10;

// Writes each label that finds room, the first ones first.
function paintLabels(labels) {
  const taken = [];
  const written = new Set();
  Object.assign(pen, { textAlign: "center", textBaseline: "middle", lineWidth: 4 });
  pen.strokeStyle = data.paper;
  pen.lineJoin = "round";
  pen.setLineDash([]);
  for (const { name, x, y, angle, room, bold } of labels) {
    if (x < 0 || y < 0 || x > view.width || y > view.height || written.has(name)) continue;
    if (bold && taken.length >= MOST_BOLD_LABELS) continue;
    pen.font = `${bold ? "600 12px" : "11px"} ${getComputedStyle(canvas).fontFamily}`;
    const { width } = pen.measureText(name);
    const gap = bold ? 7 : 24;
    const reachX = (width / 2) * Math.abs(Math.cos(angle)) + gap;
    const reachY = (width / 2) * Math.abs(Math.sin(angle)) + gap;
    const collides = (other) =>
      Math.abs(other.x - x) < other.reachX + reachX && Math.abs(other.y - y) < other.reachY + reachY;
    const isCut = x < reachX || y < reachY || x + reachX > view.width || y + reachY > view.height;
    if (width > room || (isCut && !bold) || taken.some(collides)) continue;
    taken.push({ x, y, reachX, reachY });
    if (!bold) written.add(name);
    pen.save();
    pen.translate(x, y);
    pen.rotate(angle);
    pen.fillStyle = bold ? "#1d2733" : "#4c545e";
    pen.strokeText(name, 0, 0);
    pen.fillText(name, 0, 0);
    pen.restore();
  }
}

function labelsInSight() {
  const ofShapes = visibleLooks()
    .flatMap((look) => look.marks.toReversed())
    .filter(({ shape }) => shape.label)
    .map(({ shape }) => ({
      name: shape.label,
      x: screenX((shape.left + shape.right) / 2),
      y: screenY((shape.top + shape.bottom) / 2) - 16,
      angle: 0,
      room: Infinity,
      bold: true,
    }));
  const ofStreets = streetNames.map((street) => ({
    ...street,
    x: screenX(street.x),
    y: screenY(street.y),
    room: street.metres * view.zoom * 0.6,
  }));
  return [...ofShapes, ...ofStreets];
}

function paintMap() {
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.globalAlpha = 1;
  pen.fillStyle = data.paper;
  pen.fillRect(0, 0, view.width, view.height);
  if (!shown.chosen) paintStreets();
  // Close up there is room for larger points.
  const pointBoost = Math.max(0.85, Math.min(1.8, (view.zoom * 10) ** 0.3));
  for (const look of visibleLooks().reverse()) {
    pen.globalAlpha = look.opacity;
    for (const mark of look.marks) {
      if (inSight(mark.shape)) paintMark(look, mark, look.form === "Point" ? pointBoost : 1);
    }
  }
  if (shown.chosen) paintChosen();
  pen.globalAlpha = 1;
  paintLabels(labelsInSight());
}
