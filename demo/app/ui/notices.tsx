import { useStore } from 'zustand'
import { type Notice, dismiss, notices } from '../notify.js'
import { Icon, IconButton } from './icon.js'

export function Notices() {
  const shown = useStore(notices)
  const withTone = (tone: Notice['tone']) =>
    shown.filter((notice) => notice.tone === tone).map((notice) => <Message key={notice.text} notice={notice} />)
  return (
    <section className="notices" aria-label="Notices" aria-live="polite">
      {withTone('good')}
      {withTone('busy')}
      <div className="alerts">{withTone('bad')}</div>
    </section>
  )
}

function Message({ notice }: { notice: Notice }) {
  return (
    <p className={`notice ${notice.tone}`}>
      {notice.tone === 'busy' ? (
        <progress aria-label="Progress" />
      ) : (
        <Icon name={notice.tone === 'good' ? 'check' : 'warning'} />
      )}
      <span>{notice.text}</span>
      <IconButton icon="close" label="Dismiss" onClick={() => dismiss(notice)} />
    </p>
  )
}
