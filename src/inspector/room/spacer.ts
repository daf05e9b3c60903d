// Lengthens a page that scrolls, so that its end comes out from under the panel.
import { isWindowLocked } from './page.js'

/** Of every open panel, so that none takes another's for part of the page. */
const spacers = new Set<HTMLElement>()

function lengthOfPage(): number {
  const { scrollX: left, scrollY: top } = window
  for (const spacer of spacers) spacer.hidden = true
  const length = document.documentElement.scrollHeight
  for (const spacer of spacers) spacer.hidden = false
  if (window.scrollY !== top) window.scrollTo({ left, top, behavior: 'instant' })
  return length
}

export class Spacer {
  private readonly element: HTMLElement
  private length = 0
  private sizes = ''

  constructor(element: HTMLElement) {
    this.element = element
    spacers.add(element)
  }

  /** Whether the page fills the window and never scrolls, so that only its parts do. */
  get isInShell(): boolean {
    return isWindowLocked() && this.length <= window.innerHeight
  }

  fit(height: number): void {
    const { element } = this
    const sizes = `${document.body.scrollHeight} ${window.innerWidth} ${window.innerHeight}`
    // Measuring would stop a scroll that has gone past the page's own end.
    const isPastEnd = window.scrollY > 0 && window.scrollY + window.innerHeight > this.length
    if (!isPastEnd || sizes !== this.sizes) this.length = lengthOfPage()
    this.sizes = sizes
    const top = element.getBoundingClientRect().top + window.scrollY
    const [wanted, isNeeded] = [(parseFloat(element.style.top) || 0) + this.length - top, !this.isInShell]
    element.style.top = `${isNeeded ? wanted : 0}px`
    element.style.height = `${isNeeded ? height : 0}px`
  }

  dispose(): void {
    spacers.delete(this.element)
  }
}
