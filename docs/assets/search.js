// The search page: lists the sections that hold every word of the query. It needs no server.

// Called by the index, which hooks/search.py writes.
function showSearch(entries) {
  const input = document.getElementById("mkdocs-search-query");
  const results = document.getElementById("mkdocs-search-results");
  const pageTitles = new Map(entries.map((entry) => [entry.location, entry.title]));
  const sections = entries.filter((entry) => entry.location.includes("#"));

  function result(section, word) {
    const article = document.createElement("article");
    const link = article.appendChild(document.createElement("h3")).appendChild(document.createElement("a"));
    link.href = section.location;
    link.textContent = [...new Set([pageTitles.get(section.location.split("#")[0]), section.title])].join(": ");
    const from = Math.max(0, section.text.toLowerCase().indexOf(word) - 80);
    article.appendChild(document.createElement("p")).textContent = `…${section.text.slice(from, from + 240)}…`;
    return article;
  }

  function search() {
    const words = input.value.toLowerCase().split(/\s+/).filter(Boolean);
    const holdsAll = (text) => words.length > 0 && words.every((word) => text.toLowerCase().includes(word));
    const found = sections.filter((section) => holdsAll(`${section.title} ${section.text}`));
    found.sort((a, b) => holdsAll(b.title) - holdsAll(a.title));
    results.replaceChildren(...found.map((section) => result(section, words[0])));
    if (!found.length) results.textContent = results.dataset.noResultsText;
  }

  input.value = new URLSearchParams(location.search).get("q") ?? "";
  input.addEventListener("input", search);
  search();
}

if (document.getElementById("mkdocs-search-results")) {
  document.head.appendChild(document.createElement("script")).src = "search/search_index.js";
}
