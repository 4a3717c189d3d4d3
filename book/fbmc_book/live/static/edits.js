// A reader's edits, kept in their browser with the book's code that each one started from.

// A heading is an address that stays, while a cell's number on the page may change.
function keyOf(cell) {
  const section = cell.closest("section") ?? document.body;
  const place = [...section.querySelectorAll(".tag_live")].indexOf(cell);
  return `fbmc-live ${location.pathname} ${section.id} ${place}`;
}

export function loadEdit(cell) {
  try {
    return JSON.parse(localStorage.getItem(keyOf(cell)));
  } catch {
    return null;
  }
}

// Returns whether the browser allows it.
export function saveEdit(cell, original, code) {
  try {
    if (code === original) localStorage.removeItem(keyOf(cell));
    else localStorage.setItem(keyOf(cell), JSON.stringify({ original, code }));
    return true;
  } catch {
    return false;
  }
}
