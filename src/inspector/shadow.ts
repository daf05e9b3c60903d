import { useEffect, useState } from 'react'
import { STYLES } from './styles.js'

/** Typing in the panel must not set off the app's shortcuts, nor a click close its menus. */
const PRIVATE_EVENTS = ['keydown', 'keyup', 'keypress', 'input', 'click', 'mousedown', 'pointerdown']

/** A shadow root at the end of the body, where no ancestor can clip or move the panel. */
export function useShadowRoot(): ShadowRoot | undefined {
  const [root, setRoot] = useState<ShadowRoot>()
  useEffect(() => {
    const host = document.createElement('mutguard-inspector')
    const shadow = host.attachShadow({ mode: 'open' })
    // A constructed sheet passes a Content-Security-Policy that would block a <style>.
    if (shadow.adoptedStyleSheets) {
      const sheet = new CSSStyleSheet()
      sheet.replaceSync(STYLES)
      shadow.adoptedStyleSheets = [sheet]
    } else {
      shadow.appendChild(document.createElement('style')).textContent = STYLES
    }
    for (const type of PRIVATE_EVENTS) host.addEventListener(type, (event) => event.stopPropagation())
    document.body.append(host)
    // oxlint-disable-next-line react/set-state-in-effect
    setRoot(shadow)
    return () => host.remove()
  }, [])
  return root
}
