// Beside the map: its legend, the search, and what a click found. Users' text is never parsed.

const CLICK_REACH_PX = 8;

function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.filter((child) => child));
  return element;
}

const fill = (id, children) => document.getElementById(id).replaceChildren(...children);
const typed = (text) => make("bdi", {}, text);
const counted = (count, one, many) => `${count.toLocaleString("en")} ${count === 1 ? one : many}`;
const distance = (metres) => (metres < 1000 ? `${metres} m` : `${(metres / 1000).toFixed(1)} km`);
const duration = (seconds) => (seconds < 90 ? `${seconds} s` : `${(seconds / 60).toFixed(1)} min`);

function sample(look, symbol) {
  const swatch = make("canvas", { width: 48, height: 28 });
  const part = { Point: [12, 7], LineString: [3, 7, 21, 7] }[look.form];
  const size = look.form === "Point" ? 9 : Math.min(4, 1.4 * symbol.size_mm * PIXELS_PER_MM);
  const brush = swatch.getContext("2d");
  brush.scale(2, 2);
  paint(brush, look.form, symbol, [part ?? [3, 2, 21, 2, 21, 12, 3, 12, 3, 2]], size);
  return swatch;
}

function legendEntry(look) {
  const onchange = (event) => {
    look.visible = event.target.checked;
    redraw();
  };
  const box = make("input", { type: "checkbox", checked: look.visible, onchange });
  const lines = look.symbols.toReversed().map((symbol) => {
    const count = !look.growth && make("small", {}, symbol.count.toLocaleString("en"));
    return make("p", {}, sample(look, symbol), symbol.label, count);
  });
  const growth = look.growth && make("p", { className: "aside" }, look.growth);
  return make("div", {}, make("label", {}, box, look.title), ...lines, growth);
}

function showGroup(group) {
  shown.group = group;
  for (const button of document.getElementById("groups").children) {
    button.setAttribute("aria-pressed", button.textContent === group);
  }
  fill("legend", looks.filter((look) => look.group === group).map(legendEntry));
  choose([]);
}

function tripHeading(trip) {
  const who = trip.person && trip.person !== trip.trip && [" of ", typed(trip.person)];
  return make("h4", {}, "Trip ", typed(trip.trip), ...(who || []));
}

// What one of several runs does with a trip.
function outcomeLine({ run, served, reason, departs, delay_s }) {
  const delay = delay_s ? `${duration(delay_s)} delay` : "no delay";
  const what = reason ? `${served ? "alone" : "no ride"}, ${reason.toLowerCase()}` : `shares, ${delay}`;
  return make("p", {}, [`Run ${run}: ${what}`, departs].filter(Boolean).join(" · "));
}

function tripDetails(trip) {
  if (trip.outcomes) return make("article", {}, tripHeading(trip), ...trip.outcomes.map(outcomeLine));
  const costs = [
    trip.departs && [trip.departs, trip.arrives].filter(Boolean).join(" to "),
    trip.party > 1 && `party of ${trip.party}`,
    !trip.reason && (trip.delay_s ? `${duration(trip.delay_s)} delay` : "no delay"),
    trip.walk_m && `walks ${distance(trip.walk_m)}`,
    !trip.reason && trip.cost_percent && `${trip.cost_percent}% of the cost`,
  ];
  const moved = trip.moved && [", moved to ", trip.place ? typed(trip.place) : "another place"];
  const purpose = trip.activity ? ["For ", typed(trip.activity)] : moved && ["Destination"];
  return make(
    "article",
    {},
    tripHeading(trip),
    make("p", {}, costs.filter(Boolean).join(" · ")),
    purpose && make("p", {}, ...purpose, ...(moved || [])),
    trip.reason && make("p", {}, `${trip.ride ? "Alone" : "No ride"}: ${trip.reason.toLowerCase()}.`),
  );
}

function rideHeading(ride) {
  const isEmpty = !ride.riders && !ride.offer;
  const facts = [distance(ride.metres), isEmpty ? "nobody aboard" : counted(ride.riders, "rider", "riders")];
  const whose = ["offer", "vehicle"].flatMap((kind) => (ride[kind] ? [`, ${kind} `, typed(ride[kind])] : []));
  return [
    make("h3", {}, `${isEmpty ? "Empty drive" : "Ride"} ${ride.id}`, ...whose),
    make("p", {}, `${ride.day}, ${ride.departs} to ${ride.arrives}`),
    make("p", {}, facts.join(" · ")),
  ];
}

// A journey is a ride with its trips, or a trip that has no ride on the map.
function journeyOf({ ride, trip }) {
  return rides.get(ride ?? trips.get(trip)?.ride) ?? trips.get(trip);
}

function fitChosen() {
  const marks = looks.filter((look) => look.visible).flatMap((look) => look.marks);
  const parts = marks.flatMap(({ shape }) => (isChosen(shape) ? shape.parts : []));
  if (parts.length) fit(boxed(parts), 1.3);
}

// Shows one of the journeys found, with a way on to the next.
function choose(journeys, at = 0, zoomToIt = false) {
  const journey = journeys[at];
  if (!journey) {
    shown.chosen = null;
    const hint = `${data.hint} Drag to move the map; once clicked, scroll to zoom.`;
    fill("details", [make("p", {}, hint)]);
  } else {
    const isRide = "id" in journey;
    const aboard = new Set(isRide ? journey.trips : [journey.trip]);
    shown.chosen = { ride: isRide ? journey.id : null, trips: aboard };
    const next = () => choose(journeys, (at + 1) % journeys.length, zoomToIt);
    const more = make("button", { onclick: next }, `${at + 1} of ${journeys.length}: next`);
    fill("details", [
      ...(isRide ? rideHeading(journey) : []),
      ...[...aboard].map((trip) => tripDetails(trips.get(trip))),
      make("button", { onclick: fitChosen }, "Zoom to it"),
      ...(journeys.length > 1 ? [more] : []),
    ]);
    if (zoomToIt) return fitChosen();
  }
  if (view.width) redraw();
}

// Nearest first, and among those on one street the one on top. Traffic belongs to no ride, so the
// rides under it answer for it.
function chooseAt(x, y) {
  const reach = CLICK_REACH_PX / view.zoom;
  const pickable = (look) => look.marks.some(({ shape }) => journeyOf(shape));
  let open = visibleLooks().filter(pickable);
  if (!open.length) open = looks.filter((look) => look.layer === "rides");
  const near = open
    .flatMap((look) => look.marks.toReversed())
    .map(({ shape }) => shape)
    .filter((s) => x > s.left - reach && x < s.right + reach && y > s.top - reach && y < s.bottom + reach)
    .map((shape) => ({ shape, away: Math.sqrt(squaredDistance(shape, x, y)) }))
    .filter(({ away }) => away <= reach)
    .sort((a, b) => Math.floor((3 * a.away) / reach) - Math.floor((3 * b.away) / reach));
  choose([...new Set(near.map(({ shape }) => journeyOf(shape)).filter(Boolean))]);
}

document.getElementById("search").onsubmit = (event) => {
  event.preventDefault();
  const wanted = event.target.elements[0].value.trim();
  const matching = (fits) =>
    data.trips.filter(({ trip, person }) => fits(trip) || (person && fits(person)));
  let found = matching((name) => name === wanted);
  const ofVehicle = data.rides.filter((ride) => ride.vehicle === wanted.replace(/^vehicle /i, ""));
  if (!found.length && ofVehicle.length) return choose(ofVehicle, 0, true);
  if (wanted && !found.length) {
    found = matching((name) => name.toLowerCase().includes(wanted.toLowerCase()));
  }
  choose([...new Set(found.map(({ trip }) => journeyOf({ trip })))], 0, true);
  if (wanted && !found.length) {
    fill("details", [make("p", {}, "No trip or person on this map is called ", typed(wanted), ".")]);
  }
};

fill("groups", data.groups.map((group) => make("button", { onclick: () => showGroup(group) }, group)));
showGroup(data.openingGroup);
startViewport(chooseAt);
