import { type ReactNode, useId } from 'react'

interface PanelProps {
  title: string
  /** Shown beside the title. */
  aside?: ReactNode
  className?: string
  children: ReactNode
}

export function Panel({ title, aside, className = 'card', children }: PanelProps) {
  const titleId = useId()
  return (
    <section className={className} aria-labelledby={titleId}>
      <div className="panel-head">
        <h2 id={titleId}>{title}</h2>
        {aside}
      </div>
      {children}
    </section>
  )
}
