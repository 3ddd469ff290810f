"use strict";

const SMALLEST_SCALE = 0.72;

// An explorer's frames are listed with its last control changing fastest.
function connectExplorer(explorer) {
  const frames = JSON.parse(explorer.dataset.frames);
  const inputs = [...explorer.querySelectorAll("input, select")];
  const texts = inputs.map((input) => JSON.parse(input.dataset.texts));
  const positions = () => inputs.map((input) => Number(input.value));
  const frameAt = (at) => frames[at.reduce((index, i, n) => index * texts[n].length + i, 0)];
  const fetched = new Map();

  function show() {
    const [source, readout] = frameAt(positions());
    explorer.querySelector("img").src = source;
    const line = explorer.querySelector(".explorer-readout");
    window.MathJax?.typesetClear?.([line]);
    line.innerHTML = readout; // the build has escaped it
    if (line.querySelector(".math")) window.MathJax?.typesetPromise?.([line]).then(markWideContent);
    inputs.forEach((input, n) => {
      if (input.type !== "range") return;
      input.setAttribute("aria-valuetext", texts[n][input.value]);
      input.nextElementSibling.textContent = texts[n][input.value];
    });
  }

  // Only the frames that the control in hand can reach are fetched, and only once it is touched.
  function fetchAlong(n) {
    texts[n].forEach((_, i) => {
      const [source] = frameAt(positions().map((at, m) => (m === n ? i : at)));
      if (!fetched.has(source)) fetched.set(source, Object.assign(new Image(), { src: source }));
    });
  }

  inputs.forEach((input, n) => {
    input.addEventListener("input", show);
    input.addEventListener("focus", () => fetchAlong(n));
    input.addEventListener("pointerdown", () => fetchAlong(n));
  });
  show();
}

// A displayed formula that is too wide is set smaller, down to a size that can still be read.
function fitFormulas(article) {
  const formulas = [...article.querySelectorAll("div.math mjx-math")];
  for (const formula of formulas) {
    formula.style.fontSize = "";
    formula.parentElement.classList.remove("wide");
  }
  const scales = formulas.map((f) => (f.parentElement.clientWidth - 4) / f.offsetWidth);
  formulas.forEach((formula, i) => {
    if (!(scales[i] > 0 && scales[i] < 1)) return;
    formula.style.fontSize = `${Math.max(scales[i], SMALLEST_SCALE)}em`;
    formula.parentElement.classList.toggle("wide", scales[i] < SMALLEST_SCALE);
  });
}

// What is still wider than the page scrolls by itself, and the keyboard must be able to reach it.
function markWideContent() {
  const article = document.querySelector("article.bd-article");
  if (!article) return;
  fitFormulas(article);
  for (const formula of article.querySelectorAll("span.math")) {
    const line = formula.closest("p, li, dd, td, th, figcaption, .coursekit-verdict") ?? article;
    const width = formula.querySelector("mjx-math")?.getBoundingClientRect().width ?? 0;
    formula.classList.toggle("wide", width > line.clientWidth);
  }
  const boxes = ".math, mjx-container, pre, .output, .highlight, .pst-scrollable-table-container";
  for (const box of article.querySelectorAll(boxes)) {
    if (box.scrollWidth > box.clientWidth && box.clientWidth > 0) box.tabIndex = 0;
  }
}

document.querySelectorAll(".explorer").forEach(connectExplorer);
window.addEventListener("load", async () => {
  await window.MathJax?.startup?.promise;
  markWideContent();
  let pending;
  const markSoon = () => {
    cancelAnimationFrame(pending);
    pending = requestAnimationFrame(markWideContent);
  };
  window.addEventListener("resize", markSoon);
  document.addEventListener("toggle", markSoon, true);
});
