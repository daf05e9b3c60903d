import { useStore } from 'zustand'
import { dismiss, notices } from '../notify.js'
import { Icon, IconButton } from './icon.js'

export function Notices() {
  const shown = useStore(notices)
  return (
    <section className="notices" aria-label="Notices" aria-live="polite">
      {shown.map((notice) => (
        <p key={notice.text} className={`notice ${notice.tone}`}>
          <Icon name={notice.tone === 'good' ? 'check' : 'warning'} />
          <span>{notice.text}</span>
          <IconButton icon="close" label="Dismiss" onClick={() => dismiss(notice)} />
        </p>
      ))}
    </section>
  )
}
