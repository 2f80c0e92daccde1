// The run, as explorer.py packs it. A node is its position in `names`, a task its position in
// `tasks`, and a community its tracked id. A task lists its nodes from the strongest down.
class Family {
  static async unpack(packed) {
    const text = atob(packed);
    const bytes = new Uint8Array(text.length);
    for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
    return Object.assign(new Family(), await new Response(stream).json());
  }

  colour(id) {
    return this.colours[id] ?? this.colours.grey;
  }

  title(id) {
    return this.communityNames[id] ?? `#${id}`;
  }

  // Each node's community in a task, or -1.
  held(task) {
    const { nodes, ids } = this.tasks[task];
    const held = new Int32Array(this.names.length).fill(-1);
    nodes.forEach((node, at) => (held[node] = ids[at]));
    return held;
  }

  // Each community's members in a task.
  communities(task) {
    const { nodes, ids } = this.tasks[task];
    const members = new Map();
    ids.forEach((id, at) => (members.get(id) ?? members.set(id, []).get(id)).push(nodes[at]));
    return members;
  }

  // For each task, a node's community and stability, or null if it is absent.
  path(node) {
    return this.tasks.map(({ nodes, ids, stability }) => {
      const at = nodes.indexOf(node);
      return at < 0 ? null : { id: ids[at], stability: stability[at] < 0 ? null : stability[at] / 100 };
    });
  }

  // How many members a community has in each task.
  sizes(id) {
    return this.tasks.map(({ ids }) => ids.reduce((sum, each) => sum + (each === id), 0));
  }

  // A community's members in task `here` that it lacks in `there`, by their community there.
  strays(id, here, there) {
    const [held, groups] = [this.held(there), new Map()];
    for (const node of this.communities(here).get(id) ?? []) {
      const other = held[node];
      if (other !== id) (groups.get(other) ?? groups.set(other, []).get(other)).push(node);
    }
    return [...groups].sort((one, other) => other[1].length - one[1].length);
  }

  // The nodes whose community is not the one that they had in the task before.
  movers(task) {
    const { nodes, ids, previous } = this.tasks[task];
    if (previous === null) return [];
    const held = this.held(previous);
    return nodes.filter((node, at) => held[node] >= 0 && held[node] !== ids[at]);
  }

  // Whole names first, then those that start with the text, then those that hold it.
  find(text) {
    const fold = (name) => name.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
    this.folded ??= this.names.map(fold);
    this.known ??= new Set(this.tasks.flatMap(({ ids }) => [...new Set(ids)]));
    const [wanted, tiers] = [fold(text).trim(), [[], [], [], []]];
    if (!wanted) return [];
    const rank = (name, folded) =>
      name === text ? 0 : folded.trim() === wanted ? 1 : folded.startsWith(wanted) ? 2 : 3;
    this.folded.forEach((folded, node) => {
      if (folded.includes(wanted)) tiers[rank(this.names[node], folded)].push({ node });
    });
    for (const [id, name] of Object.entries(this.communityNames)) {
      if (fold(name).includes(wanted)) tiers[rank(name, fold(name))].push({ id: Number(id) });
    }
    const id = Number(wanted.match(/^#?(\d+)$/)?.[1]);
    if (this.known.has(id)) tiers[1].push({ id });
    return tiers.flat();
  }
}

// An element. Text among its children stays text, whatever it holds.
function make(tag, attributes = {}, ...children) {
  const element = /^(circle|g|path|text|title)$/.test(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.flat().filter((child) => child !== null && child !== false));
  return element;
}

const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
