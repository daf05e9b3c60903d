// Gets the page's focused control out from under the panel, which the browser counts as in view.
import { isPinned, isWindowLocked, lineageOf } from './page.js'

/** Room for the control's focus ring. */
const MARGIN = 8

/** Scrolls the window, and then the lists around the control, until it is above `edge` or its top would leave. */
function scrollAbove(control: Element, edge: number): void {
  function scroll(scroller: Element | Window, ceiling: number): void {
    const { top, bottom } = control.getBoundingClientRect()
    const distance = Math.min(bottom + MARGIN - edge, top - ceiling)
    if (bottom > edge && distance > 0) scroller.scrollBy({ top: distance, behavior: 'instant' })
  }
  // Ends a smooth scroll, which would stop behind the panel.
  const { top, bottom } = control.getBoundingClientRect()
  if (top > window.innerHeight || bottom < 0) control.scrollIntoView({ block: 'nearest', behavior: 'instant' })
  if (!isWindowLocked() && !isPinned(control)) scroll(window, 0)
  for (const part of [...lineageOf(control)].slice(1))
    if (/auto|scroll/.test(getComputedStyle(part).overflowY))
      scroll(part, Math.max(0, part.getBoundingClientRect().top))
}

/** Puts the panel back on the window's bottom, at its full height. */
export function settle({ style }: HTMLElement): void {
  style.bottom = style.maxHeight = ''
}

export function uncover(control: Element, panel: HTMLElement): void {
  settle(panel)
  if (control.closest('dialog:modal')) return
  const { top: edge, bottom: floor } = panel.getBoundingClientRect()
  scrollAbove(control, edge)
  const { top, bottom, height } = control.getBoundingClientRect()
  // Of a region that is taller than the room, the start is enough.
  if (bottom <= edge + 1 || (height > edge && top < edge / 2) || top >= floor) return
  // It can't be scrolled, as in a fixed bar, so the panel makes do with the larger side of it.
  const isAbove = top > floor - bottom
  panel.style.bottom = isAbove ? `${floor - top + MARGIN}px` : ''
  panel.style.maxHeight = `${(isAbove ? top : floor - bottom) - MARGIN}px`
}
