// Shortens the parts of a page that reach the window's bottom and can't be scrolled away from it: app shells and sidebars.
import { isPinned } from './page.js'

/** Parts are looked for at so many points along the bottom. */
const PROBES = 16
/** A part that would be left with fewer pixels stays as it is. */
const LEAST_HEIGHT = 48

/** Outermost first, since a part mostly shrinks with the one around it. */
function partsAtBottom(): Set<Element> {
  const { clientWidth, clientHeight } = document.documentElement
  const points = Array.from({ length: PROBES }, (_, at) => 1 + (at * (clientWidth - 2)) / (PROBES - 1))
  return new Set(points.flatMap((x) => document.elementsFromPoint?.(x, clientHeight - 1).reverse() ?? []))
}

export class Shells {
  /** An animation overrides a style without touching the page's attributes or sheets, and leaves no trace. */
  private readonly limits = new Map<Element, Animation>()
  private layout = ''

  /** @param isInShell Whether the whole page stays put, and not only its fixed parts. */
  fit(edge: number, isInShell: boolean, own: Element): void {
    const layout = `${edge} ${isInShell} ${window.innerWidth} ${window.innerHeight}`
    this.release((part) => layout !== this.layout || !part.isConnected)
    this.layout = layout
    for (const part of partsAtBottom()) {
      const { top, bottom } = part.getBoundingClientRect()
      const endsAtBottom = Math.abs(bottom - document.documentElement.clientHeight) <= 1
      if (part === own || this.limits.has(part) || !endsAtBottom || edge - top < LEAST_HEIGHT) continue
      // A modal dialog and its parts lie above the panel.
      if (part.closest('dialog:modal') || !(isInShell || isPinned(part))) continue
      const limit = { minHeight: '0px', maxHeight: `${parseFloat(getComputedStyle(part).height) - (bottom - edge)}px` }
      this.limits.set(part, part.animate([limit, limit], { fill: 'forwards' }))
    }
  }

  dispose(): void {
    this.release(() => true)
  }

  private release(isOver: (part: Element) => boolean): void {
    for (const [part, limit] of this.limits) {
      if (!isOver(part)) continue
      limit.cancel()
      this.limits.delete(part)
    }
  }
}
