import { type RefObject, useEffect } from 'react'
import { focusedElement } from './page.js'
import { Shells } from './shells.js'
import { Spacer } from './spacer.js'
import { settle, uncover } from './uncover.js'

/** No event tells of every change in a page's layout. */
const POLL_MS = 300
const MOVES = ['focusin', 'keydown']

type Ref = RefObject<HTMLElement | null>

/** Keeps the page usable beside the open panel, and leaves it as it was afterwards. */
export function useRoom(panelRef: Ref, spacerRef: Ref): void {
  useEffect(() => {
    const panel = panelRef.current!
    const { host } = panel.getRootNode() as ShadowRoot
    const [spacer, shells] = [new Spacer(spacerRef.current!), new Shells()]
    let focused: Element | undefined
    let frame = 0

    function fit(): void {
      const isInUse = document.activeElement === host || document.documentElement.matches(':active')
      if (focusedElement() !== focused && !isInUse) settle(panel)
      // While the panel gives way to a control, the page keeps the layout that it had.
      if (panel.style.maxHeight) return
      const { top, height } = panel.getBoundingClientRect()
      spacer.fit(height)
      shells.fit(top, spacer.isInShell, host)
    }

    function showFocused(): void {
      const control = focusedElement()
      // A scroll between the press and the release of a mouse button would lose the click.
      if (document.activeElement === host || !control?.matches(':focus-visible')) return
      focused = control
      settle(panel)
      fit()
      uncover(control, panel)
    }

    // The document gets no `focusin` for a move within a shadow tree, but it does get the key.
    function onMove(event: Event): void {
      if (event instanceof KeyboardEvent && event.key !== 'Tab') return
      cancelAnimationFrame(frame)
      // The browser does its own scrolling after these events.
      frame = requestAnimationFrame(showFocused)
    }

    fit()
    const timer = setInterval(fit, POLL_MS)
    const observer = typeof ResizeObserver === 'function' ? new ResizeObserver(fit) : undefined
    observer?.observe(panel)
    for (const type of MOVES) document.addEventListener(type, onMove, true)
    return () => {
      for (const type of MOVES) document.removeEventListener(type, onMove, true)
      observer?.disconnect()
      clearInterval(timer)
      cancelAnimationFrame(frame)
      spacer.dispose()
      shells.dispose()
    }
  }, [panelRef, spacerRef])
}
