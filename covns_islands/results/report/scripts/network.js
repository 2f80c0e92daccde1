// The picture of the network. A mark keeps its circle from task to task, so that the browser can
// fade its colour and size from one to the next.
class Network {
  constructor(family, svg) {
    Object.assign(this, { family, svg, circles: new Map(), marks: [], opened: null });
    this.layers = Object.fromEntries(
      ["links", "marks", "members", "labels"].map((name) => [name, make("g", { class: name })]),
    );
    svg.append(...Object.values(this.layers));
    svg.style.aspectRatio = family.size.join(" / ");
    svg.classList.toggle("smooth", family.places.length < 2000);
    this.look(0, 0, 1);
    this.followPointer();
    new ResizeObserver(() => this.label()).observe(svg);
  }

  show({ task, node, id }) {
    const { family } = this;
    const marks = family.ofNodes ? this.nodeMarks(task) : this.communityMarks(task);
    const byMark = new Map(marks.map((each) => [each.mark, each]));
    const movers = new Set(family.ofNodes ? family.movers(task) : []);
    for (const each of marks) each.dim = id !== null && each.id !== id;
    for (const [mark, circle] of this.circles) {
      if (!byMark.has(mark)) circle.setAttribute("r", 0);
    }
    for (const each of marks) {
      if (!this.circles.has(each.mark)) {
        this.circles.set(each.mark, this.layers.marks.appendChild(this.circle(each)));
      }
      const circle = this.circles.get(each.mark);
      circle.setAttribute("r", each.radius);
      circle.setAttribute("fill", family.colour(each.id));
      circle.firstChild.textContent = each.tooltip;
      circle.classList.toggle("dim", each.dim);
      circle.classList.toggle("moved", movers.has(each.node));
      circle.classList.toggle("open", !family.ofNodes && each.id === id);
    }
    this.layers.links.replaceChildren(...this.paths(family.tasks[task].links, byMark));

    const opened = (!family.ofNodes && marks.find((each) => each.id === id)) || null;
    const members = opened ? this.members(task, opened, node) : new Map();
    const chosen = (family.ofNodes ? byMark : members).get(node);
    const shrink = (opened?.radius ?? 0) / 400;
    this.layers.members.replaceChildren(
      ...(opened ? this.paths(family.tasks[task].leaderLinks, members, shrink) : []),
      ...[...members.values()].map((each) => this.circle(each)),
      ...(chosen ? [make("circle", { class: "chosen", cx: chosen.x, cy: chosen.y, r: 1.15 * chosen.radius + (opened ? 0 : 4) })] : []),
    );
    const named = opened ? [...members.values(), ...marks.filter((each) => each.dim)] : marks.filter((each) => !each.dim);
    this.marks = chosen ? [chosen, ...named] : named;
    this.chosen = chosen;
    if (opened) this.look(opened.x, opened.y, family.size[1] / (2.3 * opened.radius));
    else if (this.opened) this.look(0, 0, 1);
    else this.label();
    this.opened = opened;
  }

  nodeMarks(task) {
    const { family } = this;
    const { nodes, ids } = family.tasks[task];
    return nodes.map((node, at) => this.nodeMark(node, ids[at], ...family.places[node], family.radii[node]));
  }

  nodeMark(node, id, x, y, radius) {
    const text = this.family.names[node];
    return { mark: node, node, id, x, y, radius, text, tooltip: `${text}\nin ${this.family.title(id)}` };
  }

  communityMarks(task) {
    return this.family.tasks[task].discs.map(([mark, id, radius, size]) => {
      const [[x, y], text] = [this.family.places[mark], this.family.title(id)];
      return { mark, id, x, y, radius, text, tooltip: `${text}: ${counted(size, "node")}` };
    });
  }

  // An opened community's leading members, and the chosen node, on a spiral from the strongest out.
  members(task, disc, chosen) {
    const nodes = (this.family.communities(task).get(disc.id) ?? []).slice(0, this.family.leaders);
    if (chosen !== null && !nodes.includes(chosen)) nodes.push(chosen);
    const placed = nodes.map((node, at) => {
      const distance = 0.84 * disc.radius * Math.sqrt((at + 0.3) / nodes.length);
      const [x, y] = [disc.x + distance * Math.cos(2.4 * at), disc.y + distance * Math.sin(2.4 * at)];
      return [node, this.nodeMark(node, disc.id, x, y, disc.radius * (0.03 + 0.05 / Math.sqrt(at + 1)))];
    });
    return new Map(placed);
  }

  circle({ node, id, x, y, radius, tooltip }) {
    const subject = node === undefined ? { "data-id": id } : { "data-node": node };
    const shape = { cx: x, cy: y, r: radius, fill: this.family.colour(id) };
    return make("circle", { ...shape, ...subject }, make("title", {}, tooltip));
  }

  // One path for all the links that look alike: thousands of lines would be slow.
  paths([ones, others, widths], marks, scale = 1) {
    const { colours } = this.family;
    const alike = new Map();
    widths.forEach((width, at) => {
      const [one, other] = [marks.get(ones[at]), marks.get(others[at])];
      if (!one || !other) return;
      const colour = width < 0 ? colours.negative : one.id === other.id ? this.family.colour(one.id) : colours.grey;
      const key = [colour, width, one.dim && other.dim ? "dim" : ""].join();
      alike.set(key, `${alike.get(key) ?? ""}M${one.x} ${one.y}L${other.x} ${other.y}`);
    });
    return [...alike].map(([key, d]) => {
      const [stroke, width, kind] = key.split(",");
      const dashes = width < 0 ? 4 * scale : "none";
      return make("path", { d, stroke, class: kind, "stroke-width": Math.abs(width) * scale, "stroke-dasharray": dashes });
    });
  }

  // Names the marks in view that have room, the strongest first, so zooming in shows more.
  label() {
    const { x, y, width, height } = this.svg.viewBox.baseVal;
    const pixels = this.svg.clientWidth || 1;
    const [em, taken, texts] = [(pixels < 500 ? 10 : 11.5) * (width / pixels), [], []];
    for (const mark of this.marks) {
      if (texts.length >= (this.family.ofNodes ? pixels / 22 : 100)) break;
      if (mark.x < x || mark.x > x + width || mark.y < y || mark.y > y + height) continue;
      const text = mark.text.length > 22 ? `${mark.text.slice(0, 14)}…${mark.text.slice(-7)}` : mark.text;
      const half = 0.33 * em * (text.length + 1);
      const across = Math.min(Math.max(mark.x, x + half), x + width - half);
      const fits = mark.node === undefined || mark.radius > half;
      const down = mark.y - (fits ? 0 : mark.radius + (mark === this.chosen ? 1.1 : 0.6) * em);
      if (taken.some(([u, v, other]) => Math.abs(across - u) < half + other && Math.abs(down - v) < 1.3 * em)) continue;
      taken.push([across, down, half]);
      const kind = mark.radius > half && !mark.dim ? "upon" : mark === this.chosen ? "best" : "";
      texts.push(make("text", { x: across, y: Math.max(down, y + em / 2), class: kind }, text));
    }
    this.layers.labels.setAttribute("font-size", em);
    this.layers.labels.replaceChildren(...texts);
  }

  // Centres the view on a point, as far as the picture's edges allow when zoomed out.
  look(x, y, zoom) {
    this.zoom = Math.min(Math.max(zoom, 1), 200);
    const [width, height] = this.family.size;
    const within = (centre, side) => {
      const half = Math.min(side / 2 / this.zoom, (side / 2) * Math.max(0, 2 - this.zoom));
      return Math.min(Math.max(centre, half), side - half);
    };
    this.centre = [within(x, width), within(y, height)];
    const corner = [this.centre[0] - width / 2 / this.zoom, this.centre[1] - height / 2 / this.zoom];
    this.svg.setAttribute("viewBox", [...corner, width / this.zoom, height / this.zoom].join(" "));
    this.svg.classList.toggle("zoomed", this.zoom > 1);
    this.label();
  }

  zoomBy(factor) {
    this.look(...(this.chosen ? [this.chosen.x, this.chosen.y] : this.centre), this.zoom * factor);
  }

  // A drag pans. The wheel zooms only with Ctrl, as a pinch does, so that the page still scrolls.
  followPointer() {
    const { svg } = this;
    const at = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    let [grip, start, dragged] = [null, null, false];
    svg.addEventListener("pointerdown", (event) => ([grip, start, dragged] = [at(event), event, false]));
    svg.addEventListener("pointermove", (event) => {
      if (!grip || !event.buttons) return;
      dragged ||= Math.hypot(event.clientX - start.clientX, event.clientY - start.clientY) > 5;
      const { x, y } = at(event);
      if (dragged) this.look(this.centre[0] + grip.x - x, this.centre[1] + grip.y - y, this.zoom);
    });
    svg.addEventListener("click", (event) => dragged && event.stopImmediatePropagation(), true);
    svg.addEventListener("wheel", (event) => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      const [{ x, y }, factor] = [at(event), Math.exp(-Math.min(Math.max(event.deltaY, -30), 30) / 100)];
      this.look(x + (this.centre[0] - x) / factor, y + (this.centre[1] - y) / factor, this.zoom * factor);
    });
  }
}
