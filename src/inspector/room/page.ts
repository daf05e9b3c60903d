// What the panel needs to know of the host page.

export function focusedElement(): Element | null {
  let element = document.activeElement
  while (element?.shadowRoot?.activeElement) element = element.shadowRoot.activeElement
  return element
}

/** Whether the page has switched off the window's scrolling, as an app shell or a modal dialog does. */
export function isWindowLocked(): boolean {
  const [root, body] = [document.documentElement, document.body].map((part) => getComputedStyle(part).overflowY)
  return /hidden|clip/.test(root === 'visible' ? body! : root!)
}

/** The element and those around it, innermost first, through shadow roots. */
export function* lineageOf(start: Element): Generator<Element> {
  for (let element: Element | undefined = start; element;) {
    yield element
    element = element.assignedSlot ?? element.parentElement ?? (element.parentNode as ShadowRoot | null)?.host
  }
}

export const isPinned = (element: Element) =>
  [...lineageOf(element)].some((part) => getComputedStyle(part).position === 'fixed')
