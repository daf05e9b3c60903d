import { type ReactNode, type SyntheticEvent, useId, useLayoutEffect, useRef } from 'react'

interface DialogProps {
  title: string
  /** Without these two, it can only be cancelled. */
  submitLabel?: string
  onSubmit?: () => void
  onClose: () => void
  /** One more button, ahead of Cancel. */
  extra?: ReactNode
  children: ReactNode
}

/** A modal form, open for as long as it is mounted. The browser keeps the focus inside it, and closes it on Escape. */
export function Dialog({ title, submitLabel, onSubmit, onClose, extra, children }: DialogProps) {
  const element = useRef<HTMLDialogElement>(null)
  const focused = useRef<Element>(null)
  const titleId = useId()

  useLayoutEffect(() => {
    const dialog = element.current
    dialog?.showModal()
    // Closing it before React removes it gives the focus back to the button that opened it.
    return () => dialog?.close()
  }, [])

  // A button that goes away, as "Keep mine" does, would leave the focus on the page behind.
  useLayoutEffect(() => {
    if (focused.current?.isConnected === false) element.current?.querySelector<HTMLElement>('input, button')?.focus()
  })

  function submit(event: SyntheticEvent) {
    event.preventDefault()
    onSubmit?.()
  }

  return (
    <dialog
      ref={element}
      aria-labelledby={titleId}
      onCancel={onClose}
      onFocus={({ target }) => (focused.current = target)}
    >
      <form className="form" onSubmit={submit}>
        <h2 id={titleId}>{title}</h2>
        {children}
        <div className="buttons">
          {extra}
          <button type="button" className="button" onClick={onClose}>
            Cancel
          </button>
          {submitLabel && <button className="button primary">{submitLabel}</button>}
        </div>
      </form>
    </dialog>
  )
}
