import { Component, type ReactElement, type ReactNode, useEffect, useState } from 'react'
import { createPortal } from 'react-dom'
import { attachDevtool, requireStore } from '../devtools/attach.js'
import { Recorder, recorderOf } from '../devtools/recorder.js'
import type { Extensible } from '../index.js'
import type { Redact } from '../value/patterns.js'
import { Dock, type Theme } from './dock.js'
import { useShadowRoot } from './shadow.js'

export interface InspectorProps<T> {
  store: Extensible<T>
  /** Starts open, and not as a button in the corner. */
  defaultOpen?: boolean | undefined
  /** Follows the system by default. */
  theme?: Theme | undefined
  /** Paths to hide, besides those given to the store's other devtools. */
  redact?: Redact | undefined
}

/**
 * An in-page panel with the store's commits, refusals, leaks and state. It shows the store's `mutationLog` if there
 * is one, and otherwise records from when it mounts.
 * @example {import.meta.env.DEV && <Inspector store={store} />}
 */
export function Inspector<T>(props: InspectorProps<T>): ReactElement | null {
  const { defaultOpen = false, theme = 'system', redact } = props
  const store = requireStore(props.store, props, '<Inspector store>')
  const root = useShadowRoot()
  const [attached, setAttached] = useState<{ recorder: Recorder; key: number }>()

  // Before the effect below, so that the first paint is already masked.
  useEffect(() => {
    if (redact) attachDevtool(store, redact, {}).dispose()
  }, [store, redact])

  useEffect(() => {
    let detach: () => void
    function attach(): void {
      const shared = recorderOf(store)
      const recorder = shared ?? new Recorder(store)
      detach = shared ? shared.onDispose(attach) : () => recorder.dispose()
      setAttached((last) => ({ recorder, key: (last?.key ?? 0) + 1 }))
    }
    attach()
    return () => detach()
  }, [store])

  if (!root || attached?.recorder.store !== store) return null
  const { recorder, key } = attached
  return createPortal(
    <Containment key={key} onError={recorder.extension.report}>
      <Dock recorder={recorder} defaultOpen={defaultOpen} theme={theme} />
    </Containment>,
    root,
  )
}

/** Without this, React would unmount the app over a fault in the panel. */
class Containment extends Component<{ onError(error: unknown): void; children: ReactNode }, { hasFailed: boolean }> {
  override state = { hasFailed: false }

  static getDerivedStateFromError() {
    return { hasFailed: true }
  }

  override componentDidCatch(error: unknown): void {
    this.props.onError(error)
  }

  override render(): ReactNode {
    return this.state.hasFailed ? null : this.props.children
  }
}
