// Moving about in the diagram of a dated plan.
const scroller = document.querySelector("#circulation .scroll");

// What was in the middle of the view stays there.
function zoomTo(zoom) {
  const middle = scroller && (scroller.scrollLeft + scroller.clientWidth / 2) / scroller.scrollWidth;
  const select = byId("zoom");
  select.value = zoom;
  byId("circulation").style.setProperty("--zoom", zoom);
  byId("circulation").classList.toggle("zoomed", select.selectedIndex > 0);
  byId("circulation").classList.toggle("far", "far" in select.selectedOptions[0].dataset);
  if (scroller && dates.size) scroller.scrollLeft = middle * scroller.scrollWidth - scroller.clientWidth / 2;
}

// Comes no further out than one day to the view.
function closeUp() {
  const oneDay = byId("zoom").querySelector('[data-days="1"]');
  if (oneDay && oneDay.index > byId("zoom").selectedIndex) zoomTo(oneDay.value);
}

function showDate(day) {
  const heading = scroller?.querySelector(`[data-date="${Math.max(day, 0)}"]`);
  if (!heading) return;
  closeUp();
  const names = scroller.querySelector(".unit");
  scroller.scrollLeft += heading.getBoundingClientRect().left - names.getBoundingClientRect().right;
}

const rowOfUnit = (id) => all("#circulation .unit bdi").find((name) => name.textContent === id)?.closest("tr");

for (const heading of all("#circulation [data-date]")) heading.onclick = () => showDate(heading.dataset.date);
