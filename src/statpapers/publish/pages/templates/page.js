// A box that scrolls says so, and is a stop for the Tab key only while it scrolls.
const watcher = new ResizeObserver((entries) => {
  for (const { target: box } of entries) {
    const scrolls = box.scrollWidth > box.clientWidth + 1;
    const cue = box.nextElementSibling?.matches(".more") ? box.nextElementSibling : null;
    box.tabIndex = scrolls ? 0 : -1;
    if (scrolls && !cue) box.insertAdjacentHTML("afterend", '<p class="more">Scroll sideways for more →</p>');
    if (!scrolls) cue?.remove();
  }
});
for (const box of document.querySelectorAll(".scroll, div.math, pre")) watcher.observe(box);

for (const slider of document.querySelectorAll(".slider")) {
  const input = slider.querySelector("input");
  const frames = slider.querySelectorAll(".frame");
  const show = () => {
    frames.forEach((frame, at) => frame.classList.toggle("away", at !== input.valueAsNumber));
    input.setAttribute("aria-valuetext", frames[input.valueAsNumber].dataset.value);
  };
  input.addEventListener("input", show);
  input.closest("label").hidden = false;
  show();
}

for (const menus of document.querySelectorAll(".menus")) {
  const { pieces, analyses } = JSON.parse(menus.querySelector("script").textContent);
  const picks = [...menus.querySelectorAll("select")];
  menus.addEventListener("change", () => {
    const shown = analyses[picks.map((pick) => pick.selectedIndex).join()];
    menus.querySelector(".picked").innerHTML = shown.map((piece) => pieces[piece]).join("");
  });
  menus.querySelector(".picks").hidden = false;
}

// A tap shows a figure at a size at which its labels can be read.
for (const figure of document.querySelectorAll(".lesson img")) {
  const button = Object.assign(document.createElement("button"), { type: "button", className: "zoom", title: "Enlarge" });
  figure.replaceWith(button);
  button.append(figure);
  button.addEventListener("click", () => {
    const box = document.body.appendChild(document.createElement("dialog"));
    box.setAttribute("aria-label", figure.alt);
    box.innerHTML = '<button type="button">Close</button>';
    box.append(figure.cloneNode());
    box.addEventListener("click", () => box.close());
    box.addEventListener("close", () => box.remove());
    box.showModal();
  });
}

function openEvidence() {
  const finding = location.hash.startsWith("#finding-") && document.getElementById(location.hash.slice(1));
  if (finding) finding.querySelector("details").open = true;
}
addEventListener("hashchange", openEvidence);
openEvidence();

addEventListener("beforeprint", () => {
  const closed = document.querySelectorAll("details:not([open], .code)");
  closed.forEach((fold) => (fold.open = true));
  addEventListener("afterprint", () => closed.forEach((fold) => (fold.open = false)), { once: true });
});
