// Uses a report as a reader would, and writes what it saw into the page's title.
{
  const table = document.getElementById("summary");
  const column = [...table.tHead.rows[0].cells].findIndex((cell) => cell.textContent === "coverage");
  const shown = () => [...table.tBodies[0].rows].filter((row) => row.offsetHeight > 0);
  const coverages = () => shown().map((row) => parseFloat(row.cells[column].dataset.value)).filter(isFinite);
  const sort = () => (table.tHead.rows[0].cells[column].querySelector("button").click(), coverages());
  const filter = (text) => {
    Object.assign(document.getElementById("filter"), { value: text }).dispatchEvent(new Event("input"));
    return shown().length;
  };

  const faults = [];
  document.querySelectorAll("body > svg").forEach((svg) => (svg.style.maxWidth = "100%"));
  const touch = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1 && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 2.5;
  for (const width of [1300, 360]) {
    document.documentElement.style.width = `${width}px`;
    if (document.body.scrollWidth > width) faults.push(`the page is wider than ${width}`);
    for (const svg of document.querySelectorAll("svg.panel, body > svg")) {
      const frame = svg.getBoundingClientRect();
      const texts = [...svg.querySelectorAll("text")].filter((text) => text.textContent).map((text) => [text.textContent, text.getBoundingClientRect()]);
      texts.forEach(([text, box], index) => {
        if (box.left < frame.left - 1 || box.right > frame.right + 1 || box.top < frame.top - 1 || box.bottom > frame.bottom + 1) faults.push(`${text} is cut off`);
        texts.slice(0, index).filter(([, other]) => touch(box, other)).forEach(([other]) => faults.push(`${text} overlaps ${other}`));
      });
    }
    document.querySelectorAll("body > svg").forEach((svg) => svg.remove());
  }
  const seen = { ascending: sort(), descending: sort(), filtered: ["ols", "ols gamma=10", "T>4", ""].map(filter), faults, injected: document.querySelectorAll("b, i").length };
  document.title = encodeURIComponent(JSON.stringify(seen));
}
