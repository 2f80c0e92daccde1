// Pointing at a block of the alluvial diagram fades all that does not touch its community.
for (const figure of document.querySelectorAll("svg")) {
  const shapes = [...figure.querySelectorAll("[data-ids]")];
  const follow = (id) => {
    for (const shape of shapes) {
      shape.classList.toggle("faded", Boolean(id) && !shape.dataset.ids.split(" ").includes(id));
    }
  };
  figure.addEventListener("pointerover", (event) => {
    follow(event.target.closest("[data-ids]")?.dataset.ids.split(" ")[0]);
  });
  figure.addEventListener("pointerleave", () => follow());
}

// Not every browser opens a closed section when a link leads into it.
for (const link of document.querySelectorAll('a[href^="#task-"]')) {
  link.addEventListener("click", () => {
    document.querySelector(link.hash).closest("details").open = true;
  });
}
