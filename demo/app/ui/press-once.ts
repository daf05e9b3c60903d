// A press often puts another button under the pointer: the next bill's, or one that was behind a dialog. So the second
// half of a double click counts for nothing, and nor does a held Enter. A button that may repeat has `data-repeats`.

function dropRepeat(event: MouseEvent | KeyboardEvent): void {
  const isRepeat = event instanceof KeyboardEvent ? event.repeat && event.key === 'Enter' : event.detail > 1
  if (!isRepeat || !(event.target instanceof Element)) return
  // A press on a dialog's backdrop would take the focus from its first field.
  const isPress = event instanceof KeyboardEvent || event.target.closest('a, button') || event.target.matches('dialog')
  if (!isPress || event.target.closest('[data-repeats]')) return
  event.preventDefault()
  event.stopPropagation()
}

export function countPressesOnce(): void {
  for (const type of ['mousedown', 'click', 'keydown'] as const) addEventListener(type, dropRepeat, { capture: true })
}
