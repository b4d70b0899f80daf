const search = document.querySelector("search");
const entries = JSON.parse(search.querySelector("script").textContent);
const bare = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const MOST = 30;

search.querySelector("input").addEventListener("input", ({ target }) => {
  const words = bare(target.value).split(/\s+/).filter(Boolean);
  const found = words.length ? entries.filter((entry) => words.every((word) => bare(entry.text + " " + entry.more).includes(word))) : [];
  search.querySelector("ul").replaceChildren(...found.slice(0, MOST).map((entry) => {
    const item = document.createElement("li");
    item.append(Object.assign(document.createElement("a"), { href: entry.href, textContent: entry.text }), ` · ${entry.where}`);
    return item;
  }));
  const count = found.length > MOST ? `The first ${MOST} of ${found.length} matches` : `Matches: ${found.length}`;
  search.querySelector("output").textContent = words.length ? count : "";
});
search.hidden = false;
