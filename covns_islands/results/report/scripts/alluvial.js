// The alluvial diagram. A shape lists its communities in data-ids, and a block has its task too.
class Alluvial {
  constructor(family, svg) {
    Object.assign(this, { family, shapes: [...svg.querySelectorAll("[data-ids]")], id: null });
    this.blocks = new Map();
    for (const block of svg.querySelectorAll("[data-task]")) {
      this.blocks.set(`${block.dataset.task} ${block.dataset.ids}`, block);
      if (Number(block.dataset.ids) !== family.pooled) block.dataset.id = block.dataset.ids;
    }
    this.trail = svg.appendChild(make("g", { class: "trail" }));
    svg.addEventListener("pointerover", (event) => {
      this.follow(event.target.closest("[data-ids]")?.dataset.ids.split(" ")[0] ?? this.id);
    });
    svg.addEventListener("pointerleave", () => this.follow(this.id));
  }

  show({ node, id }) {
    this.id = node === null ? id : null;
    this.follow(this.id);
    this.trail.replaceChildren(...(node === null ? [] : this.path(node)));
  }

  // Fades all that does not touch a community.
  follow(id) {
    for (const shape of this.shapes) {
      shape.classList.toggle("faded", id !== null && !shape.dataset.ids.split(" ").includes(`${id}`));
    }
  }

  // A line through the node's blocks, dashed where it skips a task that lacks it.
  path(node) {
    const [lines, dots] = [[], []];
    let [last, skipped] = [null, false];
    this.family.path(node).forEach((step, task) => {
      if (this.family.tasks[task].previous === null) last = null;
      skipped ||= !step;
      const block = step && (this.blocks.get(`${task} ${step.id}`) ?? this.blocks.get(`${task} ${this.family.pooled}`));
      if (!block) return;
      const box = block.getBBox();
      const [x, y] = [box.x + box.width / 2, box.y + box.height / 2];
      if (last) {
        const middle = (last.x + x) / 2;
        const d = `M${last.x} ${last.y}C${middle} ${last.y} ${middle} ${y} ${x} ${y}`;
        lines.push(make("path", { d, class: "halo" }), make("path", { d, class: skipped ? "skipped" : "" }));
      }
      dots.push(make("circle", { cx: x, cy: y, r: 3 }));
      [last, skipped] = [{ x, y }, false];
    });
    const name = last && make("text", { x: dots[0].cx.baseVal.value - 3, y: Math.max(dots[0].cy.baseVal.value - 10, 6) }, this.family.names[node].slice(0, 40));
    return [...lines, ...dots, ...(name ? [name] : [])];
  }
}
