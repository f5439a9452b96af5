// Moving and zooming the map, by mouse, touch and keys.

const SETTLE_MS = 120;
const CLICK_SLACK_PX = 5;
const [LEAST_ZOOM, MOST_ZOOM] = [1e-4, 5];

// While the map moves, its last picture is stretched; painting anew waits until it rests.
const picture = { canvas: document.createElement("canvas"), view: null, timer: null };

function redraw() {
  clearTimeout(picture.timer);
  picture.view = null;
  paintMap();
  showScale();
}

function moveView(change) {
  if (!picture.view) {
    picture.view = { ...view };
    Object.assign(picture.canvas, { width: canvas.width, height: canvas.height });
    picture.canvas.getContext("2d").drawImage(canvas, 0, 0);
  }
  Object.assign(view, change);
  const stretch = view.zoom / picture.view.zoom;
  const [width, height] = [view.width * stretch, view.height * stretch];
  pen.fillStyle = data.paper;
  pen.fillRect(0, 0, view.width, view.height);
  const [left, top] = [screenX(picture.view.x) - width / 2, screenY(picture.view.y) - height / 2];
  pen.drawImage(picture.canvas, left, top, width, height);
  showScale();
  clearTimeout(picture.timer);
  picture.timer = setTimeout(redraw, SETTLE_MS);
}

const planeAt = (x, y) => [
  view.x + (x - view.width / 2) / view.zoom,
  view.y + (y - view.height / 2) / view.zoom,
];
const pan = (dx, dy) => moveView({ x: view.x - dx / view.zoom, y: view.y - dy / view.zoom });

function zoomBy(factor, atX = view.width / 2, atY = view.height / 2) {
  const zoom = Math.max(LEAST_ZOOM, Math.min(MOST_ZOOM, view.zoom * factor));
  const [x, y] = planeAt(atX, atY);
  const kept = view.zoom / zoom;
  moveView({ zoom, x: x + (view.x - x) * kept, y: y + (view.y - y) * kept });
}

function fit({ left, top, right, bottom }, margin = 1) {
  const zoom = Math.min(view.width / (right - left), view.height / (bottom - top)) / margin;
  Object.assign(view, { x: (left + right) / 2, y: (top + bottom) / 2, zoom: Math.min(zoom, 1) });
  redraw();
}

function showScale() {
  const metresPerPixel = metresPerUnit(view.y) / view.zoom;
  const most = 130 * metresPerPixel;
  const power = 10 ** Math.floor(Math.log10(most));
  const metres = power * [5, 2, 1].find((times) => times * power <= most);
  const bar = document.getElementById("scale");
  bar.style.width = `${metres / metresPerPixel}px`;
  bar.textContent = metres < 1000 ? `${metres} m` : `${metres / 1000} km`;
}

function resize() {
  const isFirst = !view.width;
  const { clientWidth: width, clientHeight: height } = canvas;
  if (!width || !height) return;
  Object.assign(view, { width, height });
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  if (isFirst) fit(mainPart);
  else redraw();
}

function watchPointers(onClick) {
  const pointers = new Map();
  let travelled = 0;
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    travelled = pointers.size > 1 ? Infinity : 0;
  };
  canvas.onpointermove = ({ pointerId, offsetX: x, offsetY: y }) => {
    if (!pointers.has(pointerId)) return;
    const [lastX, lastY] = pointers.get(pointerId);
    const other = [...pointers].find(([id]) => id !== pointerId)?.[1];
    pointers.set(pointerId, [x, y]);
    travelled += Math.hypot(x - lastX, y - lastY);
    const reach = (fromX, fromY) => Math.max(1, Math.hypot(fromX - other[0], fromY - other[1]));
    if (other) zoomBy(reach(x, y) / reach(lastX, lastY), ...other);
    else pan(x - lastX, y - lastY);
  };
  canvas.onpointerup = (event) => {
    const isClick = pointers.delete(event.pointerId) && travelled < CLICK_SLACK_PX;
    if (isClick) onClick(...planeAt(event.offsetX, event.offsetY));
  };
  canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
}

function startViewport(onClick) {
  watchPointers(onClick);
  canvas.ondblclick = (event) => zoomBy(2, event.offsetX, event.offsetY);
  canvas.onwheel = (event) => {
    // Until the map is clicked, the wheel belongs to the page.
    if (document.activeElement !== canvas && !event.ctrlKey) return;
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    zoomBy(2 ** (-pixels / 250), event.offsetX, event.offsetY);
  };
  canvas.onkeydown = (event) => {
    const action = {
      ArrowLeft: () => pan(80, 0),
      ArrowRight: () => pan(-80, 0),
      ArrowUp: () => pan(0, 80),
      ArrowDown: () => pan(0, -80),
      "+": () => zoomBy(2),
      "=": () => zoomBy(2),
      "-": () => zoomBy(0.5),
    }[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  };
  document.getElementById("zoom-in").onclick = () => zoomBy(2);
  document.getElementById("zoom-out").onclick = () => zoomBy(0.5);
  document.getElementById("zoom-all").onclick = () => fit(wholeRun);
  new ResizeObserver(resize).observe(canvas);
}
