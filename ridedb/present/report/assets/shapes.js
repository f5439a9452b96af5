// The run's data, with its shapes unpacked onto a plane.

const data = JSON.parse(document.getElementById("data").textContent);

// Mercator, scaled to true metres at the middle of the run. y grows southwards, as on a screen.
const EARTH_RADIUS_M = 6371009;
const RADIANS = Math.PI / 180;
const middle = { lon: (data.box[0] + data.box[2]) / 2, lat: (data.box[1] + data.box[3]) / 2 };
const planeRadius = EARTH_RADIUS_M * Math.cos(middle.lat * RADIANS);
const northing = (lat) => Math.asinh(Math.tan(lat * RADIANS));
const planeX = (lon) => (lon - middle.lon) * RADIANS * planeRadius;
const planeY = (lat) => (northing(middle.lat) - northing(lat)) * planeRadius;
const metresPerUnit = (y) =>
  EARTH_RADIUS_M / Math.cosh(northing(middle.lat) - y / planeRadius) / planeRadius;

// TWKB as PostGIS writes it by default, into parts: points, lines or rings, each [x, y, x, y, ...].
function unpack(base64) {
  const bytes = atob(base64);
  let at = 2;
  const unsigned = () => {
    let number = 0;
    for (let weight = 1; ; weight *= 128) {
      const byte = bytes.charCodeAt(at++);
      number += (byte & 127) * weight;
      if (byte < 128) return number;
    }
  };
  const unzigzag = (number) => (number % 2 ? -(number + 1) / 2 : number / 2);
  const type = bytes.charCodeAt(0) & 15;
  const degrees = 10 ** -unzigzag(bytes.charCodeAt(0) >> 4);
  const parts = [];
  let lon = 0;
  let lat = 0;
  const points = (count) => {
    const part = [];
    while (count--) {
      lon += unzigzag(unsigned());
      lat += unzigzag(unsigned());
      part.push(planeX(lon * degrees), planeY(lat * degrees));
    }
    parts.push(part);
  };
  const repeated = (read) => {
    for (let count = unsigned(); count > 0; count--) read();
  };
  const line = () => points(unsigned());
  const read = [() => points(1), line, () => repeated(line)][(type - 1) % 3];
  if (type > 3) repeated(read);
  else read();
  return parts;
}

function boxed(parts) {
  const shape = { parts, left: Infinity, top: Infinity, right: -Infinity, bottom: -Infinity };
  for (const part of parts) {
    for (let at = 0; at < part.length; at += 2) {
      shape.left = Math.min(shape.left, part[at]);
      shape.right = Math.max(shape.right, part[at]);
      shape.top = Math.min(shape.top, part[at + 1]);
      shape.bottom = Math.max(shape.bottom, part[at + 1]);
    }
  }
  return shape;
}

function squaredDistance(shape, x, y) {
  let least = Infinity;
  for (const part of shape.parts) {
    for (let at = 0; at < part.length; at += 2) {
      const [toX, toY] = [x - part[at], y - part[at + 1]];
      const next = Math.min(at + 2, part.length - 2);
      const [dx, dy] = [part[next] - part[at], part[next + 1] - part[at + 1]];
      const along = Math.max(0, Math.min(1, (toX * dx + toY * dy) / (dx * dx + dy * dy) || 0));
      least = Math.min(least, (toX - along * dx) ** 2 + (toY - along * dy) ** 2);
    }
  }
  return least;
}

const [mainPart, wholeRun] = [data.box, data.wholeBox].map(([west, south, east, north]) =>
  boxed([[planeX(west), planeY(south), planeX(east), planeY(north)]]),
);
const rides = new Map(data.rides.map((ride) => [ride.id, ride]));
const trips = new Map(data.trips.map((trip) => [trip.trip, trip]));
const layers = new Map(
  data.shapes.map(([name, rows]) => [
    name,
    rows.map(([shape, ride, trip, label]) => ({ ...boxed(unpack(shape)), ride, trip, label })),
  ]),
);

// A mark is a shape with its symbol and size. Each look's are in the order of drawing.
const looks = data.looks.map((look) => ({
  ...look,
  marks: look.marks
    .map((mark, at) => mark && { shape: layers.get(look.layer)[at], level: mark[0], share: mark[1] })
    .filter(Boolean)
    .sort((a, b) => a.level - b.level || a.share - b.share),
}));

// Streets come in runs of neighbours, so that those out of sight can be skipped together.
const STREETS_IN_A_RUN = 64;
const streets = data.streets.map((symbol) => {
  const parts = unpack(symbol.shape);
  const runs = [];
  for (let at = 0; at < parts.length; at += STREETS_IN_A_RUN) {
    runs.push(boxed(parts.slice(at, at + STREETS_IN_A_RUN)));
  }
  return { symbol, runs };
});
const streetNames = data.streetNames.map(([name, shape, metres]) => {
  const [part] = unpack(shape);
  const [x, y, endX, endY] = [...part.slice(0, 2), ...part.slice(-2)];
  const angle = Math.atan((endY - y) / (endX - x)) || 0;
  return { name, metres, angle, x: (x + endX) / 2, y: (y + endY) / 2 };
});
