// Each table of results gets a button that copies it as LaTeX, and shows what was copied.
const GREEK = { α: "alpha", β: "beta", γ: "gamma", δ: "delta", ε: "epsilon", θ: "theta", λ: "lambda", μ: "mu",
  π: "pi", ρ: "rho", σ: "sigma", τ: "tau", φ: "phi", χ: "chi", ψ: "psi", Δ: "Delta", Σ: "Sigma",
  "±": "pm", "×": "times", "≤": "le", "≥": "ge", "∞": "infty", "→": "to", "√": "surd", "·": "cdot" };
const OTHERS = { "−": "$-$", "–": "--", "<": "$<$", ">": "$>$", "|": "$|$", "′": "$'$",
  "\\": "\\textbackslash{}", "^": "\\^{}", "~": "\\~{}" };

const asLatex = (text) => [...text.trim()].map((sign) => {
  if (sign in GREEK) return `$\\${GREEK[sign]}$`;
  if ("&%$#_{}".includes(sign)) return `\\${sign}`;
  if (/[⁰¹²³⁴-⁹ⁿ]/.test(sign)) return `$^{${sign.normalize("NFKC")}}$`;
  if (/[₀-ₜᵢⱼᵣ]/.test(sign)) return `$_{${sign.normalize("NFKC")}}$`;
  return OTHERS[sign] ?? sign;
}).join("").replaceAll("$$", "");

function tabular(table) {
  const line = (row) => [...row.cells].map((cell) => asLatex(cell.textContent) + " &".repeat(cell.colSpan - 1));
  const lines = (section) => [...section.rows].map((row) => `{}${line(row).join(" & ")} \\\\`.replace(/^{}(?![[*])/, ""));
  const columns = [...table.tBodies[0].rows[0].cells].map((cell) => (cell.matches(".number, .dataframe td") ? "r" : "l"));
  const parts = [`\\begin{tabular}{${columns.join("")}}`, ...(table.tHead ? lines(table.tHead) : []), "\\hline"];
  return [...parts, ...lines(table.tBodies[0]), "\\end{tabular}"].join("\n");
}

for (const table of document.querySelectorAll(".lesson .scroll table:has(tbody tr):not(.parameters *, :has([rowspan]))")) {
  const box = table.closest(".scroll");
  box.insertAdjacentHTML("beforebegin", '<p class="tools"><button type="button">Copy as LaTeX</button></p>');
  const tools = box.previousElementSibling;
  tools.firstChild.addEventListener("click", async ({ target: button }) => {
    try {
      await navigator.clipboard.writeText(tabular(table));
      button.textContent = "Copied";
    } catch {
      tools.replaceWith(Object.assign(document.createElement("pre"), { className: "command", textContent: tabular(table) }));
    }
  });
}
