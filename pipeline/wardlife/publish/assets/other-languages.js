// A link to the page in another language keeps the view. The address changes without an event, so each link takes it
// just before it can be followed or copied.

for (const link of document.querySelectorAll("a[hreflang]")) {
  for (const kind of ["pointerenter", "pointerdown", "focus", "click"]) {
    link.addEventListener(kind, () => {
      link.hash = location.hash;
    });
  }
}
