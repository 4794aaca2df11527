// Typing the names of sections: in the table, or in the fields that Rename opens on the player.
"use strict";

const names = (() => {
  const editor = $("#name-editor");
  let typing = null; // the `input` whose text is newer than the last edit, and the `indices` of its sections
  let opened = null; // while the editor shows: its section's `index`, all `indices`, and the `count` of sections

  /** A name shows, and counts as unsaved, from its first letter on. An empty label is no name. */
  function tryName(input, indices) {
    const value = input.value.trim();
    typing = { input, indices };
    if (value || input.name === "function") form.tryName(indices, input.name, value || null);
    else form.revert();
  }

  /** Make what has been typed an edit. */
  function commit() {
    if (!typing) return;
    const { input, indices } = typing;
    typing = null;
    if (!form.keep()) return form.revert(); // which puts the old name back in its field
    const which = indices.length > 1 ? `${indices.length} sections` : `section ${indices[0] + 1}`;
    const value = form.sections[indices[0]][input.name];
    say(value ? `The ${input.name} of ${which} is now ${value}.` : `Removed the function of ${which}.`);
  }

  /** Let `input` name the sections at `indices()`. Enter and Escape end with `leave()`; Shift+Enter names the repeats. */
  function bind(input, indices, leave) {
    input.addEventListener("input", () => tryName(input, indices()));
    input.addEventListener("blur", commit);
    input.addEventListener("keydown", (event) => {
      if (!endsTyping(event)) return;
      if (event.key === "Escape") {
        typing = null;
        form.revert();
      } else {
        if (event.shiftKey) tryName(input, form.repeatsOf(indices()[0]));
        commit();
      }
      event.preventDefault();
      leave();
    });
  }

  function show(input, section) {
    if (input !== typing?.input) input.value = section[input.name] ?? "";
  }

  function drawEditor() {
    if (editor.hidden) return;
    if (form.sections.length !== opened.count) return closeEditor(editor);
    for (const input of editor.querySelectorAll("input")) show(input, form.sections[opened.index]);
  }

  /** Open the editor on a section. With `repeats`, what is typed goes to all of its label. */
  function rename(index, repeats) {
    const { label, start } = form.sections[index];
    opened = { index, indices: repeats ? form.repeatsOf(index) : [index], count: form.sections.length };
    const several = opened.indices.length > 1;
    $("p", editor).textContent = several ? `All ${opened.indices.length} sections ${label}` : `Section ${index + 1}, at ${clock(start)}`;
    for (const input of editor.querySelectorAll("input")) show(input, form.sections[index]);
    openEditor(editor);
  }

  for (const input of editor.querySelectorAll("input")) bind(input, () => opened.indices, () => closeEditor(editor));
  $("button", editor).addEventListener("click", () => closeEditor(editor));
  form.addEventListener("change", drawEditor);

  return { bind, show, commit, rename };
})();
