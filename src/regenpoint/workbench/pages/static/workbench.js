// What only the browser can do: dropped files, shortcuts, and pictures at full size.

// The cookie has taken the token's place, so the token need not stay in the history.
if (location.search) history.replaceState(null, "", location.pathname);

function refuse(message) {
  const actions = [{ label: "OK", color: "white" }];
  Quasar.Notify.create({ type: "negative", message, multiLine: true, timeout: 0, actions });
}

async function upload(file) {
  if (!file) return;
  try {
    const address = "/upload?name=" + encodeURIComponent(file.name);
    const response = await fetch(address, { method: "POST", body: file });
    if (!response.ok) return refuse(await response.text());
    const { page, problem } = await response.json();
    if (page) location.assign(page);
    else if (problem) refuse(problem);
  } catch {
    refuse("The file could not be sent. It may have 32 MiB at most, and the workbench must be running.");
  }
}

const carriesFiles = (event) => event.dataTransfer.types.includes("Files");
const showDrop = (shown) => document.body.classList.toggle("dropping", shown);

addEventListener("change", ({ target }) => {
  if (target.type === "file") upload(target.files[0]).then(() => (target.value = ""));
});
addEventListener("dragleave", (event) => event.relatedTarget || showDrop(false));
for (const name of ["dragover", "drop"]) {
  const take = (event) => {
    if (!carriesFiles(event)) return;
    event.preventDefault();
    event.stopPropagation();
    showDrop(name === "dragover");
    if (name === "drop") upload(event.dataTransfer.files[0]);
  };
  addEventListener(name, take, true);
}

addEventListener(
  "keydown",
  (event) => {
    if (!(event.ctrlKey || event.metaKey) || event.altKey) return;
    const keys = { s: "save", z: event.shiftKey ? "redo" : "undo", y: "redo" };
    const action = keys[event.key.toLowerCase()];
    const isInField = event.target.tagName === "INPUT";
    if (!action || (isInField && action !== "save")) return;
    event.preventDefault();
    event.stopPropagation();
    if (isInField) event.target.blur(); // so that what was typed is saved too
    setTimeout(() => emitEvent(action), 50);
  },
  true,
);

addEventListener("click", ({ target }) => {
  if (!target.matches("img.picture")) return;
  const viewer = Object.assign(document.createElement("dialog"), { className: "viewer" });
  viewer.append(Object.assign(new Image(), { src: target.src, alt: target.alt }));
  viewer.onclick = viewer.onclose = () => viewer.remove();
  document.body.append(viewer);
  viewer.showModal();
});
