// A press often puts another button under the pointer: the next bill's, or one that was behind a dialog. So the second
// half of a double click counts for nothing, and nor does a held or a double Enter. A button that may repeat has `data-repeats`.

const DOUBLE_PRESS_MS = 400

let lastKeyPress: MouseEvent | undefined

/** A click by a key has no count of its own. */
function isSecondKeyPress(event: MouseEvent): boolean {
  if (event.type !== 'click' || event.detail || !event.isTrusted || event.target !== document.activeElement)
    return false
  const last = lastKeyPress
  lastKeyPress = event
  return last?.target === event.target && event.timeStamp - last.timeStamp < DOUBLE_PRESS_MS
}

function dropRepeat(event: MouseEvent | KeyboardEvent): void {
  if (event instanceof KeyboardEvent && event.key !== 'Enter' && event.key !== ' ') lastKeyPress = undefined
  const isRepeat =
    event instanceof KeyboardEvent ? event.repeat && event.key === 'Enter' : event.detail > 1 || isSecondKeyPress(event)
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
