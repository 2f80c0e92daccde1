// The panel beside the picture: a task's communities, one node, or one community. Its buttons only
// say, in their data attributes, what they lead to.
class Panel {
  constructor(family, element) {
    Object.assign(this, { family, element });
  }

  show(state) {
    const back = make("button", { class: "back", "data-clear": "" }, "‹ All communities");
    const parts =
      state.node !== null ? [back, ...this.node(state)]
      : state.id !== null ? [back, ...this.community(state)]
      : this.overview(state);
    this.element.replaceChildren(...parts.filter(Boolean));
  }

  overview({ task }) {
    const { family } = this;
    const communities = [...family.communities(task)].sort((one, other) => other[1].length - one[1].length);
    const { previous } = family.tasks[task];
    const row = ([id, members]) =>
      make("li", {}, this.chip(id), make("span", { class: "count" }, members.length.toLocaleString("en")),
        make("span", { class: "few" }, members.slice(0, 4).map((node) => family.names[node]).join(", ")));
    return [
      make("h3", {}, counted(communities.length, "community").replace(/ys$/, "ies")),
      previous !== null && make("p", {}, `${counted(family.movers(task).length, "node")} changed community since ${family.tasks[previous].name}.`),
      this.some(make("ul", { class: "rows" }), communities, row, innerWidth < 800 ? 8 : 60),
    ];
  }

  node({ task, node }) {
    const { family } = this;
    const path = family.path(node);
    const present = path.filter(Boolean);
    const measured = present.some((step) => step.stability !== null);
    const changes = path.filter((step, at) => {
      const before = path[family.tasks[at].previous];
      return step && before && step.id !== before.id;
    });
    const cell = (...children) => make("td", { class: "name" }, ...children);
    const rows = path.map((step, at) =>
      make("tr", { class: at === task ? "current" : "" },
        cell(make("button", { "data-task": at }, family.tasks[at].name)),
        cell(step ? this.chip(step.id, at) : "absent"),
        measured && make("td", {}, step?.stability?.toFixed(2) ?? "")));
    const titles = ["Task", "Community"].map((title) => make("th", { class: "name" }, title));
    return [
      make("h3", {}, family.names[node]),
      path.length > 1 && make("p", {},
        `In ${present.length} of ${path.length} tasks. `,
        changes.length ? `It changes community ${counted(changes.length, "time")}. ` : "",
        make("a", { href: "#across" }, "See its path")),
      make("table", {}, make("thead", {}, make("tr", {}, titles, measured && make("th", {}, "Stability"))), make("tbody", {}, rows)),
    ];
  }

  community({ task, id }) {
    const { family } = this;
    const [members, sizes] = [family.communities(task).get(id) ?? [], family.sizes(id)];
    const { name, previous } = family.tasks[task];
    const largest = sizes.reduce((most, size) => Math.max(most, size), 1);
    const bars = sizes.map((size, at) => {
      const label = `${family.tasks[at].name}: ${counted(size, "node")}`;
      const style = `--height:${(100 * size) / largest}%;--colour:${family.colour(id)}`;
      return make("button", { "data-task": at, title: label, "aria-label": label, tabindex: -1, style, class: at === task ? "current" : "" });
    });
    const change = (verb, groups, towards, outside) => {
      const total = groups.reduce((sum, [, nodes]) => sum + nodes.length, 0);
      const row = ([other, nodes]) =>
        make("li", {}, other < 0 ? outside : [`${towards} `, this.chip(other, verb === "joined" ? previous : task)], " ", this.names(nodes, 8));
      return make("div", { class: verb }, make("h4", {}, `${total.toLocaleString("en")} ${verb} since ${family.tasks[previous].name}`), this.some(make("ul"), groups, row, 5));
    };
    return [
      make("h3", {}, this.chip(id)),
      make("p", {}, members.length ? `${counted(members.length, "node")} in ${name}${family.whole ? "" : ", of those that this page holds"}.` : `Not in ${name}.`),
      sizes.length > 1 && make("div", { class: "sizes" }, bars),
      members.length && make("div", { class: "members" }, make("h4", {}, "Members, the strongest first"), this.names(members, 24)),
      previous !== null && change("joined", family.strays(id, task, previous), "from", "new to the graph"),
      previous !== null && change("left", family.strays(id, previous, task), "to", "gone from the graph"),
    ];
  }

  chip(id, task) {
    const when = task === undefined ? {} : { "data-task": task };
    const style = `--colour:${this.family.colour(id)}`;
    return make("button", { class: "chip", style, "data-id": id, ...when }, this.family.title(id));
  }

  name(node) {
    return make("button", { class: "node", "data-node": node }, make("bdi", {}, this.family.names[node]));
  }

  names(nodes, most) {
    return this.some(make("span", { class: "names" }), nodes, (node) => this.name(node), most);
  }

  // The first items, and a button that adds more.
  some(parent, items, draw, most) {
    parent.append(...items.slice(0, most).map(draw));
    if (items.length > most) {
      const more = make("button", { class: "more" }, `${(items.length - most).toLocaleString("en")} more`);
      more.addEventListener("click", () => {
        more.remove();
        this.some(parent, items.slice(most), draw, Math.min(8 * most, 2000));
      });
      parent.append(more);
    }
    return parent;
  }
}
