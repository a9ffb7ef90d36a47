// Looks at a rendered report, and leaves what it found in the title.
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const box = (element) => element.getBoundingClientRect();
const overlap = (a, b) => a.left < b.right - 1 && b.left < a.right - 1 && a.top < b.bottom - 3 && b.top < a.bottom - 3;
const faults = [];

if (all("script").length !== 1 || all("[src], [href]").length) faults.push("a script or an outside resource");
if (document.querySelector("h1 + #verdict") === null) faults.push("the verdict is not first");
if (document.documentElement.scrollWidth > innerWidth) faults.push("the page scrolls sideways");
if (/NaN/.test(document.body.innerText)) faults.push("NaN");
for (const svg of all("svg")) {
  const [frame, texts] = [box(svg), all("text", svg).filter((text) => text.textContent.trim())];
  if (!all("circle, rect[opacity='0.7']", svg).length) faults.push("an empty plot");
  texts.forEach((text, index) => {
    const own = box(text);
    if (own.left < frame.left - 1 || own.right > frame.right + 1 || own.top < frame.top - 1 || own.bottom > frame.bottom + 1) {
      faults.push(`cut off: ${text.textContent}`);
    }
    if (texts.slice(index + 1).some((other) => overlap(own, box(other)))) faults.push(`covered: ${text.textContent}`);
  });
}
document.title = [`${all("svg").length} plots`, ...faults].join("; ");
