import {
  type KeyboardEvent,
  type PointerEvent,
  type ReactNode,
  type RefObject,
  type SyntheticEvent,
  useEffect,
  useRef,
  useState,
} from 'react'
import type { Recorder } from '../devtools/recorder.js'
import { useEntries } from './live.js'
import { Logo } from './marks.js'
import { Memory } from './memory.js'
import { Panel } from './panel.js'
import { useRoom } from './room/use-room.js'

export type Theme = 'system' | 'light' | 'dark'

/** In percent of the window's height. */
const HEIGHT = { least: 25, usual: 50, most: 95, step: 5 }

// React hands a portal's events to the app's own handlers above it.
const keepInside = (event: SyntheticEvent) => event.stopPropagation()

/** The tab in the corner, or the panel that it opens. */
export function Dock({ recorder, defaultOpen, theme }: { recorder: Recorder; defaultOpen: boolean; theme: Theme }) {
  const entries = useEntries(recorder)
  const [isOpen, setOpen] = useState(defaultOpen)
  const [height, setHeight] = useState(HEIGHT.usual)
  const [memory] = useState(() => new Map<string, unknown>())
  const spacer = useRef<HTMLDivElement>(null)
  const element = useRef<HTMLDivElement>(null)
  const wasOpen = useRef(isOpen)
  const problems = entries.filter(({ outcome }) => outcome === 'refused' || outcome === 'leaked').length

  // Focus follows the user's opening and closing, but a mount never takes it from the app.
  useEffect(() => {
    if (wasOpen.current === isOpen) return
    wasOpen.current = isOpen
    element.current!.querySelector<HTMLElement>('.launcher, [role=tab][aria-selected=true]')!.focus()
  }, [isOpen])

  function onKeyDown(event: KeyboardEvent): void {
    keepInside(event)
    const { target, key } = event
    // In a search field that holds text, Escape clears it.
    if (key === 'Escape' && !(target instanceof HTMLInputElement && target.value)) setOpen(false)
  }

  const dock = (
    <div
      ref={element}
      className="dock"
      data-theme={theme}
      onKeyDown={onKeyDown}
      onClick={keepInside}
      onChange={keepInside}
    >
      <section aria-label="mutguard inspector">
        {isOpen ? (
          <Sheet height={height} spacer={spacer}>
            <Grip height={height} onChange={setHeight} />
            <Memory.Provider value={memory}>
              <Panel recorder={recorder} entries={entries} onClose={() => setOpen(false)} />
            </Memory.Provider>
          </Sheet>
        ) : (
          <button
            type="button"
            className="launcher"
            aria-label={`Open the mutguard inspector${problems ? `: ${problems} refused or leaked` : ''}`}
            onClick={() => setOpen(true)}
          >
            <Logo />
            <span className="name">mutguard</span>
            {problems > 0 && <span className="count refused">{problems}</span>}
          </button>
        )}
      </section>
    </div>
  )
  return (
    <>
      {isOpen && <div ref={spacer} className="spacer" />}
      {dock}
    </>
  )
}

interface SheetProps {
  height: number
  spacer: RefObject<HTMLElement | null>
  children: ReactNode
}

function Sheet({ height, spacer, children }: SheetProps) {
  const element = useRef<HTMLDivElement>(null)
  useRoom(element, spacer)
  return (
    <div ref={element} className="panel" style={{ height: `${height}%` }}>
      {children}
    </div>
  )
}

function Grip({ height, onChange }: { height: number; onChange(height: number): void }) {
  const resize = (wanted: number) => onChange(Math.round(Math.min(HEIGHT.most, Math.max(HEIGHT.least, wanted))))

  function onKeyDown(event: KeyboardEvent): void {
    if (event.key !== 'ArrowUp' && event.key !== 'ArrowDown') return
    event.preventDefault()
    resize(height + (event.key === 'ArrowUp' ? HEIGHT.step : -HEIGHT.step))
  }

  function onPointerMove({ currentTarget, pointerId, clientY }: PointerEvent): void {
    if (currentTarget.hasPointerCapture(pointerId)) resize(100 - (100 * clientY) / window.innerHeight)
  }

  return (
    <div
      className="grip"
      role="separator"
      tabIndex={0}
      aria-label="Height of the inspector"
      aria-valuemin={HEIGHT.least}
      aria-valuemax={HEIGHT.most}
      aria-valuenow={height}
      onKeyDown={onKeyDown}
      onPointerDown={(event) => event.currentTarget.setPointerCapture(event.pointerId)}
      onPointerMove={onPointerMove}
    />
  )
}
