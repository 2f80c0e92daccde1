// One state, a task and perhaps a node or a community, which the controls change and the views show.
async function explore() {
  const byId = (id) => document.getElementById(id);
  const family = await Family.unpack(byId("packed").content.textContent);
  const [network, panel] = [new Network(family, byId("network")), new Panel(family, byId("panel"))];
  const diagram = document.querySelector("#across svg");
  const views = [network, panel, ...(diagram ? [new Alluvial(family, diagram)] : [])];
  const [slider, search, matches] = ["slider", "search", "matches"].map(byId);
  const state = { task: 0, node: null, id: null };

  function show(changes) {
    Object.assign(state, changes);
    if (state.node !== null) state.id = family.path(state.node)[state.task]?.id ?? null;
    slider.value = state.task;
    slider.ariaValueText = byId("task-name").textContent = family.tasks[state.task].name;
    for (const view of views) view.show(state);
  }

  // Goes to the nearest task that has the node or the community.
  function choose({ node = null, id = null, task = state.task }) {
    const presence = node !== null ? family.path(node) : family.sizes(id);
    const tasks = [...presence.keys()].filter((at) => presence[at]);
    tasks.sort((one, other) => Math.abs(one - task) - Math.abs(other - task));
    matches.replaceChildren();
    show({ node, id, task: tasks[0] ?? task });
    byId("panel").scrollTop = 0;
  }

  document.addEventListener("click", ({ target }) => {
    const { dataset } = target.closest("[data-node], [data-id], [data-task], [data-clear], [data-zoom]") ?? {};
    const numbers = Object.fromEntries(Object.entries({ ...dataset }).map(([key, text]) => [key, Number(text)]));
    if ("node" in numbers || "id" in numbers) {
      choose(numbers);
      if (!target.closest("#explore, #across figure")) byId("explore").scrollIntoView();
    } else if ("task" in numbers) show({ task: numbers.task });
    else if ("zoom" in numbers) network.zoomBy(numbers.zoom);
    else if ("clear" in numbers || target === network.svg) show({ node: null, id: null });
    else if (target.isConnected && !target.closest(".search")) matches.replaceChildren();
  });

  search.addEventListener("input", () => {
    const found = family.find(search.value);
    const row = ({ node, id }) => make("li", {}, node === undefined ? panel.chip(id) : panel.name(node));
    matches.replaceChildren();
    panel.some(matches, found, row, 8);
    if (search.value.trim() && !found.length) matches.append(make("li", { class: "none" }, "Nothing here has that name."));
  });
  search.parentElement.addEventListener("keydown", (event) => {
    const stops = [search, ...matches.querySelectorAll("button")];
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step) {
      event.preventDefault();
      stops[stops.indexOf(event.target) + step]?.focus();
    } else if (event.key === "Escape") matches.replaceChildren();
    else if (event.key === "Enter" && event.target === search) {
      const [best] = family.find(search.value);
      if (best) choose(best);
    }
  });

  let playing = null;
  function play(on) {
    clearInterval(playing);
    playing = on && setInterval(() => {
      show({ task: (state.task + 1) % family.tasks.length });
      if (state.task === family.tasks.length - 1) play(false);
    }, 900);
    byId("play").textContent = on ? "Pause" : "Play";
  }
  byId("play").addEventListener("click", () => play(!playing));
  slider.addEventListener("input", () => {
    play(false);
    show({ task: slider.valueAsNumber });
  });

  show({});
  search.disabled = false;
  byId("explore").classList.remove("loading");
}

explore();

// Not every browser opens a closed section when a link leads into it.
for (const link of document.querySelectorAll('a[href^="#task-"]')) {
  link.addEventListener("click", () => {
    document.querySelector(link.hash).closest("details").open = true;
  });
}
