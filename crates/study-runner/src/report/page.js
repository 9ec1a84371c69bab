"use strict";
(() => {
  const table = document.getElementById("summary");
  const filter = document.getElementById("filter");
  const headings = [...table.tHead.rows[0].cells];
  const names = headings.map((heading) => heading.textContent);
  const rows = [...table.tBodies[0].rows];
  const numberIn = (cell) => parseFloat(cell.dataset.value ?? cell.textContent);

  headings.forEach((heading, column) => heading.addEventListener("click", () => {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    headings.forEach((other) => other.removeAttribute("aria-sort"));
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const collator = new Intl.Collator("en", { numeric: true });
    rows.sort((first, second) => {
      const [a, b] = [first.cells[column], second.cells[column]];
      if (!heading.classList.contains("number")) return sign * collator.compare(a.textContent, b.textContent);
      // Missing numbers go last either way.
      return isNaN(numberIn(a)) - isNaN(numberIn(b)) || sign * (numberIn(a) - numberIn(b)) || 0;
    });
    table.tBodies[0].replaceChildren(...rows);
  }));

  // A term is a comparison such as gamma=2 or coverage<0.9, or else text to look for.
  const testFor = (term) => {
    const [, name, relation, bound] = term.match(/^(\w+)([<>]=?|=)(.+)$/) ?? [];
    const column = names.indexOf(name);
    if (column < 0 || isNaN(Number(bound))) {
      return (row) => [...row.cells].some((cell) => cell.textContent.toLowerCase().includes(term.toLowerCase()));
    }
    return (row) => relation.includes("<=>"[1 + Math.sign(numberIn(row.cells[column]) - Number(bound))]);
  };
  const applyFilter = () => {
    const tests = filter.value.split(/\s+/).filter(Boolean).map(testFor);
    rows.forEach((row) => { row.hidden = !tests.every((test) => test(row)); });
    document.getElementById("shown").textContent = `${rows.filter((row) => !row.hidden).length} of ${rows.length} rows`;
  };
  filter.addEventListener("input", applyFilter);
  applyFilter();
})();
